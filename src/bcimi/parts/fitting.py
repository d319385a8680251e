"""Fitting and updating parts in order, each on what the stages before it give."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.base import clone

from bcimi._arrays import Floats, Integers
from bcimi._core.runtime import stop_if_asked
from bcimi.learning.fitting import TooLittleData
from bcimi.parts.calibration import Calibration, require_classes
from bcimi.parts.part import Part, take_stages
from bcimi.recording.events import UNKNOWN

INNER_FOLDS = 3


def fit_parts(parts: Sequence[Part], data: Calibration) -> list[Calibration]:
    """Fit them in place. Return each one's input, and last the final output."""
    inputs, supervised = list[Calibration](), list[int]()
    first_held_out = next((k for k, part in enumerate(parts) if part.tags.held_out), None)
    for k, part in enumerate(parts):
        stop_if_asked()
        if k == first_held_out and supervised and (len(supervised) > 1 or not data.held_out):
            data = _cross_predict(parts[supervised[0] : k], inputs[supervised[0]], data)
        if part.tags.labels:
            if not supervised and data.runs:
                require_classes(data)
            supervised.append(k)
        inputs.append(data)
        data = data if part.tags.adapts else part._fit_transform(data)
    taught = np.ones(len(data.labels), bool)  # the windows whose right output is known
    if data.classes or data.goals is not None:
        taught = data.labels != UNKNOWN
    taught &= np.bincount(data.rows, minlength=len(taught)) > 0
    known: Any = {"labels": data.labels, "goals": data.goals, "decision": data.decision}
    for part, own in zip(parts, inputs, strict=True):
        if part.tags.adapts:
            own = own if part.tags.output == "input" else own.subset(taught[own.rows])
            take_stages(part.fit(own.changed(**known)))
    return [*inputs, data]


def updated_parts(parts: Sequence[Part], data: Calibration) -> list[Part]:
    """Return copies that have learned on from new data.

    If those give held-out scores, the parts that are fitted on such scores start afresh from them.
    """
    parts = [copy.deepcopy(part) if part.tags.updates else part for part in parts]
    for k, part in enumerate(parts):
        if part.tags.held_out:
            with suppress(TooLittleData):
                fresh = [p if p.tags.adapts else clone(p) for p in parts[k:]]
                if data.held_out:
                    fit_parts([p for p in fresh if not p.tags.adapts], data)
                    return parts[:k] + fresh
        data = part._update_transform(data)
    return parts


def _cross_predict(parts: Sequence[Part], first: Calibration, last: Calibration) -> Calibration:
    """Return `last`, the output of the parts for `first`, with held-out rows.

    Each third of each class is left out in turn, and each run. A part with a closed form for this
    marks its output as held out, and is spared the refits.
    """
    data, parts = first.labelled(), [part for part in parts if not part.tags.adapts]
    mostly, thirds = data.shares.argmax(axis=1), np.empty(len(data.rows), np.intp)
    for c, count in enumerate(np.bincount(mostly)):
        thirds[mostly == c] = np.arange(count) * INNER_FOLDS // max(count, 1)
    table, by_run = _leaving_out(parts, data, thirds), None
    if data.can_leave_out_runs():
        with suppress(TooLittleData):
            by_run = _leaving_out(parts, data, data.run_of % INNER_FOLDS)
    return last.with_table(table, rows=data.rows, by_run=by_run, held_out=True)


def _leaving_out(parts: Sequence[Part], data: Calibration, groups: Integers) -> Floats:
    """No window that overlaps a group's is learned from either."""
    tables = []
    for test in (groups == group for group in np.unique(groups)):
        distances = np.abs(data.rows[:, np.newaxis] - data.rows[test]).min(axis=1)
        train = data.subset(distances * data.windows.step >= data.windows.length)
        held = data.subset(test)
        counts = np.bincount(train.codes + 1, minlength=len(data.classes) + 1)[1:]
        if counts.min() < 2:
            rare = data.classes[counts.argmin()]
            raise TooLittleData(f"class {rare!r} has too few trials to hold some out; record more")
        for part in map(clone, parts):
            train, held = part._fit_transform(train), part._transform(held)
        tables.append(held.table)
    table = np.concatenate(tables)[np.argsort(np.argsort(groups, kind="stable"))]
    if not np.isfinite(table).all():
        raise ValueError("the classifier gave held-out scores that are not finite")
    return table
