"""The continuous decoders on a simulated second day, and adapting within the PhysioNet runs."""

import sys
import warnings
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
from command_trials import HEADSET
from recordings import physionet

import bcimi

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from days import another_day, score

KINDS = {
    "self-paced, 32 channels": bcimi.SelfPacedDecoder,
    "self-paced, 8 channels": lambda: bcimi.SelfPacedDecoder(channels=HEADSET),
    "self-paced, published": bcimi.SelfPacedDecoder.as_published,
    "switch": bcimi.EntropySwitch,
    "cursor": bcimi.CursorDecoder,
}


def simulated_person(kind: str, subject: int) -> list[float]:
    """Return the score fixed and adapting on an unchanged day, then on a changed one.

    Last comes the changed day after an update from its first two minutes, or 16 cursor trials.
    """
    warnings.simplefilter("ignore")

    def run(number: int, size: int) -> bcimi.Recording:
        seeds = {"subject": subject, "random_state": 4 * subject + number}
        if kind == "cursor":
            return bcimi.simulate_cursor(n_trials=16 * size, drift=0, **seeds)
        return bcimi.simulate(duration=120 * size, **seeds)

    decoder, same = KINDS[kind]().fit(run(0, 3)), run(1, 3)
    changed, start = (another_day(one, subject) for one in (same, run(2, 1)))
    scores = [score(decoder, day, adapt) for day in (same, changed) for adapt in (False, True)]
    return [*scores, score(copy(decoder).partial_fit(start), changed, True)]


def physionet_set(which: Any, channels: Any) -> tuple[list[float], list[Any]]:
    """Test on the third run: as it is and changed, each fixed and adapting.

    Return the AUC of the probabilities, and the commands' scores.
    """
    warnings.simplefilter("ignore")
    runs, aucs, commands = physionet(*which), [], []
    for k, same in enumerate(runs):
        decoder = bcimi.SelfPacedDecoder(channels=channels).fit(runs[:k] + runs[k + 1 :])
        tests = [(day, a) for day in (same, another_day(same, k)) for a in (False, True)]
        aucs.append([score(decoder, day, adapt) for day, adapt in tests])
        said = (decoder.decode(day, adapt=adapt).events for day, adapt in tests)
        commands.append([bcimi.metrics.score_events(same.events, e, same.duration) for e in said])
    return np.mean(aucs, axis=0).tolist(), np.sum(commands, axis=0).tolist()
