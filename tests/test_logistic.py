import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax
from support import rng

from bcimi.learning.logistic import PRIOR, fit_logits


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("effect", [-1, 0, 1, 30])
def test_it_ends_at_least_as_low_as_a_general_optimiser(seed, effect):
    codes, scores = rng(seed).integers(3, size=200), rng(seed + 9).normal(size=(3, 3, 200))
    scores[codes, 0, np.arange(200)] += effect
    scores[:, 1] += (seed - 4) * scores[:, 0]
    lows = np.array([0.01, 0, -np.inf])

    def loss(w):
        return PRIOR / 2 * w @ w - log_softmax(w @ scores, axis=0)[codes, np.arange(200)].sum()

    expected = minimize(loss, np.ones(3), bounds=[(low, None) for low in lows], tol=1e-14)
    assert ((found := fit_logits(scores, codes, lows)) >= lows).all()
    assert loss(found) <= expected.fun + 1e-9
