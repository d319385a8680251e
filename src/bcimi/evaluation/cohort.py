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

import numpy as np

from bcimi._files import write_whole
from bcimi.evaluation.folds.progress import progress_bar
from bcimi.evaluation.folds.workers import run_jobs
from bcimi.evaluation.results.code_digest import Unknowable, code_digest
from bcimi.evaluation.results.cursor import gain
from bcimi.evaluation.results.evaluation import Presentable
from bcimi.evaluation.results.fingerprints import fingerprints
from bcimi.evaluation.results.origin import SOURCES
from bcimi.evaluation.scores.paired import mean_interval
from bcimi.evaluation.scores.verdict import SIGNIFICANT
from bcimi.evaluation.subjects import Others, Record, evaluations, is_across, record_of
from bcimi.recording.recording import Recording
from bcimi.recording.subjects import Subject, as_subjects, runs_of

Reader = Callable[[Subject], list[Recording]]
Work = Callable[..., Record]  # of a subject, their runs, and across subjects the others
KILLED = "its worker was killed each time, perhaps for lack of memory"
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
        the `verdicts` and `origins`; and the `scores`, each with its `mean` and the `low` and
        `high` ends of its 95% t interval. For a cursor, `gains` has each method's over multiple
        regression, on all electrodes and on two, pooled over the folds of all subjects.
    subjects : list of dict
        Each has the `subject`'s name, and the keys of ``bcimi evaluate --json`` or else a
        `failure`. `facts` are for `methods_text`. With a cache, `code_sha256` is the hash of the
        settings and the code that ran.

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
        settings or code are computed again.
    progress : bool, default=False
        Show a bar on standard error, if that is a terminal.
    **options
        For `evaluate`, such as `events` and `protocol`. ``protocol="subjects"`` tests each subject
        after training on all the others. ``adapt=True`` then recentres each subject's signal
        without labels, the tested one's by its first 30 s, which are not scored.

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
    records = subject_records(
        partial(_evaluate_runs, decoder),
        subjects,
        is_across(options),
        dict(options, n_jobs=n_jobs, scheduler=scheduler, cache=cache, progress=progress),
    )
    return Cohort(group_of(records), records)


def _evaluate_runs(
    decoder: Any,
    options: Record,
    subject: Subject,
    runs: list[Recording],
    others: Others | None = None,
) -> Record:
    return record_of(evaluations({"": decoder}, options, subject.name, runs, others)[""], decoder)


def subject_records(
    work: Callable[..., Record], subjects: Any, across: bool, options: Record
) -> list[Record]:
    """Take `evaluate_cohort`'s own options, and give the rest to `work` as its first argument."""
    people, cache = as_subjects(subjects), options.pop("cache", None)
    folder = None if cache is None else Path(cache).expanduser()
    reading = {name: options.pop(name, None) for name in ("events", "duration")}
    where = (
        options.pop("n_jobs", -1),
        options.pop("scheduler", None),
        options.pop("progress", False),
    )
    read, own = partial(runs_of, **reading), partial(work, options)
    settings = getattr(work, "args", ()), options, reading
    return run_cohort(people, read, own, settings, across, folder, *where)[0]


def run_cohort(
    subjects: list[Subject],
    read: Reader,
    work: Work,
    settings: object,
    across: bool,
    folder: Path | None,
    n_jobs: int,
    scheduler: str | None,
    progress: bool,
    resuming: Callable[[int], object] = int,
) -> tuple[list[Record], list[Path]]:
    """Do the work for each subject that the folder does not hold yet. Also return the files there.

    `settings` hold all that the work depends on but the runs. With `across` it gets the other
    subjects' runs too. `resuming` is told how many were done already, if any.
    """
    if n_jobs == 0:
        raise ValueError("the jobs must be a number of processes, or -1 for all CPUs")
    kept, found, code = {}, {}, {}
    if folder:
        try:
            if across:  # then any subject's runs change every result
                read_all = _readable(subjects, read, _inputs)
                settings = settings, json.dumps(read_all)
            code = {"code_sha256": code_digest(settings)}
            folder.mkdir(parents=True, exist_ok=True)
            kept = {subject.name: folder / f"{_key(subject, code)}.json" for subject in subjects}
        except Unknowable as why:
            warnings.warn(f"nothing is cached, as a change could go unseen: {why}", stacklevel=3)
    for subject in subjects if kept else ():
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads(kept[subject.name].read_bytes())
            with warnings.catch_warnings(action="ignore"):  # the record has them
                if record["inputs"] == _inputs(subject, read(subject)):
                    found[subject.name] = record
    if found:
        resuming(len(found))
    todo = [subject for subject in subjects if subject.name not in found]
    processes = min(n_jobs, len(todo) or 1)
    attempt = partial(_attempt, read, work, subjects if across else None)
    results = run_jobs(attempt, todo, processes, scheduler) if todo else ()
    for (k, record), _ in zip(results, progress_bar(todo, "subjects", progress), strict=True):
        name = todo[k].name
        found[name] = record or {"subject": name, "failure": KILLED}
        if kept and "failure" not in found[name]:
            found[name] |= code
            write_whole(kept[name], json.dumps(found[name]).encode())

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
    return records, list(kept.values())


def _key(subject: Subject, code: object) -> str:
    """The runs are no part of it: they are read again, and compared with a record's `inputs`."""
    content = subject.name, subject.events, list(map(str, _paths(subject))), code
    return hashlib.sha256(ascii(content).encode()).hexdigest()


def _paths(subject: Subject) -> list[Path]:
    return [Path(own) for own in subject.files if isinstance(own, str | os.PathLike)]


def _inputs(subject: Subject, runs: list[Recording]) -> list[Record]:
    return fingerprints(paths if len(paths := _paths(subject)) == len(runs) else [], runs)


def _readable(
    subjects: list[Subject], read: Reader, keep: Callable[[Subject, list[Recording]], Any]
) -> dict[str, Any]:
    """Each subject's own record has their warnings, and their failure."""
    found = {}
    for subject in subjects:
        with suppress(ValueError, OSError), warnings.catch_warnings(action="ignore"):
            found[subject.name] = keep(subject, read(subject))
    return found


def _attempt(read: Reader, work: Work, everyone: list[Subject] | None, subject: Subject) -> Record:
    """A bad file costs only its subject."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            inputs = _inputs(subject, runs := read(subject))
            rest = [other for other in everyone or () if other.name != subject.name]
            others = [_readable(rest, read, lambda _, own: own)] if everyone else []
            record = work(subject, runs, *others) | {"inputs": inputs}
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
            scores[name] = dict(
                zip(("mean", "low", "high"), mean_interval(np.array(values)), strict=True)
            )
    levels = [record["verdict"]["level"] for record in done]
    origins = [record["origin"]["verdict"] for record in done if "origin" in record]
    return {
        "subjects": len(done),
        "above_chance": sum(record["chance"]["p"] <= SIGNIFICANT for record in done),
        "failed": len(records) - len(done),
        "verdicts": {k: levels.count(k) for k in ("good", "usable", "weak", "none", "reversed")},
        "origins": {k: origins.count(k) for k in (*SOURCES, "unknown")},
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
