"""Real recordings in a simulated room, and the warnings that clean and altered ones raise."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from command_trials import HEADSET
from recordings import physionet

import bcimi

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from days import another_day
from rooms import at_rate, changed, swapped, with_hum, with_lost_samples

ROOMS: dict[str, Callable[..., Any]] = {"clean": lambda run, seed: run}
for hertz in (50, 60):
    for size in (100, 500):
        ROOMS[f"{size} µV of hum at {hertz} Hz"] = partial(with_hum, hertz=hertz, size=size)
ROOMS["2% of samples lost"] = with_lost_samples
for rate in (125, 250, 256, 500):
    ROOMS[f"a source at {rate} Hz"] = lambda run, seed, rate=rate: at_rate(run, rate)
ROOMS["250 Hz, 500 µV at 60 Hz and 2% lost"] = lambda run, seed: with_lost_samples(
    with_hum(at_rate(run, 250), 60, 500, seed), seed=seed
)
MONTAGES: dict[str, Callable[..., Any]] = {
    "clean": lambda run, names: run.pick(names),
    "a simulated other day": lambda run, names: another_day(run, 1).pick(names),
    "average reference": lambda run, names: changed(
        own := run.pick(names), own.data - own.data.mean(0)
    ),
    "Cz as reference": lambda run, names: changed(run, run.data - run.pick(["Cz"]).data).pick(
        names
    ),
    "T9 as reference": lambda run, names: changed(run, run.data - run.pick(["T9"]).data).pick(
        names
    ),
    "C3 and C4 swapped": lambda run, names: swapped(run, "C3", "C4").pick(names),
}
WORDS = "reference", "swapped", "channel "


def folds(which: Any) -> list[tuple[list[Any], Any]]:
    runs = physionet(*which)
    return [(runs[:k] + runs[k + 1 :], test) for k, test in enumerate(runs)]


def commands_in_each_room(which: Any) -> np.ndarray:
    """Return (rooms, 2): the scores of the commands, with cleaning and without."""
    found = []
    with warnings.catch_warnings(action="ignore"):
        for k, (train, test) in enumerate(folds(which)):
            pair = [
                bcimi.SelfPacedDecoder(channels=HEADSET, clean=c).fit(train) for c in (True, False)
            ]
            for room in ROOMS.values():
                run = room(test.pick(HEADSET), seed=k)
                said = (decoder.decode(run, resample=True).events for decoder in pair)
                found.append(
                    [bcimi.metrics.score_events(run.events, e, run.duration) for e in said]
                )
    return np.array(found).reshape(3, len(ROOMS), 2).sum(axis=0)


def warned_runs(which: Any) -> np.ndarray:
    """Return (montages, 6): the runs that raise each warning, on 8 channels and then on 64."""
    counts = np.zeros((len(MONTAGES), 2, len(WORDS)), int)
    for train, test in folds(which):
        for j, names in enumerate((HEADSET, test.ch_names)):
            with warnings.catch_warnings(action="ignore"):
                decoder = bcimi.SelfPacedDecoder(channels=names, features="csp").fit(train)
            for row, change in zip(counts, MONTAGES.values(), strict=True):
                with warnings.catch_warnings(record=True, action="always") as caught:
                    decoder.decode(change(test, names))
                said = [w for w in caught if "windows are invalid" not in str(w.message)]
                row[j] += [any(word in str(w.message) for w in said) for word in WORDS]
    return counts.reshape(len(MONTAGES), -1)
