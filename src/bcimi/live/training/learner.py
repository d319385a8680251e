"""From a day's recordings to a decoder, and to the commands that it should have.

Each decoder is made anew from all of the day's trials, so none depends on when updates happened.
"""

import copy
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sklearn.base import clone

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.decoders.starter import SHORTEST, starter
from bcimi.engine.resampling import same_rate
from bcimi.engine.stream import Stream
from bcimi.evaluation.results.recommendation import relabelled
from bcimi.evaluation.scores.choice import Support
from bcimi.learning.fitting import TooLittleData
from bcimi.live.training.progress import Choice
from bcimi.parts.commands import Commands
from bcimi.parts.prior_effects import chosen_prior, knows_tasks
from bcimi.parts.prior_readout import PriorReadout
from bcimi.recording.offline import at_rate_of
from bcimi.recording.recording import Recording
from bcimi.recording.selection import TASK

# Trials of each task. With FEW, a calibration does as well as an updated starter, and with MANY as
# an updated calibration. With fewer than MANY the rank test often misses that two tasks differ.
FEW, MANY = 4, 15


def commands_of(decoder: Any) -> list[str]:
    """Return its classes besides rest."""
    return [str(label) for label in decoder.classes_ if label != REST]


def commands_part(decoder: Any) -> Any:
    """Return the part whose threshold a training sets, or None."""
    return next((part for part in decoder._parts if isinstance(part, Commands)), None)


def with_sensitivity(decoder: Any, rate: float, resting: Floats | None = None) -> Any:
    """Return a copy for that rate, by the probabilities of a stretch of rest if they are given."""
    part = commands_part(decoder)
    other = decoder._with_part(part, part._for_rate(rate, resting))
    if hasattr(other, "false_events"):
        other.false_events, other._parameters = rate, other._parameters | {"false_events": rate}
    return other


class Learner:
    """`base` is the model to go on from, or None to begin with the starter.

    A base that is not `proven` gives way as soon as a starter does. `fixed` keeps the commands.
    """

    def __init__(
        self, base: Any, proven: bool, fixed: bool, sensitivity: float | None, prior: Any
    ) -> None:
        self._proven = base and proven and not any(isinstance(p, PriorReadout) for p in base._parts)
        self._fixed = fixed
        self._base, self._prior, self._starters = base, prior, dict[tuple[str, ...], Any]()
        self._known, part = chosen_prior(prior), base and commands_part(base)
        usual = part.false_events if part else SelfPacedDecoder.false_events
        self.sensitivity = float(usual or 0) if sensitivity is None else sensitivity

    def check_source(self, ch_names: list[str], sfreq: float, earlier: list[Recording]) -> None:
        """Refuse, before any cue, a source that cannot be learned from with what came before."""
        if self._base:
            Stream(self._base._current_model(), ch_names, sfreq=sfreq)
        for run in earlier:
            if not same_rate(run.sfreq, sfreq) or set(run.ch_names) != set(ch_names):
                raise ValueError(
                    f"the source's rate or channels are not those of today's {run.name}; use the "
                    "same ones, or name another model"
                )

    def learn(self, runs: Sequence[Recording], choice: Choice) -> Any:
        """Return a decoder that has learned from the runs. Raise ValueError if there is none."""
        runs, base = list(map(_trained_part, runs)), self._base
        suits = self._proven and commands_of(base) == choice.commands
        if _fewest(runs, choice.tasks) >= (MANY if suits else FEW):
            with suppress(TooLittleData):
                return self._calibrated(runs, choice)
        decoder = copy.copy(base or self._starter(runs, choice))
        merged = (commands := commands_of(decoder)) == [TASK]
        tasks = [task for task in choice.tasks if merged or task in commands]
        for run in (relabelled(run, tasks, merged) for run in runs):
            if run.events:
                decoder.partial_fit(at_rate_of(decoder._model, run))
        return with_sensitivity(decoder, self.sensitivity)

    def review(self, runs: Sequence[Recording], choice: Choice) -> tuple[Choice, bool, bool]:
        """Return the commands to go on with, whether they are reliable, and if any task shows."""
        runs = list(map(_trained_part, runs))
        if (fewest := _fewest(runs, choice.tasks)) < FEW:
            return choice, False, False
        decoder = self._calibrated(runs, Choice(choice.tasks))
        support = Support.of(list(decoder.classes_), *commands_part(decoder)._evidence())
        tasks, merged = support.choice()
        found = Choice(tuple(task for task in choice.tasks if task in tasks), merged)
        fewer = len(found.commands) < len(choice.commands)
        if tasks and not self._fixed and (not fewer or fewest >= MANY):
            choice = found
        return choice, found == choice, support.has_signal

    def _calibrated(self, runs: list[Recording], choice: Choice) -> Any:
        decoder = clone(self._base) if self._base else SelfPacedDecoder(prior=self._prior)
        if not set(getattr(decoder, "axis", None) or ()) <= set(choice.commands):
            decoder.axis = None
        runs = [relabelled(run, choice.tasks, choice.merged) for run in runs]
        return with_sensitivity(decoder.fit([run for run in runs if run.events]), self.sensitivity)

    def _starter(self, runs: list[Recording], choice: Choice) -> Any:
        """It takes the rest before the first cue, or else the first seconds, without labels."""
        prior, commands = self._known, choice.commands
        count = len(commands)  # a lone task may have any name, so each is asked in company
        known = tuple(own for own in commands if prior and knows_tasks(prior, [own] * count))
        if not known or not runs:
            raise TooLittleData("the prior knows none of these tasks" if runs else "no signal yet")
        if known not in self._starters:
            run = next((run for run in runs if run.events), runs[-1])
            end = max(run.events[0].onset, SHORTEST) if run.events else None
            self._starters[known] = starter(run.crop(0, end), classes=known, prior=self._prior)
        return self._starters[known]


def _fewest(runs: Sequence[Recording], tasks: Sequence[str]) -> int:
    counts = Counter(event.label for run in runs for event in run.events)
    return min(counts[task] for task in tasks)


def _trained_part(run: Recording) -> Recording:
    """Leave out the setting up, and all from the first pause after the last trial."""
    spans, last = [span for span in run.bad if span[1]], run.events[-1:]
    start = max((onset + length for onset, length in spans if onset <= 0), default=0.0)
    stop = min((onset for onset, _ in spans if last and onset > last[0].onset), default=None)
    return run.crop(start, stop) if start < run.duration - 1 else run
