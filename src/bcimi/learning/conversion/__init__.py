"""Fitted estimators of scikit-learn, pyRiemann and MNE, restated as the engine's stages.

Each step's stages are run on examples beside the step itself. So a subclass, an option or a later
version that computes something else is refused, and never silently changed.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from bcimi._arrays import Floats
from bcimi.engine.stages import Stage
from bcimi.learning.conversion.classifiers import probability_programs
from bcimi.learning.conversion.program import Program
from bcimi.learning.conversion.transformers import transformed
from bcimi.learning.probabilities import probabilities


class NotConvertible(TypeError):
    """An estimator has a step that the engine cannot run."""


def as_stages(classifier: Any, examples: Floats, classes: list[str]) -> list[Stage]:
    """Return stages that give the classifier's `probabilities`.

    The examples are some of its input: (windows, features) or (windows, channels, times).
    """
    *steps, last = _steps(classifier)
    program, x = Program(), examples
    for step in steps:
        y = step.transform(x.copy())
        program, x = _verified(step, transformed(step, program, x), examples, y), y
    proba = probabilities(last, x.copy(), classes)
    return _verified(last, probability_programs(last, program), examples, proba).finished()


def _steps(estimator: Any) -> Iterator[Any]:
    if isinstance(estimator := getattr(estimator, "best_estimator_", estimator), Pipeline):
        for _, step in estimator.steps:
            yield from () if step is None or isinstance(step, str) else _steps(step)
    else:
        yield estimator


def _verified(step: Any, candidates: Iterator[Program], examples: Floats, wanted: Any) -> Program:
    """Return the first candidate that gives what the step does."""
    try:
        for program in candidates:
            got, true = program.run(examples), np.reshape(wanted, (len(examples), -1))
            if got.shape == true.shape and np.abs(got - true).max() <= 1e-6 * np.abs(true).max():
                return program
    except ValueError:  # the engine refuses such input
        pass
    raise NotConvertible(
        f"the step {' '.join(repr(step).split())[:120]} cannot be turned into stages; the manual's "
        "page on parts lists those that can"
    )
