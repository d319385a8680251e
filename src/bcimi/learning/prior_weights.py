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
