"""Which stretches of EEG train, and which test. The two never share a sample."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from bcimi._arrays import Integers, Labels, check_choice, check_count
from bcimi.learning.fitting import TooLittleData
from bcimi.recording.recording import Recording

PROTOCOLS = ("runs", "chronological", "ten-blocks")
BLOCKS_IN_ONE_RUN, FOLDS_OF_TRIALS = 5, 10


@dataclass(frozen=True)
class Stretch:
    """Seconds `start` to `stop` of one run."""

    run: int
    start: float
    stop: float

    def of(self, runs: list[Recording]) -> Recording:
        """Cut it out."""
        return runs[self.run].crop(self.start, self.stop)


@dataclass(frozen=True)
class Fold:
    """One calibration and its test."""

    name: str
    train: list[Stretch]
    test: list[Stretch]


def make_folds(
    runs: list[Recording], n_test: int, protocol: str, gap: float
) -> tuple[list[Fold], str]:
    """Return the folds, and the protocol in words. The last `n_test` runs are only tested on.

    Where one run is cut, `gap` seconds lie between training and test.
    """
    check_choice(protocol, "protocol", PROTOCOLS)
    whole = [Stretch(index, 0.0, run.duration) for index, run in enumerate(runs)]
    first, second = whole[: len(runs) - n_test], whole[len(runs) - n_test :]
    if protocol == "ten-blocks":
        folds = [
            Fold(f"block {k + 1}", block, second or others)
            for k, (block, others) in enumerate(_blocks(first, 10, gap))
        ]
        tested = "the test runs" if second else "the other nine"
        return folds, f"training on each of ten blocks in turn and testing on {tested}"
    if second:
        return [Fold("test runs", first, second)], "testing on separate runs"
    if len(first) > 1 and any(run._origin.one_class for run in runs):
        return _across_files(first, protocol, gap)
    if len(first) > 1:
        names, unit = [run.name for run in runs], f"{len(first)} runs"
        parts = [([run], first[:k] + first[k + 1 :]) for k, run in enumerate(first)]
    else:
        parts, unit = (
            _blocks(first, BLOCKS_IN_ONE_RUN, gap),
            f"{BLOCKS_IN_ONE_RUN} blocks of one run",
        )
        names = [f"block {k + 1}" for k in range(len(parts))]
    folds = [Fold(name, others, own) for name, (own, others) in zip(names, parts, strict=True)]
    if protocol == "runs":
        return folds, f"leaving out each of {unit} in turn"
    earlier = [
        Fold(
            f.name,
            [s for s in f.train if all((s.run, s.start) < (t.run, t.start) for t in f.test)],
            f.test,
        )
        for f in folds[1:]
    ]
    return earlier, f"testing each of {unit} but the first after training on the earlier ones"


def _across_files(runs: list[Stretch], protocol: str, gap: float) -> tuple[list[Fold], str]:
    """Each file is one class, so a fold tests on a block of every file."""
    warnings.warn(
        "each file is one class, so whatever else differs between the files, such as drift or a "
        "loose electrode, passes for control; test on files that were recorded later",
        stacklevel=2,
    )
    each, folds = [_blocks([run], BLOCKS_IN_ONE_RUN, gap) for run in runs], []
    for k in range(protocol != "runs", BLOCKS_IN_ONE_RUN):
        parts = [blocks[k] for blocks in each if blocks[k][0]]
        train = [
            s for own, rest in parts for s in rest if protocol == "runs" or s.start < own[0].start
        ]
        folds.append(Fold(f"block {k + 1}", train, [own[0] for own, _ in parts]))
    earlier = ", after training on the earlier ones" * (protocol != "runs")
    return folds, f"testing on {len(folds)} blocks of every file in turn{earlier}"


def _blocks(
    runs: list[Stretch], count: int, gap: float
) -> list[tuple[list[Stretch], list[Stretch]]]:
    """Cut the runs, laid end to end, into equal blocks. Return each with all that lies outside."""
    offsets = np.cumsum([0, *(run.stop for run in runs)]).tolist()
    blocks = []
    for k in range(count):
        inside, outside = [], []
        for run, offset in zip(runs, offsets, strict=False):
            start, stop = (offsets[-1] * edge / count - offset for edge in (k, k + 1))
            start, stop = max(start, 0), min(stop, run.stop)
            if stop - start <= gap:  # too short to hold a window
                outside.append(run)
                continue
            inside.append(Stretch(run.run, start, stop))
            outside += [Stretch(run.run, 0, start - gap), Stretch(run.run, stop + gap, run.stop)]
        blocks.append((inside, [part for part in outside if part.stop - part.start > gap]))
    return blocks


def split_trials(
    trials: list[Stretch], labels: Labels, cv: Any, gap: float
) -> tuple[list[Fold], str]:
    """Let a scikit-learn splitter divide trials, with their runs as its groups.

    A number asks for so many stratified folds, without shuffling. Neighbours on one side are
    joined.
    """
    from sklearn.model_selection import StratifiedKFold

    if not hasattr(cv, "split"):
        fewest = int(np.unique(labels, return_counts=True)[1].min())
        if fewest < 4:
            raise TooLittleData(f"a class has {fewest} trial(s); cross-validation needs at least 4")
        cv = StratifiedKFold(min(check_count(cv, "cv, unless it is a splitter,", 2), fewest))
    grouped = (
        "groups" in cv.get_metadata_routing().split.requests
        if hasattr(cv, "get_metadata_routing")
        else True
    )
    groups = np.array([trial.run for trial in trials]) if grouped else None
    folds = []
    for k, (train, test) in enumerate(cv.split(np.zeros((len(trials), 1)), labels, groups)):
        held = _joined(trials, test)
        folds.append(Fold(f"fold {k + 1}", _without(_joined(trials, train), held, gap), held))
    plain = type(cv) is StratifiedKFold and not cv.shuffle
    return folds, f"in {len(folds)} folds of trials" + f", by {type(cv).__name__}" * (not plain)


def _joined(trials: list[Stretch], chosen: Integers) -> list[Stretch]:
    joined: list[Stretch] = []
    for one in sorted((trials[k] for k in chosen), key=lambda s: (s.run, s.start)):
        if joined and joined[-1].run == one.run and one.start <= joined[-1].stop + 1e-9:
            one = Stretch(one.run, joined[-1].start, max(one.stop, joined.pop().stop))
        joined.append(one)
    return joined


def _without(stretches: list[Stretch], holes: list[Stretch], gap: float) -> list[Stretch]:
    for hole in holes:
        before = [
            Stretch(s.run, s.start, min(s.stop, hole.start - gap))
            for s in stretches
            if s.run == hole.run
        ]
        after = [
            Stretch(s.run, max(s.start, hole.stop + gap), s.stop)
            for s in stretches
            if s.run == hole.run
        ]
        stretches = [s for s in stretches if s.run != hole.run] + [
            s for s in before + after if s.stop - s.start > gap
        ]
    return sorted(stretches, key=lambda s: (s.run, s.start))


def around_events(runs: list[Recording], spans: list[list[tuple[float, float]]]) -> list[Stretch]:
    """Give each task's (start, stop) the rest around it, up to half way to its neighbours."""
    stretches = []
    for k, (run, own) in enumerate(zip(runs, spans, strict=True)):
        middles = [(before[1] + after[0]) / 2 for before, after in pairwise(own)]
        edges = np.clip(
            np.maximum.accumulate([0, *middles, run.duration]), 0, run.duration
        ).tolist()
        stretches += [Stretch(k, edges[j], edges[j + 1]) for j in range(len(own))]
    return stretches


def first_trials(fold: Fold, trials: list[tuple[int, float, float]], count: int) -> Fold | None:
    """End its training half way after so many of the (run, start, stop); None if it has fewer."""
    inside = sorted(
        (run, start, stop)
        for run, start, stop in trials
        if any(
            s.run == run and s.start - 1e-9 <= start and stop <= s.stop + 1e-9 for s in fold.train
        )
    )
    if len(inside) <= count:
        return fold if len(inside) == count else None
    (run, _, stop), (next_run, start, _) = inside[count - 1 : count + 1]
    end = max(stop, (stop + start) / 2) if run == next_run else np.inf
    before = (s for s in fold.train if (s.run, s.start) < (run, stop))
    train = [replace(s, stop=min(s.stop, end)) if s.run == run else s for s in before]
    return replace(fold, train=train)


def crossing(folds: Iterable[Fold]) -> float:
    """Return the share of pairs of folds in which each trains on some of the other's test."""

    def trains(one: Fold, other: Fold) -> bool:
        return any(
            a.run == b.run and a.start < b.stop and b.start < a.stop
            for a in one.train
            for b in other.test
        )

    crossed = [trains(a, b) and trains(b, a) for a, b in combinations(folds, 2)]
    return float(np.mean(crossed)) if crossed else 0.0
