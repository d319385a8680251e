"""Transformers as stages."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectorMixin
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

from bcimi._arrays import Floats
from bcimi.engine.stages import Stage
from bcimi.learning.conversion.program import Program
from bcimi.learning.csp import CSP
from bcimi.learning.spatial import POWER_FLOOR

SHRINKAGES = {"scm": "none", "cov": "none", "oas": "oas", "lwf": "ledoit-wolf"}


def loaded(module: str, name: str) -> Any:
    """Return a class for `isinstance`. If its library was not imported, it has no instances."""
    return getattr(sys.modules.get(module), name, ())


def inverse_root(matrices: Floats) -> Floats:
    """Return C^(-1/2) of each symmetric positive definite matrix."""
    values, axes = np.linalg.eigh(matrices)
    return axes / np.sqrt(values)[..., np.newaxis, :] @ axes.swapaxes(-1, -2)


def transformed(step: Any, program: Program, x: Floats) -> Iterator[Program]:
    """Yield the program followed by the step, if it is of a known kind. x is some of its input."""
    yield from (_of_table if x.ndim == 2 else _of_windows)(step, program, x)


def _of_table(step: Any, program: Program, x: Floats) -> Iterator[Program]:
    width = x.shape[1]
    if isinstance(step, StandardScaler | MinMaxScaler | MaxAbsScaler | RobustScaler):
        if not getattr(step, "clip", False):
            zero, one = step.transform(np.array([np.zeros(width), np.ones(width)]))
            yield program.mapped(sparse.diags_array(one - zero).tocsr(), zero)
    elif isinstance(step, SelectorMixin):
        yield program.mapped(sparse.eye_array(width).tocsr()[step.get_support(indices=True)])
    elif isinstance(step, PCA | TruncatedSVD | LinearDiscriminantAnalysis):
        zero = step.transform(np.zeros((1, width)))[0]  # a map is its values at the unit vectors
        units = (np.eye(min(512, width - k), width, k) for k in range(0, width, 512))
        yield program.mapped((np.vstack(list(map(step.transform, units))) - zero).T, zero)


def _of_windows(step: Any, program: Program, x: Floats) -> Iterator[Program]:
    """A window is a signal, or the covariance matrix that an earlier step made of it."""
    if isinstance(step, loaded("pyriemann.estimation", "Covariances")):
        if isinstance(step.estimator, str) and step.estimator in SHRINKAGES:
            if step.estimator == "cov":  # which divides by one sample less
                gain = np.sqrt(x.shape[2] / (x.shape[2] - 1))
                program = program.then(Stage("mix", weights=gain * np.eye(x.shape[1])))
            yield program.then(Stage("sample_covariance", shrinkage=SHRINKAGES[step.estimator]))
    elif isinstance(step, loaded("pyriemann.tangentspace", "TangentSpace")):
        whiteners = inverse_root(step.reference_[np.newaxis])
        yield program.then(Stage("log_map", whiteners=whiteners, distances=False))
    elif isinstance(step, loaded("pyriemann.spatialfilters", "CSP")):
        both = np.kron(step.filters_, step.filters_)
        powers = program.mapped(both[:: len(step.filters_) + 1]).then(Stage("log", floor=0.0))
        yield powers if step.log else program.mapped(both)
    elif isinstance(step, loaded("mne.decoding", "CSP")):
        program = program.then(Stage("mix", weights=step.filters_[: step.n_components]))
        if step.transform_into == "csp_space":
            yield program
        elif step.log in (None, True):
            yield program.then(Stage("window_power"), Stage("log", floor=0.0))
        else:
            scale = np.diag(1 / step.std_)
            yield program.then(Stage("window_power")).mapped(scale, -scale @ step.mean_)
    elif isinstance(step, CSP):
        n, mix = len(step.filters_), Stage("mix", weights=step.filters_)
        program = program.then(mix, Stage("sample_covariance", shrinkage="none"))
        diagonal = sparse.eye_array(n * n).tocsr()[:: n + 1]
        yield program.mapped(diagonal).then(Stage("log", floor=POWER_FLOOR))
