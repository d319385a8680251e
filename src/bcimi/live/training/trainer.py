"""One command from a headset to a model that its person has practised with."""

import gc
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from bcimi._arrays import check_flag, check_number
from bcimi._names import REST
from bcimi.decoders.saving import load
from bcimi.learning.fitting import NoControlWarning
from bcimi.live.cues import Task
from bcimi.live.recorder import Recorder
from bcimi.live.replay import FileSource
from bcimi.live.server import PageServer
from bcimi.live.session import TICK, Show, open_page
from bcimi.live.sources import Reader, Source, check_tasks, log
from bcimi.live.training.coach import Coach
from bcimi.live.training.course import Course, Plan, Script
from bcimi.live.training.journal import Journal
from bcimi.live.training.learner import Learner, commands_of, commands_part
from bcimi.live.training.progress import Choice, Progress
from bcimi.live.training.screen import TrainingScreen
from bcimi.live.training.updater import Updater
from bcimi.recording.events import count_events
from bcimi.recording.reading import read
from bcimi.recording.recording import Recording
from bcimi.recording.selection import TASK

MOST_TASKS = 4  # a direction of the bar for each


def train(
    source: Source,
    model: str | os.PathLike[str],
    *,
    start: str | os.PathLike[str] | None = None,
    task: Task | None = None,
    runs: int = 4,
    baseline: float = 30.0,
    uncued: float = 120.0,
    sensitivity: float | None = None,
    keep_tasks: bool = False,
    prior: Any = "auto",
    show: Show | None = None,
) -> Progress:
    """Train a person and a decoder together, with feedback from the first trial.

    After a rest come runs of cues with a bar. The decoder learns after each trial, and the tasks
    that this person cannot use are merged or left out. An uncued stretch then sets the threshold.
    However it ends, no finished trial is lost, and the same call goes on from there.

    Parameters
    ----------
    source : source
        As in `record`. A `FileSource` is replayed with its own events as the cues, and no page.
    model : path-like
        The file to write, as ``me.bcimi``. Beside it come the recordings ``me-training-01.fif`` and
        so on, the journal ``me-training.json``, and the report ``me-training.html``.
    start : path-like, default=None
        A self-paced model to go on from. None is `model` if that has been trained before, and
        otherwise `bcimi.starter`.
    task : Task, default=None
        The cues of one run, with up to four classes. None is ``Task(trials=8)``, with the tasks of
        the model to go on from, or else "left" and "right".
    runs : int, default=4
        Each is followed by a break of 15 s.
    baseline : float, default=30.0
        Seconds of rest before the first cue, at least 20.
    uncued : float, default=120.0
        Seconds of rest at the end, with nothing to see. 0 leaves that out.
    sensitivity : float, default=None
        The most false commands a minute of rest. None is that of the model to go on from, or 1.
    keep_tasks : bool, default=False
        Keep a command for each task, whatever the trials show.
    prior : "auto", Prior, path-like or None, default="auto"
        For a first training, as in `SelfPacedDecoder`.
    show : callable, default=None
        Gets the address of the person's page, as in `record`. The operator's adds ``operator``.

    Returns
    -------
    Progress
        Of all days. Every score is from before the decoder saw that trial.

    Examples
    --------
    >>> import math
    >>> import bcimi
    >>> source = bcimi.live.FileSource(bcimi.simulate(erd=0.8), speed=math.inf)
    >>> trials = bcimi.live.train(source, "new.bcimi").to_dataframe()
    >>> bool(trials.direction.mean() > 0.8)
    True
    """
    rate = None if sensitivity is None else check_number(sensitivity, "sensitivity", closed=True)
    reader, task = Reader(source), task or Task(trials=8)
    journal = Journal(Path(model).expanduser(), Path(start).expanduser() if start else None)
    base = journal.start_model and _trainable(journal.start_model)
    replayed = source._run if isinstance(source, FileSource) else None
    choice = _first_choice(journal, base, _tasks_in(replayed) if replayed else task.classes)
    if check_flag(keep_tasks, "keep_tasks"):
        choice = Choice(choice.tasks)
    plan = Plan(replace(task, classes=choice.tasks), runs, baseline, uncued)
    check_tasks(source, choice.tasks)
    learner = Learner(base, journal.is_proven, keep_tasks, rate, prior)
    earlier = [run for run in map(read, journal.recordings()) if run.events]
    unfinished = journal.group and not journal.group[-1].finished and not replayed
    first_run = journal.group[-1].first_run if unfinished else journal.next_run()
    if journal.start_model or journal.trials():
        log.info("going on from %s", journal.model if journal.group else journal.start_model)
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore", category=NoControlWarning))
        recorder = Recorder(journal.recording)
        coach = Coach(Updater(journal, learner, earlier), recorder, choice, first_run)
        stack.enter_context(recorder)
        if replayed:
            _replay(reader, coach, plan, replayed)
        else:
            server = stack.enter_context(PageServer("train.html"))
            screen = _screen(server, source, coach, plan)
            (show or open_page)(server.url)
            log.info("the operator's page is at %soperator", server.url)
            _lead(reader, coach, screen)
    return Progress(journal.sittings)


def _trainable(path: Path) -> Any:
    decoder = load(path)
    if not commands_part(decoder):
        raise ValueError(
            f"{path}: only a default self-paced decoder can be trained on; leave --from out"
        )
    return decoder


def _tasks_in(run: Recording) -> list[str]:
    tasks = sorted(count_events(run.events).keys() - {REST})
    if not tasks or not all(event.duration for event in run.events):
        raise ValueError(f"{run.name} needs events that last, to take as cues; see --events")
    return tasks


def _first_choice(journal: Journal, base: Any, asked: Any) -> Choice:
    """The last sitting's stands, unless other tasks are asked for or its model was replaced."""
    commands, last = base and commands_of(base), journal.sittings[-1:]
    if last and (journal.group or last[0].choice.commands == commands):
        narrowed = not last[0].finished and set(last[0].tasks) <= set(asked or ())
        if not asked or narrowed or set(asked) == set(last[0].tasks):
            return last[0].choice
    tasks = tuple(asked or commands or ("left", "right"))
    if len(tasks) > MOST_TASKS:
        raise ValueError(f"the bar can show {MOST_TASKS} tasks, not {len(tasks)}; choose fewer")
    return Choice(tasks, commands == [TASK] and tasks != (TASK,))


def _screen(server: PageServer, source: Source, coach: Coach, plan: Plan) -> TrainingScreen:
    def mark(label: str, moment: float, void: str) -> None:
        if obey := getattr(source, "obey", None):
            obey(label if label in coach.choice.tasks else "")
        coach.mark(label, coach.recorder.mark(label, moment, void), void)

    trials = [trial for trial in coach.journal.trials() if trial.run >= coach.first_run]
    finished = [trial.label for trial in trials if trial.run == trials[-1].run]
    run = trials[-1].run - coach.first_run + 1 if trials else 1
    course = partial(Course, plan, begins=coach.begins, run=run, finished=finished)
    screen = TrainingScreen(server, plan.task, mark, course, coach)
    coach.course = screen.cues
    return screen


@contextmanager
def _without_stalls() -> Iterator[None]:
    """BLAS's spinning threads, or collecting the libraries' objects, would each stall 0.1 s."""
    was_frozen = gc.get_freeze_count()
    gc.freeze()
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        if not was_frozen:
            gc.unfreeze()


def _lead(reader: Reader, coach: Coach, screen: TrainingScreen) -> None:
    course = screen.cues
    try:
        with _without_stalls(), reader, suppress(KeyboardInterrupt):
            while not reader.finished and not screen.stopped and course.phase != "done":
                if chunk := reader.take(TICK):
                    coach.take(chunk)
                    screen.quality.add(chunk)
                screen.tick(signal := coach.tape is not None and not reader.stalled)
                coach.tick(signal)
    finally:
        course.stop()
        coach.finish(complete=course.phase == "done")
        screen.conclude()


def _replay(reader: Reader, coach: Coach, plan: Plan, run: Recording) -> None:
    """Each update is waited for, so the result does not depend on the speed."""
    run = run._with(events=[event for event in run.events if event.label != REST])
    coach.course = script = Script(plan, run, coach.mark, coach.begins)
    coach.recorder.take_marks(run.events, run.bad)
    try:
        with reader, suppress(KeyboardInterrupt):
            while not reader.finished:
                if chunk := reader.take(TICK):
                    coach.take(chunk)
                    assert coach.tape
                    while script.step(coach.tape.seconds):
                        if script.held:
                            coach.tick(wait=True)
                    coach.tick(wait=True)
    finally:
        coach.finish(complete=reader.finished)
