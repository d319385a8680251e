"""The commands of all folds: their level of chance, and their bootstrap draws."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats
from bcimi.evaluation.folds.outputs import HeldOut
from bcimi.evaluation.scores.chance import SHUFFLES, Chance, against, resampled
from bcimi.evaluation.scores.events import Commands


def resampled_commands(
    parts: Sequence[tuple[HeldOut, Commands]],
) -> tuple[dict[str, int], Chance, dict[str, Floats]]:
    """Return the tested trials of each class, the chance of the share caught, and draws of it."""
    trials: dict[tuple[int, float, str], Floats] = {}  # each one's tests, hits and commands
    lucky, false, rng = np.zeros(SHUFFLES), 0, np.random.default_rng(0)
    for out, commands in parts:
        lucky += commands.hits_by_chance(float(out.decoding.times[:1].sum()), SHUFFLES, rng)
        false += commands.at_rest.false_events
        for trial, score in zip(commands.trials, commands.by_trial, strict=True):
            key = out.stretch.run, round(out.stretch.start + trial.onset, 1), trial.label
            trials[key] = trials.get(key, 0) + np.array([1.0, score.hits, score.commands])
    if not trials:
        return {}, Chance(np.nan, 1.0, 0.0), dict.fromkeys(("caught", "useful"), lucky * np.nan)
    table = np.array(list(trials.values()))
    tests, hits, _ = table.sum(axis=0)
    # A trial that several folds test says no more than one that a single fold does.
    chance = against(hits / tests, lucky / tests, np.sqrt(tests / len(table)))
    drawn_tests, drawn_hits, drawn_commands = (resampled(np.zeros(len(table), np.intp)) @ table).T
    drawn_commands += rng.poisson(false, SHUFFLES)
    useful = drawn_hits / np.where(drawn_commands > 0, drawn_commands, np.nan)
    counts = dict(sorted(Counter(label for _, _, label in trials).items()))
    return counts, chance, {"caught": drawn_hits / drawn_tests, "useful": useful}
