"""The order of a training, on a clock of the test's own."""

from collections import Counter

import pytest

from bcimi.live import Task
from bcimi.live.training.course import BREAK, Course, Plan


class Driven:
    """Draws each phase at once."""

    def __init__(self, run=1, finished=(), uncued=60):
        plan = Plan(Task(["a", "b"], 2, 2, (1, 2), random_state=0), 2, 30, uncued)
        self.marks, self.stages, self.time = [], [], 0.0
        self.course = Course(
            plan, lambda *mark: self.marks.append(mark), self._begins, run, finished
        )
        self.course.start(0)

    def _begins(self, stage):
        self.stages.append((stage, self.time))

    def until(self, condition, seconds=500):
        end = self.time + seconds
        while not condition(self.course) and self.time < end:
            self.course.drawn(self.course.number, self.time)
            self.time += 0.125
            self.course.tick(self.time)
        self.course.drawn(self.course.number, self.time)
        return condition(self.course)

    def trials(self):
        assert self.until(lambda course: course.phase == "done")
        pairs = zip(self.marks, self.marks[1:], strict=False)
        return Counter(
            label for (label, *_), (*_, void) in pairs if label in ("a", "b") and not void
        )


def test_the_stages_come_in_order_and_last_as_planned():
    driven = Driven()
    assert driven.trials() == {"a": 4, "b": 4}
    names, times = zip(*driven.stages, strict=True)
    assert names == ("baseline", "run", "break", "run", "break", "uncued")
    assert 30 <= times[1] < 32
    assert times[3] - times[2] == BREAK
    assert driven.time - times[5] == 60


def test_no_cue_comes_and_no_break_ends_while_it_is_held():
    driven = Driven()
    for stage, awaited in (("run", lambda own: own.label), ("break", lambda own: own.running)):
        assert driven.until(lambda course, stage=stage: course.stage == stage)
        driven.course.held = True
        assert not driven.until(awaited, 60)
        driven.course.held = False
        assert driven.until(awaited, 1)


def test_a_pause_neither_shortens_nor_restarts_a_long_rest():
    driven = Driven()
    driven.until(lambda course: course.stage == "uncued")
    driven.until(lambda _: False, 45)
    driven.course.pause("", driven.time)
    driven.until(lambda _: False, 100)
    driven.course.start(resumed := driven.time)
    driven.trials()
    assert driven.time - resumed == 15


def test_a_paused_break_waits():
    driven = Driven()
    driven.until(lambda course: course.stage == "break")
    driven.course.pause("", driven.time)
    assert not driven.until(lambda course: course.running, 100)


@pytest.mark.parametrize(("whole_run", "left"), [(False, 7), (True, 4)])
@pytest.mark.parametrize("phase", ["rest", "task"])
def test_what_is_skipped_does_not_come_again(whole_run, left, phase):
    driven = Driven()
    driven.until(lambda course: (course.stage, course.phase) == ("run", phase))
    driven.course.skip(driven.time, whole_run)
    assert driven.trials().total() == left


@pytest.mark.parametrize(("finished", "left"), [("aab", {"b": 1}), ("abab", {})])
def test_it_goes_on_with_the_trials_that_are_left(finished, left):
    driven = Driven(2, list(finished), uncued=0)
    assert driven.trials() == left
    assert [name for name, _ in driven.stages] == ["run", "break"]
