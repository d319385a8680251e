"""Decodes the stream, scores each trial, and then has the decoder updated on another thread."""

import math
from concurrent.futures import Future, ThreadPoolExecutor

from bcimi.live.feedback import GRACE
from bcimi.live.recorder import Recorder
from bcimi.live.sources import Chunk, log
from bcimi.live.training.course import Course, Script
from bcimi.live.training.feed import Feed, Tape, Window
from bcimi.live.training.progress import Choice, Sitting, Trial
from bcimi.live.training.report import save_report
from bcimi.live.training.scoring import Scorer
from bcimi.live.training.updater import Outcome, Updater
from bcimi.recording.rules.marks import BAD


class Coach:
    """One thread calls it. A new decoder takes over only while no trial waits for its score.

    The course's run 1 is the day's `first_run`. `saved` counts the day's trials that are on disk.
    """

    course: Course | Script

    def __init__(
        self, updater: Updater, recorder: Recorder, choice: Choice, first_run: int
    ) -> None:
        self.updater, self.journal, self.recorder = updater, updater.journal, recorder
        self.choice, self.first_run = choice, first_run
        self.tape: Tape | None = None
        self.sitting: Sitting | None = None
        self.feed: Feed | None = None
        self.window: Window | None = None
        self.news, self.updates, self.saved = "", 0, len(self.journal.trials())
        self._scorer, self._uncued, self._resting_since = Scorer(), list[Window](), math.inf
        self._learning, self._writing = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._job: Future[Outcome] | None = None
        self._writes: list[Future[None]] = []
        self._wanted: tuple[float, bool] | None = None  # the seconds to learn from, and a review
        self._reviewed, recorder.wanted = self.saved, False

    def take(self, chunk: Chunk) -> None:
        """Record and decode the next samples."""
        x = self.recorder.add(chunk)
        if not self.tape:
            self.tape = Tape(chunk.sfreq, names := self.recorder.ch_names)
            self.updater.learner.check_source(names, chunk.sfreq, self.updater.earlier)
        if chunk.restarts:
            self.tape.seam = self.tape.count
        self.tape.add(x)
        if self.feed and (windows := self.feed.advance()):
            self._scorer.add(windows)
            self.window, since = windows[-1], self._resting_since + self.feed.window
            self._uncued += [window for window in windows if window.time >= since]

    def mark(self, label: str, seconds: float, void: str) -> None:
        """As `Cues` marks, but in the recording's seconds."""
        self._scorer.end(seconds, bool(void))
        if label and not BAD.match(label):
            self._scorer.begin(Trial(self._run, label, round(seconds, 3)), self.feed)
        resting = self.course.stage == "uncued" and not label
        self._resting_since = seconds if resting else math.inf

    def begins(self, stage: str) -> None:
        """A stage of the course begins. A model from before adapts to the first rest already."""
        assert self.tape
        if not self.sitting:
            self.sitting, self.recorder.wanted = (
                self.journal.begin(self.choice, self.first_run),
                True,
            )
        self.recorder.note(f"run {self._run}" if stage == "run" else stage)
        if stage == "break":
            self._score(math.inf)
        has_start = bool(self.journal.start_model or self.updater.earlier)
        if {"baseline": has_start, "run": not self.feed, "break": True}.get(stage):
            self._wanted, self.course.held = (self.tape.seconds, stage == "break"), True

    def tick(self, signal: bool = True, wait: bool = False) -> None:
        """Score, learn, and change the decoder, as each is due. `wait` waits for the learning."""
        if not self.tape:
            return
        self._score(self.tape.seconds if signal else math.inf)
        while self._writes and self._writes[0].done():
            self._writes.pop(0).result()
        self._install(wait)
        if self._wanted and not self._job:
            self._submit(*self._wanted)
            self._install(wait)

    def finish(self, complete: bool) -> None:
        """Learn from what is left, set the threshold, and write the model and the report."""
        with self._learning, self._writing:
            if not (self.tape and self.sitting):
                return
            until = min(self.tape.seconds, self._scorer.open_onset)
            self._scorer.end(until, void=True)
            self._score(math.inf)
            self._install(wait=True)
            if self._wanted or len(self.journal.trials()) > self._reviewed:
                self._submit(until, review=True)
                self._install(wait=True)
            if self.feed and self._uncued:
                self.sitting.uncued = self.updater.set_threshold(self.feed, self._uncued)
                self.recorder.note("threshold")
            self.sitting.finished = complete
        self.journal.save()
        if any(sitting.trials for sitting in self.journal.sittings):
            save_report(self.journal)

    @property
    def _run(self) -> int:
        return self.first_run + self.course.run - 1

    def _score(self, seconds: float) -> None:
        if self.sitting and self.tape and (trials := self._scorer.due(seconds)):
            self.sitting.trials = [*self.sitting.trials, *trials]
            self._writes.append(self._writing.submit(self._save, len(self.journal.trials())))
            if self.course.stage != "baseline":
                until = min(self._scorer.rest_began + GRACE, self.tape.seconds)
                self._wanted = until, bool(self._wanted and self._wanted[1])

    def _save(self, trials: int) -> None:
        self.journal.save()
        self.saved = trials

    def _submit(self, seconds: float, review: bool) -> None:
        """No sample of a trial that is still to be scored is learned from."""
        assert self.tape
        seconds = min(seconds, self._scorer.next_onset, self.course.marked_until)
        self._reviewed = len(self.journal.trials()) if review else self._reviewed
        known = self.tape, seconds, self.recorder.marks(), review
        self._job, self._wanted = self._learning.submit(self.updater.update, *known), None

    def _install(self, wait: bool) -> None:
        if not self._job or not (wait or self._job.done()):
            return
        outcome = self._job.result()
        if self.feed and self._scorer.next_onset < math.inf:
            return
        self._job, self.choice = None, outcome.choice
        self.course.classes = list(self.choice.tasks)
        self.course.held &= self._wanted is not None
        if outcome.news:
            self.news = outcome.news
            log.info("%s", outcome.news)
        if feed := outcome.feed:
            past = [*feed.past, *feed.advance()]
            self._scorer.add([] if self.feed else past)  # or the old decoder has shown those
            self.feed, self.updates = feed, self.updates + 1
            self.recorder.note(f"update from {feed.learned} trials")
