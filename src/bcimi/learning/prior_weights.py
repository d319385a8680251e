"""The weights that a ridge regression is shrunk towards, in place of zero."""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats


@dataclass(frozen=True)
class PriorTrust:
    """How far the expected effects count. A person's own trials can bring that to nothing."""

    prior_correlation: float  # of their score with the class, in a typical person
    prior_trials: float  # that this counts for, beside the correlation in the person's own
    prior_half_life: float  # the trials at which it counts half. The ridge learns the rest

    def weights(self, x: Floats, truth: Floats, effects: Floats, trials: int) -> Floats:
        """Return (classes, features), from centred features and the classes' expected ones."""
        effects = effects - effects.mean(axis=0)
        scores, truth = x @ effects.T, truth - truth.mean(axis=0)
        scores -= scores.mean(axis=0)
        size, wanted = np.linalg.norm(scores), np.linalg.norm(truth)
        if not size * wanted > 0:
            return 0 * effects
        seen = trials * np.vdot(scores, truth) / size / wanted
        both = (seen + self.prior_trials * self.prior_correlation) / (trials + self.prior_trials)
        share = self.prior_half_life / (self.prior_half_life + trials)
        return np.asarray(share * max(both, 0) * wanted / size * effects)


def best_multiple(scores: Floats, truth: Floats, trials: int, reluctance: float) -> float:
    """Return how much of the start to keep, from 0 to 1, by the trials' likelihood.

    `scores` are held out: those without the start, and what it adds. Giving all of it up takes a
    gain of `reluctance` in the log likelihood.
    """
    own, added, wanted = (values - values.mean(axis=0) for values in (*scores, truth))
    rows, kept = np.reshape([own, added, wanted], (3, -1)), np.linspace(0, 1, 11)
    products, mixes = rows @ rows.T, np.c_[np.ones(len(kept)), kept]
    sizes = np.einsum("ki,ij,kj->k", mixes, products[:2, :2], mixes) * products[2, 2]
    explained = np.maximum(mixes @ products[2, :2], 0) ** 2 / (sizes + 1e-300)
    likelihoods = -trials / 2 * np.log(np.maximum(1 - explained, 1e-9))
    return float(kept[np.argmax(likelihoods - reluctance * (1 - kept) ** 2)])
