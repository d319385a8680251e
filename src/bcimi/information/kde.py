"""Entropy and mutual information from a Gaussian kernel density (Zhang and Guan 2010)."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import (
    Floats,
    Integers,
    as_finite,
    as_floats,
    as_labels,
    check_choice,
    check_number,
)
from bcimi._core import native

# The kernel's variance is (4 / 3n)^exponent var(z).
BANDWIDTH_EXPONENTS = {"zhang": 0.1, "silverman": 0.4}
METHODS = ("auto", "exact", "fast")


def bandwidth_rule(bandwidth: str | float) -> tuple[float, float]:
    """Return the factor and exponent of zeta = factor (4 / 3n)^exponent."""
    if isinstance(bandwidth, str):
        return 1.0, BANDWIDTH_EXPONENTS[check_choice(bandwidth, "bandwidth", BANDWIDTH_EXPONENTS)]
    return check_number(bandwidth, "bandwidth", 1e-8, 1e8, closed=True), 0.0


def nats_per_unit(base: float | None) -> float:
    """Return what an entropy in nats is divided by, for logarithms to that base."""
    return 1.0 if base is None else float(np.log(check_number(base, "base", 1)))


@overload
def kde_entropy(
    z: ArrayLike,
    *,
    bandwidth: str | float = ...,
    method: str = ...,
    gradient: Literal[False] = ...,
    base: float | None = ...,
) -> float: ...
@overload
def kde_entropy(
    z: ArrayLike,
    *,
    bandwidth: str | float = ...,
    method: str = ...,
    gradient: Literal[True],
    base: float | None = ...,
) -> tuple[float, Floats]: ...
def kde_entropy(
    z: ArrayLike,
    *,
    bandwidth: str | float = "zhang",
    method: str = "auto",
    gradient: bool = False,
    base: float | None = None,
) -> float | tuple[float, Floats]:
    """Estimate the differential entropy of a sample: H = -mean(log p(z)), eq. 20.

    p is the mean of Gaussians of variance zeta var(z), one on each sample.

    Parameters
    ----------
    z : array-like, shape (n_samples,)
        Finite, and not all equal.
    bandwidth : {"zhang", "silverman"} or float, default="zhang"
        The factor zeta: ``(4 / 3n)^0.1`` as in eq. 19, the normal-optimal ``(4 / 3n)^0.4``, or the
        number.
    method : {"auto", "exact", "fast"}, default="auto"
        All pairs, or linear time with the same digits. "auto" takes the quicker.
    gradient : bool, default=False
        Also return the derivative, which takes in that the bandwidth moves with z.
    base : float, default=None
        Of the logarithm. None gives nats, and 2 gives bits.

    Returns
    -------
    entropy : float
        The estimate.
    slopes : ndarray, shape (n_samples,)
        Its derivative by each sample. Only with `gradient`.

    References
    ----------
    H. Zhang and C. Guan, "A maximum mutual information approach for constructing a 1D continuous
    control signal at a self-paced brain-computer interface", J. Neural Eng. 7 (2010) 056009.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> z = np.random.default_rng(0).normal(size=10_000)
    >>> round(bcimi.kde_entropy(z, bandwidth="silverman"), 1)  # log(2 pi e) / 2
    1.4
    """
    z = np.ascontiguousarray(as_floats(z, "z", "samples"))
    unit = nats_per_unit(base)
    slopes = np.empty(len(z)) if gradient else None
    entropy = native.kde_entropy(z, *bandwidth_rule(bandwidth), _method_code(method), slopes)
    return _in_units(entropy, slopes, unit)


@overload
def mutual_information(
    z: ArrayLike,
    y: ArrayLike,
    *,
    bandwidth: str | float = ...,
    method: str = ...,
    gradient: Literal[False] = ...,
    base: float | None = ...,
) -> float: ...
@overload
def mutual_information(
    z: ArrayLike,
    y: ArrayLike,
    *,
    bandwidth: str | float = ...,
    method: str = ...,
    gradient: Literal[True],
    base: float | None = ...,
) -> tuple[float, Floats]: ...
def mutual_information(
    z: ArrayLike,
    y: ArrayLike,
    *,
    bandwidth: str | float = "zhang",
    method: str = "auto",
    gradient: bool = False,
    base: float | None = None,
) -> float | tuple[float, Floats]:
    """Estimate what a signal says about its labels: ``I = H(z) - sum P(c) H(z | c)``, eq. 22.

    Each H is `kde_entropy`. This is an objective to maximise, and grows without bound as the
    classes part. For a score that cannot exceed the labels' entropy, use
    `bcimi.metrics.information`.

    Parameters
    ----------
    z : array-like, shape (n_samples,)
        The signal.
    y : array-like, shape (n_samples,)
        The labels. Each class has its own bandwidth, so each needs two samples that differ.
    bandwidth : {"zhang", "silverman"} or float, default="zhang"
        The factor zeta: ``(4 / 3n)^0.1`` as in eq. 19, the normal-optimal ``(4 / 3n)^0.4``, or the
        number.
    method : {"auto", "exact", "fast"}, default="auto"
        All pairs, or linear time with the same digits. "auto" takes the quicker.
    gradient : bool, default=False
        Also return the derivative, which takes in that the bandwidth moves with z.
    base : float, default=None
        Of the logarithm. None gives nats, and 2 gives bits.

    Returns
    -------
    information : float
        The estimate.
    slopes : ndarray, shape (n_samples,)
        Its derivative by each sample. Only with `gradient`.

    References
    ----------
    H. Zhang and C. Guan, "A maximum mutual information approach for constructing a 1D continuous
    control signal at a self-paced brain-computer interface", J. Neural Eng. 7 (2010) 056009.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> y = np.arange(1000) % 2
    >>> z = np.random.default_rng(0).normal(size=1000) + 10 * y
    >>> information, slopes = bcimi.mutual_information(z, y, gradient=True)
    >>> information > 1, slopes.shape
    (True, (1000,))
    """
    z = np.ascontiguousarray(as_floats(z, "z", "samples"))
    classes, codes = as_labels(y, len(z))
    unit, rule, code = nats_per_unit(base), bandwidth_rule(bandwidth), _method_code(method)
    slopes = np.empty(len(z)) if gradient else None
    try:
        information = native.mutual_information(
            z, codes.astype(np.int32), len(classes), *rule, code, slopes
        )
    except ValueError:
        if np.ptp(as_finite(z, "z")) > 0:
            for c, label in enumerate(classes.tolist()):
                if np.ptp(z[codes == c]) == 0:
                    raise ValueError(
                        f"z is constant over the {np.sum(codes == c)} sample(s) of class "
                        f"{label!r}; each class needs at least 2 samples that differ"
                    ) from None
        raise
    return _in_units(information, slopes, unit)


def coded_information(
    z: Floats, codes: Integers, bandwidth: str | float = "zhang", slopes: Floats | None = None
) -> float:
    """`mutual_information` for a fit's inner loop: each class has samples that differ."""
    rule, labels = bandwidth_rule(bandwidth), codes.astype(np.int32)
    return native.mutual_information(
        np.ascontiguousarray(z), labels, labels.max() + 1, *rule, 0, slopes
    )


def gauss_transform(u: Floats, weights: Floats) -> Floats:
    """For each point, the weighted sum of unit Gaussians on all points, in linear time."""
    sums = np.empty(len(u))
    native.gauss_transform(np.ascontiguousarray(u), np.ascontiguousarray(weights), sums)
    return sums


def _method_code(method: str) -> int:
    return METHODS.index(check_choice(method, "method", METHODS))


def _in_units(value: float, slopes: Floats | None, unit: float) -> float | tuple[float, Floats]:
    if slopes is None:
        return value / unit
    if unit != 1:
        slopes /= unit
    return value / unit, slopes
