"""Covariance matrices as vectors in a tangent space."""

from typing import Self

import numpy as np

from bcimi._arrays import check_flag, check_number
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.recording.channels import choose_views
from bcimi.signal.covariance import unit_trace_mean, whiteners_of


@with_parameters
class Tangent(Part):
    """Map covariance matrices to the tangent space at their mean.

    A matrix is scaled to a mean eigenvalue of 1, regularised, and whitened by the mean, giving Z.
    The features are the upper triangle of ``(Z - I)(Z + I)^-1`` with its trace removed. This Cayley
    transform scores as the matrix logarithm does, and needs no eigenvectors.

    Parameters
    ----------
    shrinkage : float, default=0.01
        Regularisation in [0, 1]: ``C + shrinkage * trace(C) / n * I``.
    sensorimotor : bool, default=True
        Add a second tangent space of the FC, C and CP channels, if there are others too.

    Attributes
    ----------
    ch_names_ : list of list of str
        The channels of each tangent space.

    Examples
    --------
    >>> from bcimi.parts import Tangent, check_part
    >>> check_part(Tangent(shrinkage=0.05))
    """

    tags = Tags("covariances", "table")

    shrinkage: float = 0.01
    sensorimotor: bool = True

    def fit(self, data: Calibration) -> Self:
        shrinkage = max(check_number(self.shrinkage, "shrinkage", 0, 1, closed=True), 1e-6)
        means, n = data.mean_covariances, len(data.ch_names)
        if means is None:
            means = unit_trace_mean(data.table.reshape(len(data.rows), -1, n, n))
        views = choose_views(data.ch_names, data.non_flat)
        views = views if check_flag(self.sensorimotor, "sensorimotor") else views[:1]
        self.ch_names_ = [[data.ch_names[k] for k in view] for view in views]
        self.stages_ = []
        for k, view in enumerate(views, 1):
            whiteners = whiteners_of(means[:, view[:, np.newaxis], view], shrinkage)
            stage = Stage("tangent_map", view=view, whiteners=whiteners, shrinkage=shrinkage)
            self.stages_.append(stage.changed(name=f"view {k}", inputs=["input"]))
        if len(views) > 1:
            self.stages_.append(Stage("join", inputs=[stage.name for stage in self.stages_]))
        return self

    def _transform(self, data: Calibration) -> Calibration:
        maps = [own.parameters["whiteners"] for own in self.stages_ if own.kind == "tangent_map"]
        sizes = tuple(len(whitener) for own in maps for whitener in own)
        return super()._transform(data).changed(triangles=sizes)
