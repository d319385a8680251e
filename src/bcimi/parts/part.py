"""What a part is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self

from sklearn.base import BaseEstimator

from bcimi._arrays import Floats, Integers
from bcimi.engine.decoding import Decoding, Event
from bcimi.engine.linking import Fragment
from bcimi.engine.stages import Stage

if TYPE_CHECKING:
    from bcimi.parts.calibration import Calibration


@dataclass(frozen=True)
class Tags:
    """What a part declares of itself. A chain reads these, and never a part's class.

    Attributes
    ----------
    takes, gives : "signal", "table", "covariances" or "probabilities"
        The last two are tables too: of (bands, channels, channels), and with a column a class.
    labels : bool
        It learns from the classes, and so is refitted to give held-out scores.
    held_out : bool
        It is fitted on held-out scores, as are all parts after it.
    updates : bool
        It has a `partial_fit`.
    adapts : bool
        It passes its input on until a stream adapts. It is fitted after all other parts.
    cleans : bool
        It gives the same channels, cleaned. A chain checks for artifacts after it.
    provides : tuple of str
        Its stages that have a shared name: "dehummed", "filled", "repaired", "checks", "aligned",
        "control" and "events".
    output : str or None
        Its stage that the next part reads. None is the last, and "input" passes the input on.
    adjustable : tuple of str
        Its attributes that follow the decoder's of the same name, after the fit.

    Examples
    --------
    >>> from bcimi.parts import Readout
    >>> Readout.tags.gives
    'probabilities'
    """

    takes: str
    gives: str
    labels: bool = False
    held_out: bool = False
    updates: bool = False
    adapts: bool = False
    cleans: bool = False
    provides: tuple[str, ...] = ()
    output: str | None = None
    adjustable: tuple[str, ...] = ()


# What the parts that turn probabilities into a control signal or into commands start from.
OF_PROBABILITIES = partial(Tags, "probabilities", "probabilities", labels=True, output="input")
# And those that give all of a decoder's outputs.
OF_OUTPUTS = partial(Tags, gives="probabilities", provides=("control", "events"), output="proba")


class Part(BaseEstimator):
    """A step of a `Chain`: it learns one thing, and hands over the stages that apply it.

    A subclass states its `tags`, and defines `stages` and, if it learns, `fit`. Its parameters are
    stored as given, and what it learns ends in an underscore, as in scikit-learn.

    Attributes
    ----------
    tags : Tags
        What it takes, gives and needs.
    stages_ : list of Stage
        Its stages as the chain holds them.

    Examples
    --------
    >>> from bcimi.parts import Part, Stage, Tags, check_part
    >>> class Power(Part):
    ...     tags = Tags(takes="signal", gives="table")
    ...     def stages(self):
    ...         return [Stage("window_power")]
    >>> check_part(Power())
    """

    tags: Tags
    stages_: list[Stage]
    _added = False  # by a chain, to its user's parts

    def fit(self, data: Calibration) -> Self:
        """Learn from what the parts before it give.

        Parameters
        ----------
        data : Calibration
            With the usable windows and their classes.

        Returns
        -------
        self
            The fitted part.
        """
        return self

    def stages(self) -> list[Stage]:
        """Return the stages that apply what it has learned.

        Returns
        -------
        list of Stage
            The first reads the part's input, which the others may name as "input".
        """
        return self.stages_

    def _required_channels(self) -> list[str]:
        """Return those that the chain must take from a recording."""
        return []

    def _baselines(self, data: Calibration) -> dict[str, Self]:
        """Return the methods that its paper compares it with, fitted to the same input."""
        return {}

    def _sweep(self, decoding: Decoding) -> dict[float, tuple[Event, ...]]:
        """Return the events that other settings would have given, if it can tell."""
        return {}

    def _evidence(self) -> tuple[Floats, Integers, Integers] | None:
        """Return the calibration's held-out probabilities, classes and runs, if it has them."""
        return None

    def _same_session(self, adapted: Self) -> bool:
        """Tell whether its copy, adapted to new data, moved no more than between any two runs."""
        return False

    def _transform(self, data: Calibration) -> Calibration:
        """Return the next part's input."""
        return data.through(fragment_of(self), self.tags.gives)

    def _fit_transform(self, data: Calibration) -> Calibration:
        self.fit(data)
        take_stages(self)
        return self._transform(data)

    def _update_transform(self, data: Calibration) -> Calibration:
        if self.tags.updates:
            self.partial_fit(data)
            take_stages(self)
        return self._transform(data)


class FusedPart(Part):
    """A part whose fit finds its output on the way. It defines `_fit_transform`."""

    def fit(self, data: Calibration) -> Self:
        self._fit_transform(data)
        return self

    fit.__doc__ = Part.fit.__doc__


def take_stages(part: Part) -> None:
    """Fix a part's stages as they are now. Those that give probabilities end in "proba"."""
    stages = list(part.stages())
    if stages and part.tags.gives == "probabilities" and part.tags.output is None:
        stages[-1] = stages[-1].changed(name="proba")
    part.stages_ = stages


def fragment_of(part: Part) -> Fragment:
    """Return a fitted part's stages, for linking."""
    return Fragment(part.stages_, part.tags.output)
