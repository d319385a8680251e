"""Scores of a decoder of velocity: how well its output points to the target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bcimi._arrays import Floats, Integers
from bcimi.evaluation.folds.plan import Plan
from bcimi.evaluation.results.evaluation import Evaluation
from bcimi.evaluation.scores.chance import Chance, Interval, mean_of_folds, resampled, shuffle_test
from bcimi.evaluation.scores.velocities import ScoredVelocities
from bcimi.evaluation.scores.verdict import Verdict
from bcimi.learning.tables import standardised
from bcimi.recording.cursor_task import find_trials

LEAST_R2 = 1e-3  # what a lower r^2 counts as in a ratio


@dataclass(frozen=True)
class CursorScore:
    """r^2 as means over the folds, and its gain over the first method with a 95% interval."""

    r2: float
    r2_by_axis: dict[str, float]
    fold_r2s: list[float]
    gain: float
    gain_low: float
    gain_high: float
    r2_streamed: float
    fold_r2s_streamed: list[float]


@dataclass(frozen=True, eq=False, repr=False)
class CursorEvaluation(Evaluation):
    """The `Evaluation` of a decoder of velocity.

    Each r^2 is the squared correlation of output and goal, or 0 if that is negative, as a mean over
    the folds and the axes. `chance` tests how each trial's mean output follows its target.

    Attributes
    ----------
    r2_streamed : float
        Of what the stream emits, window by window.
    r2_trial_mean : float
        Of one value for each whole trial. No stream emits that, and it is far higher.
    r2 : float
        `r2_trial_mean` if `training` is "trials", and otherwise `r2_streamed`.
    towards_target : float
        The share of the windows that move the cursor nearer its goal. Chance is 0.5.
    method, training : str
        The decoder's method, and whether it learned from "trials" or "windows".
    methods : dict of str to CursorScore
        The decoder and its baselines.
    delays : list of float or None
        What each fold chose, in seconds.
    trials : int
        Those that were tested.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate_cursor(n_trials=12, random_state=k) for k in (1, 2)]
    >>> result = bcimi.evaluate(bcimi.CursorDecoder(method="lasso"), runs, baselines=False)
    >>> result.towards_target > 0.5
    True
    """

    _KIND = "cursor"

    training: str
    trials: int
    method: str
    r2: float
    r2_streamed: float
    r2_trial_mean: float
    towards_target: float
    delays: list[float | None]
    methods: dict[str, CursorScore]
    _scored: list[ScoredVelocities]

    def __repr__(self) -> str:
        return (
            f"<CursorEvaluation: {self.verdict.level}; streamed r^2 {self.r2_streamed:.2f} "
            f"(p = {self.chance.p:.3f}), {self.towards_target:.0%} of steps towards the target>"
        )


def summarise(
    plan: Plan, own: list[ScoredVelocities], methods: dict[str, list[ScoredVelocities]]
) -> CursorEvaluation:
    """`methods` are the decoder's baselines, with the decoder among them."""
    decoder = own[0].fold.decoder
    training = getattr(decoder, "training_", "windows")
    streamed, by_trial = (_by_fold(own, of) for of in ("windows", "trials"))
    if np.isnan(streamed).all():
        raise ValueError("no test session has targets that differ along an axis that training had")
    chance, draws = _shuffled(own, plan.spread(decoder)), _resampled(own)
    towards = float(np.concatenate([fold.towards() for fold in own]).mean())
    values = {"r2_streamed": float(np.nanmean(streamed)), "towards_target": towards}
    reference = _by_fold(next(iter(methods.values())), training)
    return CursorEvaluation(
        protocol=plan.protocol,
        verdict=Verdict.of(chance, towards, 0.5),
        chance=chance,
        intervals={
            name: Interval.of_share(draws[name], sum(len(s.trial_means.features) for s in own))
            for name in values
        },
        fold_scores=[
            {
                "fold": s.fold.name,
                "r2_streamed": float(a),
                "r2_trial_mean": float(b),
                "towards_target": float(s.towards().mean()),
                "trials": len(s.trial_means.features),
            }
            for s, a, b in zip(own, streamed, by_trial, strict=True)
        ],
        folds=[scored.fold for scored in own],
        _runs=plan.runs,
        _draws={name: (value, draws[name]) for name, value in values.items()},
        training=training,
        trials=len({key for fold in own for key in _trial_keys(fold)}),
        method=getattr(decoder, "method", next(iter(methods))),
        r2=float(np.nanmean(by_trial if training == "trials" else streamed)),
        r2_streamed=values["r2_streamed"],
        r2_trial_mean=float(np.nanmean(by_trial)),
        towards_target=towards,
        delays=[getattr(scored.fold.decoder, "delay_", None) for scored in own],
        methods={name: _method(folds, training, reference) for name, folds in methods.items()},
        _scored=own,
    )


def _trial_keys(scored: ScoredVelocities) -> list[tuple[int, int]]:
    """The run and the number in it of each scored trial, so that folds agree on which is which."""
    keys, means = [], scored.trial_means
    for k, out in enumerate(scored.fold.outputs):
        starts = [trial.start for trial in find_trials(out.run)]
        shift = round(out.stretch.start * out.run.sfreq) + 1
        own = [shift + means.trials[j].start for j in means.trial_of[means.session_of == k]]
        keys += [(out.stretch.run, j) for j in np.searchsorted(starts, own, "right").tolist()]
    return keys


def _by_fold(folds: list[ScoredVelocities], of: str) -> Floats:
    return mean_of_folds(list(np.transpose([fold.r2(of) for fold in folds])))


def gain(own: Floats, reference: Floats) -> tuple[float, float, float]:
    """Return the geometric mean of the ratios of r^2, less 1, and its 95% t interval."""
    logs = np.log(np.maximum(own, LEAST_R2) / np.maximum(reference, LEAST_R2))
    logs = logs[np.isfinite(logs)]
    half = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs) if len(logs) > 1 else np.nan
    mean, low, high = np.expm1(logs.mean() + np.array([0, -half, half])).tolist()
    return mean, low, high


def _method(folds: list[ScoredVelocities], training: str, reference: Floats) -> CursorScore:
    own, streamed = _by_fold(folds, training), _by_fold(folds, "windows")
    by_axis = zip(
        "xy", mean_of_folds([np.array(fold.r2(training)) for fold in folds]).tolist(), strict=True
    )
    return CursorScore(
        float(np.nanmean(own)),
        {axis: r2 for axis, r2 in by_axis if np.isfinite(r2)},
        own[np.isfinite(own)].tolist(),
        *gain(own, reference),
        float(np.nanmean(streamed)),
        streamed[np.isfinite(streamed)].tolist(),
    )


def _shuffled(folds: list[ScoredVelocities], spread: float) -> Chance:
    """Correlate each trial's mean output with its own direction, and with other trials'."""
    means = [fold.windows.means() for fold in folds]
    parts = [
        (standardised(m.features)[0], standardised(m.goals(f.axes, None))[0])
        for m, f in zip(means, folds, strict=True)
    ]
    owner = np.repeat(np.arange(len(parts)), [len(aims) for _, aims in parts])

    def agreement(labellings: Integers) -> Floats:
        total = sum(
            np.einsum("ta,pta->p", outputs, aims[labellings[:, owner == k]])
            for k, (outputs, aims) in enumerate(parts)
        )
        return np.asarray(total) / max(sum(float((aims**2).sum()) for _, aims in parts), 1)

    keys = [key for fold in folds for key in _trial_keys(fold)]
    spread *= np.sqrt(len(keys) / len(set(keys)))  # a trial that is tested again says no more
    return shuffle_test(
        agreement, np.concatenate([np.arange(len(a)) for _, a in parts]), owner, spread
    )


def _resampled(folds: list[ScoredVelocities]) -> dict[str, Floats]:
    """Each score is a ratio of sums over windows, so each trial's sums are formed once."""
    keys = [key for fold in folds for key in _trial_keys(fold)]
    distinct, trial_of = np.unique(keys, axis=0, return_inverse=True)
    counts = resampled(distinct[:, 0])[:, trial_of.ravel()]
    by_fold = np.split(counts, np.cumsum([len(f.trial_means.features) for f in folds])[:-1], axis=1)
    r2s, (towards, windows) = [], np.zeros((2, len(counts)))
    for fold, own in zip(folds, by_fold, strict=True):
        x, y = standardised(fold.windows.features)[0], standardised(fold.goals)[0]
        firsts = np.unique(fold.windows.trial_of, return_index=True)[1]
        terms = np.ones((len(x), 1)), fold.towards()[:, np.newaxis], x, y, x * y, x * x, y * y
        n, nearer, sx, sy, sxy, sxx, syy = (own @ np.add.reduceat(term, firsts) for term in terms)
        with np.errstate(invalid="ignore", divide="ignore"):
            goal_variance = np.where(n * syy - sy**2 > 1e-9 * n**2, n * syy - sy**2, np.nan)
            r = (n * sxy - sx * sy) / np.sqrt(np.maximum(n * sxx - sx**2, 1e-300) * goal_variance)
        r2s.append(mean_of_folds(list(np.maximum(r, 0).T ** 2)))
        towards, windows = towards + nearer[:, 0], windows + n[:, 0]
    return {"r2_streamed": mean_of_folds(r2s), "towards_target": np.asarray(towards / windows)}
