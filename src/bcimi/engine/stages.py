"""Stages as data. docs/model-file.md lists the kinds, and the engine checks their parameters."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats

NO_SIGNAL = ("missing", "flat")
ANY_FAULT = (*NO_SIGNAL, "stuck", "artifact")


class Stage:
    """One step of a decoder: a kind, and every number that it needs.

    Parameters
    ----------
    kind : str
        One of those in the manual's table of stages.
    **parameters
        Those of its kind, and two for wiring. `name` lets later stages read this one. `inputs`
        names the stages that it reads, or "input"; the default is the stage before.

    Examples
    --------
    >>> from bcimi.parts import Stage
    >>> Stage("log", floor=1e-12).changed(name="features").name
    'features'
    """

    def __init__(self, kind: str, /, **parameters: Any) -> None:
        self.kind = kind
        self.parameters = {name: value for name, value in parameters.items() if value is not None}

    @property
    def name(self) -> str | None:
        """What later stages call it."""
        return self.parameters.get("name")

    def changed(self, **parameters: Any) -> "Stage":
        """Return a copy with other parameters.

        Parameters
        ----------
        **parameters
            Those to set. None removes one.

        Returns
        -------
        Stage
            Of the same kind.
        """
        return Stage(self.kind, **self.parameters | parameters)


def affine(weights: ArrayLike, offsets: ArrayLike, **wiring: Any) -> Stage:
    """Return the stage weights @ x + offsets. Numbers stand for a single input and output."""
    return Stage("affine", weights=np.atleast_2d(weights), offsets=np.atleast_1d(offsets), **wiring)


def softmax(width: int, gain: float = 1.0, **wiring: Any) -> Stage:
    """Return the stage softmax(gain x)."""
    return Stage("softmax", gain=gain, offsets=np.zeros(width), **wiring)


def gate(source: str, faults: Sequence[str], name: str | None = None) -> Stage:
    """Return the stage that blanks `source` in the windows with any of these faults."""
    return Stage("gate", name=name, inputs=[source, "checks"], faults=faults)


def task_probability(n_classes: int, rest: int) -> Stage:
    """Return the stage "task": 1 - P(rest), from the stage "proba"."""
    return affine(-np.eye(n_classes)[rest], 1.0, name="task", inputs=["proba"])


def commands(strength: str, **parameters: Any) -> list[Stage]:
    """Return the stages that raise "events" in valid windows, from a strength and "proba"."""
    return [
        gate(strength, ANY_FAULT, "strength"),
        Stage("commands", name="events", inputs=["strength", "proba"], **parameters),
    ]


def array_name(number: int, key: str) -> str:
    """Return what a file calls an array of a stage. Stages count from 1."""
    return f"stage{number}.{key}.npy"


def entries(stages: Sequence[Stage]) -> tuple[list[dict[str, Any]], dict[str, Floats]]:
    """Return the stages as JSON can hold them, and the arrays that they refer to by name."""
    arrays: dict[str, Floats] = {}

    def plain(value: Any, name: str) -> Any:
        if not isinstance(value, np.ndarray):
            return value.item() if isinstance(value, np.generic) else value
        arrays[name] = np.ascontiguousarray(value, np.float64)
        return {"array": name}

    listed = [
        {"kind": stage.kind}
        | {key: plain(value, array_name(k, key)) for key, value in stage.parameters.items()}
        for k, stage in enumerate(stages, 1)
    ]
    return listed, arrays


def as_json(document: dict[str, Any], indent: int | None = None) -> bytes:
    """Return strict JSON, which the engine can read."""
    return json.dumps(document, indent=indent, allow_nan=False).encode()
