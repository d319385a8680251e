"""Several decoders over many subjects: paired comparisons, and learning curves."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bcimi._arrays import Floats, check_choice, check_count
from bcimi.evaluation.cohort import Cohort, group_of, subject_records
from bcimi.evaluation.results.evaluation import Presentable
from bcimi.evaluation.scores.paired import PairedTest, paired_tests
from bcimi.evaluation.subjects import Others, Record, evaluations, is_across, record_of
from bcimi.recording.recording import Recording
from bcimi.recording.subjects import Subject

Subjects = str | os.PathLike[str] | Mapping[str, Any]
# Higher is better. The default is the first that all results have.
SCORES = "accuracy kappa r2_streamed r2 towards_target auc_from_proba auc bits caught useful"


@dataclass(frozen=True, eq=False, repr=False)
class CohortComparison(Presentable):
    """Several decoders on the same subjects, folds and windows, from `compare_cohort`.

    Attributes
    ----------
    cohorts : dict of str to Cohort
        By decoder. ``comparison[name]`` gives the same.
    score : str
        The one that is tested.
    tests : list of PairedTest
        For each `decoder` less each earlier `reference`: the `n` subjects and the `wins` among
        them; the mean `difference` with the `low` and `high` ends of its 95% t interval; Cohen's
        d_z as `effect_size`; the two-sided `p` of a permutation test on the differences' signs, and
        `p_corrected` by Holm's method for all pairs; and the uncorrected `p_t` and `p_wilcoxon`.

    Examples
    --------
    See `compare_cohort`.
    """

    _KIND = "study"

    cohorts: dict[str, Cohort]
    score: str
    tests: list[PairedTest]

    def __getitem__(self, name: str) -> Cohort:
        return self.cohorts[name]

    def __repr__(self) -> str:
        means = (
            f"{k} {np.nanmean(scores_of(one, self.score)):.2f}" for k, one in self.cohorts.items()
        )
        return f"<CohortComparison: mean {self.score} of {', '.join(means)}>"


@dataclass(frozen=True, eq=False, repr=False)
class LearningCurve(Presentable):
    """Scores by the number of calibration trials, from `learning_curve`.

    Attributes
    ----------
    cohorts : dict of int to dict of str to Cohort
        By the number of trials, and then by decoder.
    score : str
        The one that is drawn.

    Examples
    --------
    See `learning_curve`.
    """

    _KIND = "curve"

    cohorts: dict[int, dict[str, Cohort]]
    score: str

    def __repr__(self) -> str:
        return f"<LearningCurve: {self.score} after {', '.join(map(str, self.cohorts))} trials>"


def compare_cohort(
    decoders: Mapping[str, Any], subjects: Subjects, *, score: str | None = None, **options: Any
) -> CohortComparison:
    """Compare decoders across subjects, with paired tests and effect sizes.

    Each subject is scored as by `compare`. One who fails for any decoder is left out for all.

    Parameters
    ----------
    decoders : mapping of str to estimator
        Two or more, as in `compare`.
    subjects : path-like, or mapping of str to runs
        As in `evaluate_cohort`.
    score : str, default=None
        To test: "accuracy" or "kappa" for trials; "auc_from_proba", "auc", "bits", "caught" or
        "useful" for continuous control; "r2_streamed", "r2" or "towards_target" for a cursor. None
        is the first of these that all have.
    **options
        Those of `evaluate_cohort` and of `compare`, such as `n_jobs` and ``protocol="subjects"``.

    Returns
    -------
    CohortComparison
        Each decoder's cohort, and a test of each pair.

    Examples
    --------
    >>> import bcimi
    >>> settings = {"ch_names": ["C3", "Cz", "C4"], "duration": 200}
    >>> people = {k: bcimi.simulate(**settings, subject=k, random_state=k) for k in range(3)}
    >>> decoders = {"default": bcimi.CuedDecoder(160), "paper": bcimi.CuedDecoder.as_published(160)}
    >>> bcimi.compare_cohort(decoders, people, cv=3, n_jobs=1).tests[0].n
    3
    """
    if not isinstance(decoders, Mapping) or len(decoders) < 2:
        raise ValueError("decoders must map two or more names to decoders, as in {'a': a, 'b': b}")
    (cohorts,) = _cohorts(decoders, subjects, [options.pop("n_trials", None)], score, options)
    score = _chosen(score, list(cohorts.values()))
    scores = {name: scores_of(cohort, score) for name, cohort in cohorts.items()}
    return CohortComparison(cohorts, score, paired_tests(scores))


def learning_curve(
    decoders: Any,
    subjects: Any,
    n_trials: Sequence[int],
    *,
    score: str | None = None,
    **options: Any,
) -> LearningCurve:
    """Score decoders after calibrating on more and more trials.

    Each fold keeps its test data, and trains on only its first so many trials in recorded order.

    Parameters
    ----------
    decoders : estimator, or mapping of str to estimator
        As in `evaluate` or `compare`.
    subjects : path-like, mapping of str to runs, or one person's runs
        As in `evaluate_cohort`, or in `evaluate`.
    n_trials : sequence of int
        Of all classes together. A subject who has too few for one of them has no score there.
    score : str, default=None
        To draw, as in `compare_cohort`.
    **options
        Those of `evaluate_cohort` and of `compare`.

    Returns
    -------
    LearningCurve
        A cohort for each number and decoder.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(ch_names=["C3", "Cz", "C4"], random_state=k) for k in (1, 2, 3)]
    >>> curve = bcimi.learning_curve(bcimi.CuedDecoder(160), runs, [10, 20], n_jobs=1)
    >>> curve.to_dataframe().n_trials.tolist()
    [10, 20]
    """
    if np.ndim(n_trials) != 1 or not len(n_trials):
        raise ValueError(f"n_trials must list some numbers of trials, but is {n_trials!r}")
    counts = sorted({check_count(count, "each of n_trials", 2) for count in n_trials})
    decoders = decoders if isinstance(decoders, Mapping) else {type(decoders).__name__: decoders}
    if not isinstance(subjects, str | os.PathLike | Mapping):
        subjects = {"this person": subjects}
    found = dict(zip(counts, _cohorts(decoders, subjects, counts, score, options), strict=True))
    reached = {count: cohorts for count, cohorts in found.items() if cohorts}
    return LearningCurve(
        reached, _chosen(score, [c for own in reached.values() for c in own.values()])
    )


def scores_of(cohort: Cohort, score: str) -> Floats:
    """Return each subject's, or NaN."""

    def value(record: Record) -> Any:
        if score == "accuracy":
            return 1 - record["error"] if "error" in record else None
        return (
            (record.get("events") or {}).get(score)
            if score in ("caught", "useful")
            else record.get(score)
        )

    return np.array(list(map(value, cohort.subjects)), float)


def _chosen(score: str | None, cohorts: list[Cohort]) -> str:
    had = [
        own for own in SCORES.split() if all(np.isfinite(scores_of(c, own)).any() for c in cohorts)
    ]
    return had[0] if score is None else check_choice(score, "score, for these decoders,", had)


def _cohorts(
    decoders: Mapping[str, Any],
    subjects: Any,
    counts: Sequence[int | None],
    score: Any,
    options: Record,
) -> list[dict[str, Cohort]]:
    """Return each decoder's for each count, or none if no subject has so many trials."""
    if score is not None:
        check_choice(score, "score", SCORES.split())
    across, named = (
        is_across(options | {"n_trials": counts[0]}),
        {str(k): v for k, v in decoders.items()},
    )
    if len(named) == 1:
        options.setdefault("baselines", False)
    records = subject_records(partial(_work, named, counts), subjects, across, options)
    found = []
    for k in range(len(counts)):
        each = {name: [_of_one(record, k, name) for record in records] for name in named}
        scored = any("failure" not in record for record in next(iter(each.values())))
        found.append({name: Cohort(group_of(own), own) for name, own in each.items() if scored})
    return found


def _of_one(record: Record, k: int, name: str) -> Record:
    shared = {key: value for key, value in record.items() if key != "results"}
    return shared if "failure" in record else shared | record["results"][k][name]


def _work(
    decoders: dict[str, Any],
    counts: Sequence[int | None],
    options: Record,
    subject: Subject,
    runs: list[Recording],
    others: Others | None = None,
) -> Record:
    results, errors = [], []
    for count in counts:
        try:
            own = options | ({} if count is None else {"n_trials": count})
            found = evaluations(decoders, own, subject.name, runs, others)
            results.append({name: record_of(one, decoders[name]) for name, one in found.items()})
        except ValueError as error:
            errors.append(error)
            warnings.warn(f"no score after {count} trials: {error}", stacklevel=1)
            results.append({name: {"failure": str(error)} for name in decoders})
    if len(errors) == len(counts):
        raise errors[0]
    return {"results": results}
