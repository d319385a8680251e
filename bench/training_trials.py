"""Recordings replayed through the trainer. No prior has seen its person."""

import math
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from command_trials import HEADSET, viewed
from recordings import prior_without
from starting_trials import commands_in

import bcimi


def trained(runs: list[bcimi.Recording], **options: Any) -> tuple[Any, Any]:
    """Return the saved model, and the progress."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for run in runs:
            source = bcimi.live.FileSource(run, speed=math.inf)
            progress = bcimi.live.train(source, path := Path(folder, "me.bcimi"), **options)
        return bcimi.load(path), progress


def beside_calibrate(which: tuple[int, tuple[int, ...]]) -> tuple[dict[str, Any], Any]:
    """Leave out each run in turn. Also return the feedback's scores over all three runs."""
    runs, merged, prior = (
        viewed(which, HEADSET),
        viewed(which, HEADSET, True),
        prior_without(which[0]),
    )
    found = defaultdict(list)
    for k in range(len(runs)):
        for kind, keep in (("left and right", True), ("the commands that it keeps", False)):
            ours = trained(runs[:k] + runs[k + 1 :], prior=prior, keep_tasks=keep)[0]
            own = merged if "task" in ours.classes_ else runs
            with warnings.catch_warnings(action="ignore"):
                theirs = bcimi.SelfPacedDecoder(prior=prior).fit(own[:k] + own[k + 1 :])
            for name, decoder in (("train", ours), ("calibrate", theirs)):
                found[f"{kind}: `{name}`"].append(
                    (commands_in(decoder, own[k]), decoder.score(own[k]))
                )
    models = {
        name: (np.sum(own, axis=0)[0], np.mean([a for _, a in own])) for name, own in found.items()
    }
    return models, trained(runs, prior=prior, keep_tasks=True)[1].to_dataframe()


def false_commands_at_rest(subject: int) -> list[tuple[float, float]]:
    """Return their rate in 20 minutes, and the share caught, after 0, 1 and 2 uncued minutes."""

    def run(number: int, duration: float, **changes: Any) -> bcimi.Recording:
        person = {"subject": subject, "erd": (0.5, 0.7)[subject % 2], "ch_names": HEADSET} | changes
        return bcimi.simulate(duration=duration, random_state=4 * subject + number, **person)

    cued, rest, tests, found = (
        run(0, 300),
        run(1, 125, classes=()),
        (run(2, 1200, classes=()), run(3, 600)),
        [],
    )
    cued = cued.crop(0, sum(cued.events[-2][:2]) + 2)
    whole = bcimi.Recording(
        np.hstack([cued.data, rest.data]), cued.sfreq, HEADSET, events=cued.events
    )
    for seconds in (0, 60, 120):
        decoder = trained([whole.crop(0, cued.duration + 4 + seconds)], keep_tasks=True)[0]
        resting, working = (commands_in(decoder, test) for test in tests)
        found.append((resting.false_per_minute, working.caught))
    return found


def trained_without_a_signal(seed: int) -> tuple[bool, bool]:
    """Tell whether a command is said to work, and whether the tasks are said to show."""
    run = bcimi.simulate(duration=480, ch_names=HEADSET, erd=0, subject=seed, random_state=seed)
    progress = trained([run])[1]
    return bool(progress.classes), not str(progress).startswith("No control")
