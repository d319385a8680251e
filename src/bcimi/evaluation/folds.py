"""Which stretches of EEG train, and which test. The two never share a sample."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import TypeVar

import numpy as np

from bcimi._arrays import check_choice
from bcimi.decoders.calibration import TooLittleData
from bcimi.recording.recording import Recording

Result = TypeVar("Result")
PROTOCOLS = ("runs", "ten-blocks")
BLOCKS_IN_ONE_RUN = 5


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
    refuse_repeats(runs)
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
    if len(first) > 1:
        folds = [Fold(runs[k].name, first[:k] + first[k + 1 :], [s]) for k, s in enumerate(first)]
        return folds, f"leaving out each of {len(first)} runs in turn"
    folds = [
        Fold(f"block {k + 1}", others, block)
        for k, (block, others) in enumerate(_blocks(first, BLOCKS_IN_ONE_RUN, gap))
    ]
    return folds, f"leaving out each of {BLOCKS_IN_ONE_RUN} blocks of one run in turn"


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


def score_folds(folds: Iterable[Fold], score: Callable[[Fold], Result]) -> list[Result]:
    """Score each fold. One with too little data is skipped with a warning, unless all are."""
    results, skipped = [], []
    for fold in folds:
        try:
            if not fold.train or not fold.test:
                raise TooLittleData("the recording is too short to cut into blocks")
            results.append(score(fold))
        except TooLittleData as error:
            skipped.append(f"fold '{fold.name}': {error}")
    if not results:
        raise ValueError(f"no fold can be scored; {skipped[0]}")
    for reason in skipped:
        warnings.warn(f"skipped {reason}", stacklevel=3)
    return results


def refuse_repeats(runs: list[Recording]) -> None:
    """A run that is given twice would be tested on what it trained."""
    for one, other in combinations(runs, 2):
        if one.data.shape == other.data.shape and all(
            np.array_equal(a, b, equal_nan=True) for a, b in zip(one.data, other.data, strict=True)
        ):
            raise ValueError(
                f"{one.name} and {other.name} hold the same EEG, so testing on one after training "
                "on the other would flatter; give each run once"
            )
