"""Covariance matrices as vectors in a tangent space."""

from typing import Self

import numpy as np

from bcimi._arrays import check_flag, check_number
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.parts.prior_effects import TangentSpace
from bcimi.recording.channels import choose_views
from bcimi.signal.covariance import typical_powers, unit_trace_mean, whiteners_of


@with_parameters
class Tangent(Part):
    """Map covariance matrices to the tangent space at their mean.

    A matrix is scaled to a mean eigenvalue of 1, regularised, and whitened by the mean, giving Z.
    The features are the upper triangle of ``(Z - I)(Z + I)^-1`` with its trace removed. This Cayley
    transform scores as the matrix logarithm does, and needs no eigenvectors. The log power, which a
    task lowers in most people, is then added to the diagonal.

    Parameters
    ----------
    shrinkage : float, default=0.01
        Regularisation in [0, 1]: ``C + shrinkage * trace(C) / n * I``.
    sensorimotor : bool, default=True
        Add a second tangent space of the FC, C and CP channels, if there are others too.
    power_weight : float or (float, float), default=(0.25, 0.09)
        Of the log power: with one task, and with more, which it does not tell apart. 0.5 is its
        weight in the usual tangent space. With 0 the features do not depend on the signal's gain.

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
    power_weight: float | tuple[float, float] = (0.25, 0.09)

    def fit(self, data: Calibration) -> Self:
        weights = np.ravel(self.power_weight).tolist()
        weight = check_number(weights[-(len(data.classes) > 2)], "power_weight", closed=True)
        shrinkage = max(check_number(self.shrinkage, "shrinkage", 0, 1, closed=True), 1e-6)
        means, n = data.mean_covariances, len(data.ch_names)
        if means is None:
            covariances = data.table.reshape(len(data.rows), -1, n, n)
            means = unit_trace_mean(covariances) * typical_powers(covariances)
        views = choose_views(data.ch_names, data.non_flat)
        views = views if check_flag(self.sensorimotor, "sensorimotor") else views[:1]
        self.ch_names_ = [[data.ch_names[k] for k in view] for view in views]
        self.stages_ = []
        for k, view in enumerate(views, 1):
            whiteners = whiteners_of(own := means[:, view[:, np.newaxis], view], shrinkage)
            whiteners /= np.sqrt(np.einsum("bii->b", own) / len(view))[:, np.newaxis, np.newaxis]
            stage = Stage("tangent_map", view=view, whiteners=whiteners, shrinkage=shrinkage)
            wiring = {"name": f"view {k}", "inputs": ["input"]}
            self.stages_.append(stage.changed(power_weight=weight or None, **wiring))
        if len(views) > 1:
            self.stages_.append(Stage("join", inputs=[stage.name for stage in self.stages_]))
        return self

    def _transform(self, data: Calibration) -> Calibration:
        maps = [stage.parameters for stage in self.stages_ if stage.kind == "tangent_map"]
        sizes = tuple(len(whitener) for own in maps for whitener in own["whiteners"])
        space, last = None, maps[-1]
        if data.bands is not None:
            names = [data.ch_names[int(k)] for k in last["view"]]
            settings = last["shrinkage"], last.get("power_weight", 0.0)
            space = TangentSpace(names, data.bands, last["whiteners"], *settings)
        return super()._transform(data).changed(triangles=sizes, space=space)
