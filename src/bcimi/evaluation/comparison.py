"""Several decoders on the same folds and windows."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bcimi._arrays import Floats, check_choice, check_flag
from bcimi.evaluation.folds.held_out import fitting, run_folds
from bcimi.evaluation.loop import prepare, select, summarise
from bcimi.evaluation.results.evaluation import Evaluation, Presentable
from bcimi.evaluation.scores.chance import Interval
from bcimi.evaluation.scores.verdict import SIGNIFICANT
from bcimi.recording.events import EventChoice


@dataclass(frozen=True)
class Difference:
    """A decoder's score less the reference's, with its 95% interval and its value in each fold."""

    mean: float
    low: float
    high: float
    folds: list[float]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Presentable):
    """Several decoders on the same folds and windows, from `compare`.

    Attributes
    ----------
    results : dict of str to Evaluation
        By name. ``comparison[name]`` gives the same.
    reference : str
        The first decoder's name.
    differences : dict of str to dict of str to Difference
        For each other decoder and each score, the `mean` difference from the reference, the `low`
        and `high` ends of its 95% interval, and its value in each of the `folds`. The interval
        comes from a paired bootstrap over trials, widened as the test of chance is.
    best : str or None
        The decoder whose main score is ahead of each other's, beyond intervals that are corrected
        for the number of pairs (Bonferroni). None if there is no such decoder.
    protocol : str
        How the data were split, in words.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(ch_names=["C3", "Cz", "C4"], random_state=k) for k in (1, 2)]
    >>> decoders = {"default": bcimi.CuedDecoder(160), "paper": bcimi.CuedDecoder.as_published(160)}
    >>> list(bcimi.compare(decoders, runs).differences)
    ['paper']
    """

    _KIND = "comparison"

    protocol: str
    reference: str
    results: dict[str, Any]
    differences: dict[str, dict[str, Difference]]
    best: str | None = None

    def __getitem__(self, name: str) -> Any:
        return self.results[name]

    def __repr__(self) -> str:
        score = next(iter(self[self.reference].intervals))
        values = ", ".join(
            f"{name} {getattr(one, score):.2f}" for name, one in self.results.items()
        )
        return f"<Comparison: {score} of {values}>"


def compare(
    decoders: Mapping[str, Any],
    recordings: Any,
    *,
    events: EventChoice | None = None,
    adapt: bool | Collection[str] = False,
    duration: float | None = None,
    protocol: str = "runs",
    cv: Any = None,
    test: Any = None,
    band: Any = (8, 30),
    tmin: float | None = None,
    tmax: float | None = None,
    n_trials: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Evaluate several decoders on the same folds and windows, with paired differences.

    A window is scored only if it ends at the same sample for all decoders, and is valid and within
    one state for all. Each decoder's commands are its own.

    Parameters
    ----------
    decoders : mapping of str to estimator
        Two or more, as `evaluate` takes them, all for cued trials or all for continuous EEG. The
        first is the reference.
    recordings : Recording, mne.io.Raw, mne.Epochs, or a list of them
        One person's runs, in the order in which they were recorded. No two may share samples.
    events : mapping or sequence of str, default=None
        The events that mark tasks, and their new names, as in `read`. None keeps all.
    adapt : bool or collection of str, default=False
        Whether the decoders adapt without labels, as in `evaluate`; or the names of those that do.
    duration : float, default=None
        Seconds that a task lasts, if only onsets are marked.
    protocol : "runs", "chronological" or "ten-blocks", default="runs"
        Leave out each run; or test each run after training on the earlier ones; or train on each of
        ten blocks and test on the other nine, as Zhang and Guan do. A single run is cut into parts.
    cv : int or scikit-learn splitter, default=None
        Split the trials with this instead, with their runs as the groups. In continuous EEG, a
        trial takes the rest around it along, and a window's length is left out beside the test
        data.
    test : one or a list of recordings, default=None
        A second session to test on instead.
    band : (float, float), a list of them, or None, default=(8, 30)
        For a plain classifier: the causal band-pass that its trials get, in Hz. A list adds a
        fourth axis, and None leaves the trials as they are.
    tmin, tmax : float, default=None
        For cued trials, the seconds from the cue that a decoder gets. None is its own `cue` before
        that, and the end of a typical event.
    n_trials : int, default=None
        Train each fold on only its first so many trials; see `learning_curve`.
    progress : bool, default=False
        Show a bar on standard error, if that is a terminal.

    Returns
    -------
    Comparison
        Each decoder's evaluation, and its paired differences from the first.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(random_state=seed) for seed in (1, 2, 3)]
    >>> default, paper = bcimi.SelfPacedDecoder(), bcimi.SelfPacedDecoder.as_published()
    >>> list(bcimi.compare({"default": default, "paper": paper}, runs).to_dataframe().index)
    ['default', 'paper']
    """
    if not isinstance(decoders, Mapping) or len(decoders) < 2:
        raise ValueError("decoders must map two or more names to decoders, as in {'a': a, 'b': b}")
    named = {str(name): decoder for name, decoder in decoders.items()}
    ready, plan = prepare(named, recordings, test, events, duration, protocol, cv, band, tmin, tmax)
    plan = plan.limited(n_trials).adapting(_adapting(adapt, named))
    doing = "calibrating" if progress else None
    folds = run_folds(plan, fitting(ready, plan), partial(select, plan, True), doing)
    scored = {name: [fold[name] for fold in folds] for name in ready}
    results = {name: summarise(plan, own, {name: own}) for name, own in scored.items()}
    (reference, first), *others = results.items()
    if len({str(getattr(one, "classes", "")) for one in results.values()}) > 1:
        raise ValueError(
            "the decoders tell different classes apart; give the tasks one label, 'task'"
        )
    spread = max(map(plan.spread, ready.values()))
    differences = {name: _differences(one, first, spread) for name, one in others}
    return Comparison(plan.protocol, reference, results, differences, _best(results, spread))


def _adapting(adapt: Any, names: Collection[str]) -> bool | frozenset[str]:
    if not isinstance(adapt, Collection):
        return check_flag(adapt, "adapt")
    chosen = [adapt] if isinstance(adapt, str) else map(str, adapt)
    return frozenset(check_choice(name, "a name in adapt", names) for name in chosen)


def _best(results: dict[str, Any], spread: float) -> str | None:
    score, tail = (
        next(iter(next(iter(results.values()))._draws)),
        0.05 / len(results) / (len(results) - 1),
    )
    sign = -1 if score == "error" else 1

    def leads(one: Evaluation, other: Evaluation) -> bool:
        draws = sign * _widened(one, other, score, spread)
        return bool(np.isfinite(draws).any() and np.nanquantile(draws, tail) > 1e-12)

    for name, one in results.items():
        if one.chance.p <= SIGNIFICANT and all(
            leads(one, o) for o in results.values() if o is not one
        ):
            return name
    return None


def _widened(one: Evaluation, other: Evaluation, score: str, spread: float) -> Floats:
    """Return the bootstrap draws of the difference."""
    (value, draws), (their_value, their_draws) = one._draws[score], other._draws[score]
    return (mean := value - their_value) + spread * (draws - their_draws - mean)


def _differences(one: Evaluation, reference: Evaluation, spread: float) -> dict[str, Difference]:
    found = {}
    for score, (value, _) in one._draws.items():
        mean = value - reference._draws[score][0]
        interval = Interval.of(_widened(one, reference, score, spread))
        if not np.ptp(one._draws[score][1]):  # the trials all agree, as the next one need not
            reach = max(
                own.intervals[score].high - own.intervals[score].low for own in (one, reference)
            )
            interval = Interval(min(interval.low, mean - reach), max(interval.high, mean + reach))
        pairs = zip(one.fold_scores, reference.fold_scores, strict=True)
        by_fold = [own[score] - other[score] for own, other in pairs]
        found[score] = Difference(mean, interval.low, interval.high, by_fold)
    return found
