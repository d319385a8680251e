"""Logistic regression on a few bounded weights, by Newton's method."""

import numpy as np

from bcimi._arrays import Bools, Floats, Integers

PRIOR = 0.01  # the precision of a weak Gaussian on each weight
MOST_STEPS, LEAST_GAIN = 100, 1e-12


def fit_logits(scores: Floats, codes: Integers, lows: Floats) -> Floats:
    """Return the w >= lows at which softmax(w @ scores) fits best.

    `scores` is (classes, weights, samples). A general optimiser would take ten times as long.
    """
    scores = np.ascontiguousarray(scores - scores[codes, :, np.arange(len(codes))].T)

    def loss(w: Floats) -> tuple[float, Floats]:
        logits = w @ scores
        odds = np.exp(logits - (top := logits.max(axis=0)))
        sums = odds.sum(axis=0)
        return PRIOR / 2 * w @ w + (np.log(sums) + top).sum(), odds / sums

    w = np.maximum(lows, 0.0)
    value, proba = loss(w)
    for _ in range(MOST_STEPS):
        weighted = scores * proba[:, np.newaxis]
        means = weighted.sum(axis=0)
        gradient = means.sum(axis=1) + PRIOR * w
        hessian = (weighted @ scores.swapaxes(1, 2)).sum(axis=0) - means @ means.T
        step = _direction(hessian + PRIOR * np.eye(len(w)), gradient, w <= lows)
        gain, falling = -gradient @ step, step < 0
        if gain < LEAST_GAIN * (1 + value):  # less than the loss could show
            return np.maximum(w + step, lows)
        length = ((lows - w)[falling] / step[falling]).min(initial=1.0)
        while True:
            trial = np.where((trial := w + length * step) < lows + 1e-12, lows, trial)
            if (found := loss(trial))[0] <= value - 1e-4 * length * gain or length < 1e-12:
                break
            length /= 2
        w, (value, proba) = trial, found
    return w


def _direction(hessian: Floats, gradient: Floats, at_bound: Bools) -> Floats:
    """Return Newton's step, in which no weight at its bound falls."""
    held = at_bound & (gradient > 0)
    while True:
        free = ~held
        step = -np.linalg.solve(np.outer(free, free) * hessian + np.diag(held), free * gradient)
        if not (leaving := at_bound & free & (step < 0)).any():
            return free * step
        held |= leaving
