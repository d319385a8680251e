"""One update of a training, which runs beside the stream: review, learn, save, and warm up."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi.engine.decoding import Event
from bcimi.live.sources import log
from bcimi.live.training.course import SHORTEST_UNCUED
from bcimi.live.training.feed import Feed, Tape, Window
from bcimi.live.training.journal import Journal
from bcimi.live.training.learner import Learner, with_sensitivity
from bcimi.live.training.progress import Choice, Uncued
from bcimi.live.training.report import after_run
from bcimi.recording.recording import Recording


@dataclass(frozen=True)
class Outcome:
    """There is no feed if nothing could be learned."""

    feed: Feed | None
    choice: Choice
    news: str


class Updater:
    """`earlier` are the day's other recordings. `problem` is why the last update failed."""

    def __init__(self, journal: Journal, learner: Learner, earlier: list[Recording]) -> None:
        self.journal, self.learner, self.earlier = journal, learner, earlier
        self.problem, self._has_decoder = "", False

    def update(
        self,
        tape: Tape,
        seconds: float,
        marks: tuple[list[Event], list[tuple[float, float]]],
        review: bool,
    ) -> Outcome:
        """Learn from the tape up to there. A review first chooses the commands anew."""
        sitting, runs = self.journal.sittings[-1], list(self.earlier)
        before = choice = sitting.choice
        events, x = [e for e in marks[0] if e.onset < seconds - 0.002], tape.before(seconds)
        if x.size:
            known: Any = {"events": events, "bad": marks[1], "name": sitting.file}
            runs.append(Recording(x, tape.sfreq, tape.ch_names, **known))
        if review:
            found = self._attempt(lambda: self.learner.review(runs, before))
            choice, sitting.reliable, sitting.has_signal = found or (before, False, False)
        if feed := self._attempt(lambda: self._feed(runs, choice, tape)):
            sitting.tasks, sitting.merged = list(choice.tasks), choice.merged
            self.problem, self._has_decoder = "", True
            self.journal.save_model(feed.decoder)
        sitting.reliable &= sitting.choice == choice
        news = (
            after_run(sitting, self.journal.trials(), before) if review and sitting.trials else ""
        )
        return Outcome(feed, sitting.choice, news)

    def set_threshold(self, feed: Feed, windows: list[Window]) -> Uncued:
        """Count the commands of the uncued stretch, and save the model with a threshold from it."""
        valid, rate = [window.valid for window in windows], self.learner.sensitivity
        seconds, commands = sum(valid) * feed.step, sum(bool(own.command) for own in windows)
        if seconds < SHORTEST_UNCUED:
            return Uncued(seconds, commands, None)
        resting = np.where(np.c_[valid], [window.proba for window in windows], np.nan)
        self.journal.save_model(with_sensitivity(feed.decoder, rate, resting))
        return Uncued(seconds, commands, rate)

    def _feed(self, runs: list[Recording], choice: Choice, tape: Tape) -> Feed:
        decoder, trials = self.learner.learn(runs, choice), sum(len(run.events) for run in runs)
        return Feed(decoder, tape, trials, adapt=bool(self.journal.start_model) and not trials)

    def _attempt(self, work: Callable[[], Any]) -> Any:
        """The training goes on with the decoder that it has, or without feedback."""
        try:
            return work()
        except ValueError as error:
            if not self.problem:
                what = "no update" if self._has_decoder else "no feedback until it has learned"
                log.warning("%s: %s", what, error)
            self.problem = str(error)
        return None
