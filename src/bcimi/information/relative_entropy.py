"""Relative entropy between Gaussian mixtures (Ahn, Kang and Jun 2011)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_finite, check_count
from bcimi.information import mixtures
from bcimi.information.kde import nats_per_unit


def relative_entropy(
    a: ArrayLike,
    b: ArrayLike,
    *,
    n_components: int | str = "bic",
    random_state: int | None = 0,
    base: float | None = None,
) -> float:
    """Estimate D(a || b), the mean under a of log(p_a / p_b), from a mixture fitted to each sample.

    The result does not depend on the unit. It is biased upward: two samples of one distribution
    give more than 0.

    Parameters
    ----------
    a, b : array-like, shape (n_samples,) or (n_samples, n_dimensions)
        The two samples, whose sizes may differ.
    n_components : "bic" or int, default="bic"
        Of each Gaussian mixture. "bic" adds components, up to 4 and one for each 20 samples, for as
        long as the Bayesian information criterion falls.
    random_state : int or None, default=0
        Seeds the fit; and the integration, which is quasi-random above one dimension.
    base : float, default=None
        Of the logarithm. None gives nats, and 2 gives bits.

    Returns
    -------
    float
        The Kullback-Leibler divergence, at least 0.

    References
    ----------
    S. Ahn, S. Kang and S. C. Jun, "How much features in brain-computer interface are
    discriminative? Quantitative measure by relative entropy" (2011).

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> a = np.random.default_rng(0).normal(size=2000)
    >>> round(bcimi.relative_entropy(a, a + 2))  # 2^2 / 2
    2
    """
    unit = nats_per_unit(base)
    first, second = _as_sample(a, "a"), _as_sample(b, "b")
    if first.shape[1] != second.shape[1]:
        raise ValueError(f"a has {first.shape[1]} dimensions, but b has {second.shape[1]}")
    size = np.maximum(np.abs(first).max(axis=0), np.abs(second).max(axis=0))
    p, q = (_fit(x / size, n_components, random_state) for x in (first, second))
    if first.shape[1] == 1:
        lines = (mixtures.Mixtures(w[None], m.T, c.reshape(1, -1)) for w, m, c in (p, q))
        return float(mixtures.divergence(next(lines), next(lines), 4001)[0]) / unit
    return max(0.0, _divergence(p, q, random_state)) / unit


Mixture = tuple[Floats, Floats, Floats]  # weights, means and covariances


def _as_sample(values: ArrayLike, name: str) -> Floats:
    x = as_finite(values, name)
    x = x[:, np.newaxis] if x.ndim == 1 else x
    if x.ndim != 2 or not 0 < x.shape[1] < len(x) - 1:
        raise ValueError(
            f"{name} must be (samples,) or (samples, dimensions), with at least 2 more samples "
            f"than dimensions, but has shape {np.shape(values)}"
        )
    span = np.ptp(x, axis=0)
    if not span.all() or np.linalg.matrix_rank((x - x[0]) / span, 1e-7) < x.shape[1]:
        raise ValueError(f"{name} is constant in some direction, so it has no density")
    return x


def _fit(x: Floats, n_components: int | str, random_state: int | None) -> Mixture:
    """Standardise first, because scikit-learn's floor on the covariance is absolute."""
    from sklearn.mixture import GaussianMixture

    mean, spread = x.mean(axis=0), x.std(axis=0)
    z = (x - mean) / spread
    distinct = len(np.unique(z, axis=0))

    def mixture(k: int) -> Any:
        floor = mixtures.VARIANCE_FLOOR if k > 1 else 0.0
        return GaussianMixture(k, reg_covar=floor, max_iter=500, random_state=random_state).fit(z)

    if n_components == "bic":
        best = mixture(1)
        most = min(len(z) // mixtures.SAMPLES_PER_COMPONENT, mixtures.MOST_COMPONENTS, distinct)
        for k in range(2, most + 1):
            if (rival := mixture(k)).bic(z) >= best.bic(z):
                break
            best = rival
    else:
        best = mixture(check_count(n_components, "n_components, unless it is 'bic',", 1, distinct))
    return best.weights_, mean + spread * best.means_, best.covariances_ * np.outer(spread, spread)


def _divergence(p: Mixture, q: Mixture, random_state: int | None) -> float:
    from scipy.special import logsumexp
    from scipy.stats import qmc

    def log_density(mixture: Mixture, x: Floats) -> Floats:
        terms = []
        for weight, mean, covariance in zip(*mixture, strict=True):
            root = np.linalg.cholesky(covariance)
            squares = (np.linalg.solve(root, (x - mean).T) ** 2).sum(axis=0)
            terms.append(np.log(weight) - np.log(root.diagonal()).sum() - squares / 2)
        return logsumexp(terms, axis=0)  # less a constant that p and q share

    # The nodes get exactly the normal's first two moments, so two Gaussians come out exact.
    z = qmc.MultivariateNormalQMC(np.zeros(p[1].shape[1]), seed=random_state).random(1 << 14)
    z -= z.mean(axis=0)
    z = np.linalg.solve(np.linalg.cholesky(z.T @ z / len(z)), z.T).T
    total = 0.0
    for weight, mean, covariance in zip(*p, strict=True):
        x = mean + z @ np.linalg.cholesky(covariance).T
        total += weight * (log_density(p, x) - log_density(q, x)).mean()
    return float(total)
