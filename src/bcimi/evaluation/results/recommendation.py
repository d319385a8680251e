"""Which commands a person can use."""

import copy
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from bcimi._names import REST, listed
from bcimi.evaluation.folds.held_out import Results, fitting, run_folds
from bcimi.evaluation.folds.plan import Plan
from bcimi.evaluation.scores import windows
from bcimi.evaluation.scores.choice import Support
from bcimi.evaluation.scores.events import EventScore
from bcimi.recording.recording import Recording, as_recording
from bcimi.recording.selection import TASK


@dataclass(frozen=True)
class Recommendation:
    """The commands that a person can use, from `ControlEvaluation.recommendation`.

    Each fold chooses from its training data alone, and its test data score that choice. The
    recommendation applies the same rule to the folds' mean evidence.

    Attributes
    ----------
    classes : list of str
        The commands: all tasks, a pair, ``["task"]`` for any task against rest, or none.
    tasks : list of str
        The recordings' tasks that those stand for.
    events : EventScore
        The held-out commands of the folds' own choices, each from a decoder fitted for them. A fold
        that chose nothing adds nothing.
    fold_classes : list of list of str
        What each fold chose.
    advice : str
        What to do next, in words.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(erd=0.8, random_state=seed) for seed in (1, 2, 3)]
    >>> found = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs, baselines=False).recommendation
    >>> bcimi.SelfPacedDecoder().fit([found.relabel(run) for run in runs]).classes_.tolist()
    ['left', 'rest', 'right']
    """

    classes: list[str]
    tasks: list[str]
    events: EventScore
    fold_classes: list[list[str]]
    advice: str

    def relabel(self, recording: Any) -> Recording:
        """Return a run as a calibration of these commands needs it.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            With the events as they were evaluated.

        Returns
        -------
        Recording
            For one command, its tasks have one name. The other tasks are marked bad.
        """
        if not self.classes:
            raise ValueError(f"no command is recommended. {self.advice}")
        return relabelled(as_recording(recording), self.tasks, self.classes != self.tasks)


def recommend(
    plan: Plan, folds: Sequence[windows.ScoredWindows], name: str
) -> Recommendation | None:
    """Return None unless the named decoder's calibration has held-out probabilities of its own."""
    plan, supports = replace(plan, adapt=plan.adapts(name)), []
    for scored in folds:
        found = (part._evidence() for part in getattr(scored.fold.decoder, "_parts", ()))
        if not scored.fold.train or (evidence := next(filter(None, found), None)) is None:
            return None
        supports.append(Support.of(scored.classes, *evidence))
    choices, events = [own.choice() for own in supports], EventScore()
    for tasks, merged in dict.fromkeys(choice for choice in choices if choice[0]):
        same = [fold for fold, own in zip(folds, choices, strict=True) if own == (tasks, merged)]
        if merged or tasks != supports[0].tasks:
            same = _refitted(plan, same, tasks, merged)
        events = sum((fold.events for fold in same), events)
    tasks, merged = (support := Support.mean(supports)).choice()
    each = [_commands(*own) for own in choices]
    return Recommendation(_commands(tasks, merged), list(tasks), events, each, _advice(support))


def _commands(tasks: Sequence[str], merged: bool) -> list[str]:
    return [TASK] if merged else list(tasks)


def relabelled(run: Recording, tasks: Sequence[str], merged: bool) -> Recording:
    """Return it with only those tasks, under one name if `merged`. The others are marked bad."""
    kept = [e._replace(label=TASK) if merged else e for e in run.events if e.label in tasks]
    others = [(e.onset, e.duration) for e in run.events if e.label not in (*tasks, REST)]
    return run._with(events=tuple(kept), bad=tuple(sorted([*run.bad, *others])))


def _refitted(
    plan: Plan, folds: Sequence[windows.ScoredWindows], tasks: Sequence[str], merged: bool
) -> list[windows.ScoredWindows]:
    template = copy.copy(folds[0].fold.decoder)
    if getattr(template, "axis", None) is not None:  # whose tasks may be gone
        template.axis = None
    runs = [relabelled(run, tasks, merged) for run in plan.runs]
    trained = [scored.fold.train for scored in folds]
    plan = replace(plan, runs=runs, folds=[fold for fold in plan.folds if fold.train in trained])

    def scored(results: Results) -> windows.ScoredWindows:
        return windows.select(plan, results, False)[""]

    with suppress(ValueError), warnings.catch_warnings(action="ignore"):  # the result has said them
        return run_folds(plan, fitting({"": template}, plan), scored, None)
    return []


def _advice(support: Support) -> str:
    tasks, merged = support.choice()
    if merged:
        return (
            "Use any task as one command: the tasks differ from rest, but too little from each "
            "other. Calibrate with --one-command."
        )
    if tasks == support.tasks:
        return f"Use all commands: {listed(tasks)}." if len(tasks) > 1 else "Use this one command."
    if tasks:
        return (
            f"Use two commands, {' and '.join(tasks)}: not all tasks can be told apart. Record "
            "again with only these."
        )
    if support.has_signal:
        return (
            "No command is reliable yet, though the tasks do show in the EEG. Record more trials, "
            "practise with feedback, or try the feet as a task."
        )
    return (
        "No command is reliable yet, and the tasks do not show clearly in the EEG. Check the "
        "events and the electrodes over C3 and C4, and record more trials. Imagine how the "
        "movement feels, not how it looks; a run of real movements shows whether the set-up works."
    )
