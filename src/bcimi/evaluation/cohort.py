"""Many subjects, each by themselves and then as a group."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from scipy import stats

from bcimi import __version__
from bcimi._files import write_whole
from bcimi.evaluation.folds.progress import progress_bar
from bcimi.evaluation.folds.workers import run_jobs
from bcimi.evaluation.loop import evaluate
from bcimi.evaluation.results.cursor import gain
from bcimi.evaluation.results.evaluation import Presentable
from bcimi.evaluation.results.plain import parameters_of, plain
from bcimi.evaluation.scores.verdict import SIGNIFICANT
from bcimi.parts.decoder import Decoder
from bcimi.parts.prior_effects import chosen_prior
from bcimi.recording.fingerprints import fingerprints
from bcimi.recording.subjects import Subject, as_subjects, runs_of

Record = dict[str, Any]
RECORD_VERSION = 3  # of the keys that a cached record has
# The scores that a group is described by, where its results have them. The main one comes first.
SCORES = (
    "auc auc_from_proba auc_sensorimotor bits error kappa peak_bits r2_streamed r2 towards_target"
)


@dataclass(frozen=True, eq=False, repr=False)
class Cohort(Presentable):
    """Each subject's evaluation and the group's, from `evaluate_cohort`.

    Attributes
    ----------
    group : dict
        How many `subjects` were evaluated, are `above_chance` and `failed`; how many have each of
        the `verdicts`; and the `scores`, each with its `mean` and the `low` and `high` ends of its
        95% t interval. For a cursor, `gains` has each method's over multiple regression, on all
        electrodes and on two, pooled over the folds of all subjects.
    subjects : list of dict
        Each has the `subject`'s name, and the keys of ``bcimi evaluate --json`` or else a
        `failure`.

    Examples
    --------
    See `evaluate_cohort`.
    """

    _KIND = "cohort"

    group: Record
    subjects: list[Record]

    def __repr__(self) -> str:
        name, score = next(iter(self.group["scores"].items()))
        return (
            f"<Cohort: {self.group['above_chance']} of {self.group['subjects']} subjects above "
            f"chance, mean {name} {score['mean']:.2f}>"
        )


def evaluate_cohort(
    decoder: Any,
    subjects: str | os.PathLike[str] | Mapping[str, Any],
    *,
    n_jobs: int = -1,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **options: Any,
) -> Cohort:
    """Evaluate a decoder on each of many subjects, side by side.

    A subject who cannot be evaluated gets a `failure` and a warning, and the rest go on.

    Parameters
    ----------
    decoder : estimator
        As in `evaluate`.
    subjects : path-like, or mapping of str to runs
        A folder, or a table of subjects and files. Or each subject's name with one or a list of
        paths, Recordings or MNE objects.
    n_jobs : int, default=-1
        The processes that joblib runs; -1 for all CPUs. The numbers do not depend on it.
    scheduler : str, default=None
        The address of a Dask scheduler to run on instead.
    cache : path-like, default=None
        A folder that keeps each finished subject, so that a second call resumes. Changed data,
        settings or versions are computed again.
    progress : bool, default=False
        Show a bar on standard error, if that is a terminal.
    **options
        For `evaluate`, such as `events` and `protocol`.

    Returns
    -------
    Cohort
        Each subject's scores, and the group's.

    Examples
    --------
    >>> import bcimi
    >>> people = {f"S{k}": bcimi.simulate(erd=0.8, subject=k, random_state=k) for k in (1, 2)}
    >>> bcimi.evaluate_cohort(bcimi.EntropySwitch(), people, n_jobs=1).group["subjects"]
    2
    """
    if "test" in options:
        raise ValueError("a cohort takes no test; use protocol='chronological'")
    people = as_subjects(subjects)
    folder = None if cache is None else Path(cache).expanduser()
    settings = joblib.hash((decoder, options, _prior_of(decoder))) if folder else ""
    work = partial(_evaluate_subject, decoder, options)
    return run_cohort(people, work, settings, folder, n_jobs, scheduler, progress)[0]


def _prior_of(decoder: Any) -> object:
    """A path alone would not show that its file has changed."""
    return chosen_prior(getattr(decoder, "prior", None)) if isinstance(decoder, Decoder) else None


def _evaluate_subject(decoder: Any, options: Record, subject: Subject) -> Record:
    options = dict(options)
    runs = runs_of(subject, options.pop("events", None), options.pop("duration", None))
    paths = [Path(f) for f in subject.files if isinstance(f, str | os.PathLike)]
    inputs = fingerprints(paths if len(paths) == len(runs) else [], runs)
    result = evaluate(decoder, runs, **options)
    return {**plain(result), "parameters": parameters_of(decoder), "inputs": inputs}


def run_cohort(
    subjects: list[Subject],
    work: Callable[[Subject], Record],
    settings: object,
    folder: Path | None,
    n_jobs: int,
    scheduler: str | None,
    progress: bool,
    resuming: Callable[[int], object] = int,
) -> tuple[Cohort, list[Path]]:
    """Do the work for each subject that the folder does not hold yet. Also return the files there.

    `resuming` is told how many were done already, if any.
    """
    if n_jobs == 0:
        raise ValueError("the jobs must be a number of processes, or -1 for all CPUs")
    kept, found = {}, {}
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        kept = {subject.name: folder / f"{_key(subject, settings)}.json" for subject in subjects}
    for name, path in kept.items():
        with suppress(OSError, ValueError):
            found[name] = json.loads(path.read_bytes())
    if found:
        resuming(len(found))
    todo = [subject for subject in subjects if subject.name not in found]
    results = run_jobs(partial(_attempt, work), todo, min(n_jobs, len(todo) or 1), scheduler)
    for record, _ in zip(results, progress_bar(todo, "subjects", progress), strict=True):
        found[record["subject"]] = record
        if folder and "failure" not in record:
            write_whole(kept[record["subject"]], json.dumps(record).encode())

    records = [found[subject.name] for subject in subjects]
    if all("failure" in record for record in records):
        raise ValueError(
            f"no subject could be evaluated; {records[0]['subject']}: {records[0]['failure']}"
        )
    for record in records:
        for text in (
            [f"left out: {record['failure']}"] if "failure" in record else record["warnings"]
        ):
            warnings.warn(f"{record['subject']}: {text}", stacklevel=3)
    return Cohort(group_of(records), records), list(kept.values())


def _key(subject: Subject, settings: object) -> str:
    def stamp(source: Any) -> object:
        if not isinstance(source, str | os.PathLike):
            return joblib.hash(source)
        path = Path(source)
        return str(path), path.is_file() and (path.stat().st_size, path.stat().st_mtime_ns)

    content = (
        __version__,
        subject.name,
        subject.events,
        list(map(stamp, subject.files)),
        settings,
        RECORD_VERSION,
    )
    return hashlib.sha256(repr(content).encode()).hexdigest()


def _attempt(work: Callable[[Subject], Record], subject: Subject) -> Record:
    """A bad file costs only its subject."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            record = work(subject)
    except (ValueError, OSError) as error:
        return {"subject": subject.name, "failure": " ".join(str(error).split())}
    said = [str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)]
    return {"subject": subject.name, **record, "warnings": list(dict.fromkeys(said))}


def group_of(records: list[Record]) -> Record:
    """Return what `Cohort.group` holds."""
    done = [record for record in records if "failure" not in record]
    scores = {}
    for name in SCORES.split():
        if values := [record[name] for record in done if record.get(name) is not None]:
            mean, count = float(np.mean(values)), len(values)
            half = stats.t.ppf(0.975, count - 1) * stats.sem(values) if count > 1 else np.nan
            scores[name] = {"mean": mean, "low": mean - half, "high": mean + half}
    levels = [record["verdict"]["level"] for record in done]
    return {
        "subjects": len(done),
        "above_chance": sum(record["chance"]["p"] <= SIGNIFICANT for record in done),
        "failed": len(records) - len(done),
        "verdicts": {k: levels.count(k) for k in ("good", "usable", "weak", "none", "reversed")},
        "scores": scores,
    } | ({"gains": _pooled_gains(done)} if "r2" in scores else {})


def _pooled_gains(records: list[Record]) -> Record:
    """Fruitet et al. take the log ratios of all users' folds as one sample."""
    names = [name for name in records[0]["methods"] if all(name in r["methods"] for r in records)]
    r2s = {n: np.concatenate([r["methods"][n]["fold_r2s"] for r in records]) for n in names}
    return {
        over: {
            name: dict(zip(("gain", "low", "high"), gain(r2s[name], r2s[over]), strict=True))
            for name in names
            if name != over and len(r2s[name]) == len(r2s[over])
        }
        for over in names
        if over.startswith("regression")
    }
