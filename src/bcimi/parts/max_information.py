"""The control signal that carries the most information about the class (Zhang and Guan 2010)."""

import copy
from typing import Self, cast

import numpy as np

from bcimi._arrays import Floats, Integers, check_number
from bcimi._names import REST
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import NO_SIGNAL, Stage, affine, gate, softmax
from bcimi.learning.baselines import fit_baselines
from bcimi.learning.fitting import with_parameters
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import Posterior
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import OF_PROBABILITIES, Part, Tags

LEAST_SPREAD = 0.1  # of rest, which is the control signal's unit


class Mapping(Part):
    """The control signal is (z - origin_) gain_, where z is linear in the stage "mapped"."""

    def _mapped_stages(self, data: Calibration) -> list[Stage]:
        raise NotImplementedError

    def _map(self, data: Calibration, mapping: MaxMutualInformation) -> tuple[list[Stage], Stage]:
        """Return the stages up to "z", and the stage "control"."""
        data, stages = data.within_classes(), self._mapped_stages(data)
        table, codes, rest = apply(stages, data.table), data.codes, data.classes.index(REST)
        weights, offset = np.zeros((1, table.shape[1])), np.zeros(1)
        if np.ptp(table, axis=0).any():
            self.mapping_ = mapping.fit(table, np.take(data.classes, codes))
            weights, offset = mapping.coef_, mapping.intercept_
        z = table @ weights[0] + offset
        means = [z[codes == c].mean() for c in range(len(data.classes)) if c != rest]
        self.origin_ = float(z[codes == rest].mean())
        rises = means[-1] >= (means[0] if len(means) > 1 else self.origin_)
        self.gain_ = (1 if rises else -1) / max(float(z[codes == rest].std()), LEAST_SPREAD)
        self.class_order_ = class_order(self.gain_ * z, codes, data.classes)
        control = affine(self.gain_, -self.origin_ * self.gain_, name="control", inputs=["z"])
        return [*stages, affine(weights, offset, name="z")], control

    def _baselines(self, data: Calibration) -> dict[str, Self]:
        """Return copies whose control signal is a conventional mapping of the same features."""
        data, stages, found = data.within_classes(), self._mapped_stages(data), {}
        table = apply(stages, data.table)
        for name, (weights, offset) in fit_baselines(table, data.codes, data.classes).items():
            found[name] = other = copy.copy(self)
            control = affine(weights, offset, name="control", inputs=[stages[-1].name])
            other.stages_ = [*self.stages_[:-1], control]
            other.class_order_ = class_order(table @ weights, data.codes, data.classes)
        return found


@with_parameters
class MaxInformation(Mapping):
    """Map held-out probabilities to one control signal, by maximum mutual information.

    The signal is in standard deviations of the calibration's rest, and 0 at its mean. The
    probabilities are passed on.

    Parameters
    ----------
    power : float, default=0.25
        The mapping is linear in ``p ** power / sum(p ** power)``, which saturates slowly.

    Attributes
    ----------
    mapping_ : MaxMutualInformation
        Before the final scaling.
    class_order_ : list of str
        The classes, from the lowest control signal in the calibration to the highest.

    Examples
    --------
    >>> from bcimi.parts import MaxInformation, check_part
    >>> check_part(MaxInformation())
    """

    tags = OF_PROBABILITIES(held_out=True, provides=("control",))

    power: float = 0.25

    def fit(self, data: Calibration) -> Self:
        stages, control = self._map(data, MaxMutualInformation(bandwidth="silverman"))
        self.stages_ = [*stages, control]
        return self

    def _mapped_stages(self, data: Calibration) -> list[Stage]:
        power = check_number(self.power, "power")
        return [Stage("log", floor=1e-300), softmax(len(data.classes), power, name="roots")]


class FeatureMapping(Mapping):
    """The paper's way: map a few features, and take probabilities from that signal's density."""

    tags = Tags("table", "probabilities", labels=True, provides=("control",), output="proba")

    def fit(self, data: Calibration) -> Self:
        stages, control = self._map(data, mapping := MaxMutualInformation())
        if not hasattr(mapping, "posterior_"):
            raise ValueError(f"{data.where}: the features are constant")
        proba = cast(Posterior, mapping.posterior_).stage().changed(name="proba")
        self.stages_ = [*stages, proba, control]
        return self

    def _mapped_stages(self, data: Calibration) -> list[Stage]:
        return [gate("input", NO_SIGNAL, "present")]


def class_order(control: Floats, codes: Integers, classes: list[str]) -> list[str]:
    """Return the classes, from the lowest mean of the control signal to the highest."""
    return [classes[c] for c in np.argsort(np.bincount(codes, control) / np.bincount(codes))]
