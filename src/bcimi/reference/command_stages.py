"""The stages from class probabilities to commands. Tables are as in `stages`."""

import numpy as np

from bcimi.reference.checks import Floats


def _logistic(x: float) -> float:
    return float(1 / (1 + np.exp(-x)))


def _as_odds(proba: Floats, rest: int) -> tuple[float, Floats]:
    """The log odds of any task, and each task's log probability less their mean."""
    proba = np.clip(proba, 1e-30, 1)
    tasks = np.delete(proba, rest)
    return float(np.log(tasks.sum() / proba[rest])), np.log(tasks) - np.log(tasks).mean()


def _contrast(which: Floats) -> float:
    return float(np.log(np.exp(which).mean()))


def _as_proba(any_task: float, which: Floats, rest: int) -> Floats:
    shares = np.exp(which - np.logaddexp.reduce(which))
    return np.insert(_logistic(any_task) * shares, rest, _logistic(-any_task))


def rest_baseline(
    proba: Floats,
    checks: Floats,
    *,
    rest: int,
    gains: Floats,
    contrasts: Floats,
    offsets: Floats,
    expected: Floats,
    resting: Floats,
    prior: float,
    memory: float,
    certainty: float = 0.0,
) -> Floats:
    """Probabilities whose log odds have lost the running mean of their excess over the expected."""
    out, windows, rests = np.full(proba.shape, np.nan), prior, prior
    any_shift, which_shift = 0.0, np.zeros(proba.shape[1] - 1)
    for k in np.flatnonzero(np.isfinite(proba).all(axis=1)):
        any_task, which = _as_odds(proba[k], rest)
        any_task = gains[0] * any_task + contrasts[0] * _contrast(which)
        which = gains[1] * which + np.delete(offsets, rest) - which_shift
        any_task += contrasts[1] * _contrast(which) + offsets[rest] - any_shift
        out[k] = _as_proba(any_task, which, rest)
        if checks[k, 0] == 0:
            at_rest, likeliest = out[k, rest], np.delete(out[k], rest).max()
            weight, share = (1 - likeliest**certainty, at_rest) if certainty else (at_rest, 1)
            windows, rests = min(windows + 1, memory), min(rests + weight, memory)
            any_shift += (any_task - expected[0] - expected[1] * (1 - at_rest)) / windows
            which_shift += weight * (which - share * np.delete(resting, rest)) / rests
    return out


def markov_filter(
    proba: Floats,
    *,
    rest: int,
    gains: Floats,
    starts: float,
    ends: float,
    limit: float,
) -> Floats:
    """The forward pass of a hidden Markov model that starts at rest."""
    n = proba.shape[1]
    moves = (1 - ends) * np.eye(n)
    moves[:, rest], moves[rest] = ends, starts / (n - 1)
    moves[rest, rest] = 1 - starts
    out, belief = np.full(proba.shape, np.nan), np.eye(n)[rest]
    for k, row in enumerate(proba):
        belief = belief @ moves
        if np.isfinite(row).all():
            any_task, which = _as_odds(row, rest)
            before, before_which = _as_odds(belief, rest)
            belief = out[k] = _as_proba(
                before + gains[0] * np.clip(any_task, -limit, limit),
                before_which + gains[1] * _logistic(any_task) * which,
                rest,
            )
    return out


def commands(
    *inputs: Floats,
    rest: int,
    threshold: float,
    dwell: int,
    refractory: int,
    rearm: float | None = None,
    rested: int = 1,
    lead: float | None = None,
    rates: Floats | None = None,
    log_odds: Floats | None = None,
) -> Floats:
    """The class of an event where one task has led for `dwell` windows, and elsewhere -1.

    The inputs are a strength and the scores; or the scores alone, which give the strength too.
    `rates` and `log_odds` count only once a stream's sensitivity is set.
    """
    scores = inputs[-1]
    tasks = np.where(np.arange(scores.shape[1]) == rest, -np.inf, scores)
    strength = inputs[0][:, 0] if len(inputs) > 1 else tasks.max(axis=1)
    leads = lead is None or tasks.max(axis=1) > lead * np.delete(scores, rest, axis=1).sum(axis=1)
    decisions = np.where((strength > threshold) & leads, tasks.argmax(axis=1), -1)
    events, awake = -np.ones(len(scores)), 0
    for k, decision in enumerate(decisions):
        start = k + 1 - max(dwell, 1)
        if decision >= 0 and start >= awake and (decisions[start : k + 1] == decision).all():
            events[k], awake = decision, k + 1 + refractory
            if rearm is not None:
                counts = np.cumsum(scores[k + 1 :, rest] > rearm)
                awake = max(awake, k + 1 + int(np.searchsorted(counts, rested)))
    return events[:, np.newaxis]
