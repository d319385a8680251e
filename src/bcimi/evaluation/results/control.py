"""Scores of a continuous decoder with classes: its signal, its probabilities and its commands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from bcimi._arrays import Floats, Integers
from bcimi._names import REST, listed
from bcimi.evaluation.folds.plan import Plan
from bcimi.evaluation.results.evaluation import Evaluation
from bcimi.evaluation.results.recommendation import Recommendation, recommend
from bcimi.evaluation.scores.chance import Chance, Interval, mean_of_folds, resampled, shuffle_test
from bcimi.evaluation.scores.commands import resampled_commands
from bcimi.evaluation.scores.confusion import class_scores, confusion_table
from bcimi.evaluation.scores.courses import transfer_rate
from bcimi.evaluation.scores.events import EventScore
from bcimi.evaluation.scores.verdict import FAR_BELOW, Verdict
from bcimi.evaluation.scores.windows import ScoredWindows
from bcimi.information.auc import auc_by_trial
from bcimi.recording.selection import TASK

LOW_FPR = 0.1


@dataclass(frozen=True)
class MethodScore:
    """Means over the folds. The p-values are of paired t-tests against the decoder itself."""

    auc: float
    auc_low_fpr: float
    bits: float
    fold_aucs: list[float]
    fold_aucs_low_fpr: list[float]
    p: float
    p_low_fpr: float
    tpr_at_2_percent: float
    tpr: float
    fpr: float
    events: EventScore


@dataclass(frozen=True, eq=False, repr=False)
class ControlEvaluation(Evaluation):
    """The `Evaluation` of a self-paced decoder, a switch, or any continuous decoder with classes.

    Windows are scored if they are valid and lie within one state. Scores are means over the folds.

    Attributes
    ----------
    auc : float
        Of the control signal, over pairs of states. `chance` tests this.
    auc_low_fpr : float
        The mean true-positive rate at false-positive rates up to 10%.
    auc_from_proba : float
        With each pair of states ranked by the ratio of its two probabilities.
    auc_sensorimotor : float
        `auc` of the same decoder on the FC, C and CP rows alone, or NaN.
    bits, max_bits : float
        A bounded estimate of the signal's information about the state, and the states' entropy.
    transfer_bits : float
        Wolpaw's bits a window, from the mean recall of the states.
    confusion, class_scores : pandas.DataFrame
        The scored windows, true states by likeliest ones; and each state's `count`, `recall`,
        `precision` and `f1`. None for a decoder of several tasks without probabilities.
    unscored_pairs : list of (str, str)
        The states that no fold tests together. No AUC counts those pairs.
    events : EventScore
        Every command that the stream raised, as `metrics.score_events` counts them.
    events_chance : Chance
        The share of trials caught, against the same commands at random times.
    recommendation : Recommendation or None
        The commands that this person can use. It may fit each fold again, when it is first read. It
        is None for a decoder without `parts.Commands`, such as a published one or a switch.
    trade_off : dict of float to EventScore
        `events` at other values of the decoder's `false_events`. Empty if it has no
        `sweep_commands`.
    methods : dict of str to MethodScore
        The decoder and its baselines.
    choices : list of str
        What each fold's calibration chose.
    classes : list of str
    trials : dict of str to int, or int
        The tested trials of each task; for a switch, their number.
    windows : dict of str to int
        The scored windows of each class.
    rejected_share : float
        Of the windows within one state, those that were invalid.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(ch_names=["C3", "Cz", "C4"], random_state=k) for k in (1, 2)]
    >>> result = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs)
    >>> result.classes, result.auc > result.chance.limit
    (['left', 'rest', 'right'], True)
    """

    _KIND = "control"

    classes: list[str]
    trials: dict[str, int] | int
    windows: dict[str, int]
    rejected_share: float
    auc: float
    auc_low_fpr: float
    auc_from_proba: float
    auc_sensorimotor: float
    bits: float
    max_bits: float
    events: EventScore
    events_chance: Chance
    trade_off: dict[float, EventScore]
    methods: dict[str, MethodScore]
    choices: list[str]
    _scored: dict[str, list[ScoredWindows]]
    _own: list[ScoredWindows]
    _plan: Plan

    @property
    def confusion(self) -> Any:
        """True states by likeliest ones, in windows."""
        decided = [fold.decided() for fold in self._own]
        if any(own is None for own in decided):
            return None
        true = np.concatenate([fold.codes for fold in self._own])
        return confusion_table(self.classes, true, np.concatenate(list(map(np.asarray, decided))))

    @property
    def class_scores(self) -> Any:
        """Each state's recall, precision and F1."""
        return None if (confusion := self.confusion) is None else class_scores(confusion)

    @property
    def transfer_bits(self) -> float:
        """Wolpaw's bits a window."""
        if (scores := self.class_scores) is None:
            return np.nan
        return float(transfer_rate(scores.recall.mean(), len(self.classes)))

    @property
    def unscored_pairs(self) -> list[tuple[str, str]]:
        """The states that no fold tests together."""
        tested = [set(fold.labels.tolist()) for fold in self._own]
        pairs = combinations(self.classes, 2)
        return [pair for pair in pairs if not any(set(pair) <= own for own in tested)]

    @property
    def recommendation(self) -> Recommendation | None:
        """The commands that this person can use."""
        return self._recommendation

    @cached_property
    def _recommendation(self) -> Recommendation | None:
        return recommend(self._plan, self._own, next(iter(self._scored)))

    def __repr__(self) -> str:
        return (
            f"<ControlEvaluation: {self.verdict.level}; AUC {self.auc:.2f} (p = "
            f"{self.chance.p:.3f}), {self.events.hits} of {self.events.trials} trials caught by "
            f"{self.events.commands} commands>"
        )


def on_unscored(pairs: list[tuple[str, str]]) -> str:
    """Return what is said of `unscored_pairs`."""
    return (
        f"The AUCs leave out each pair of classes that never lies in the same run or test fold: "
        f"{listed([' and '.join(pair) for pair in pairs])}. Those may not be told apart; see the "
        "confusion, and record them in the same run."
    )


def summarise(
    plan: Plan, own: list[ScoredWindows], methods: dict[str, list[ScoredWindows]]
) -> ControlEvaluation:
    """`methods` are the decoder's baselines, with the decoder among them."""
    classes, events = own[0].classes, sum((fold.events for fold in own), EventScore())
    chance, draws = _resampled_aucs(own, plan.spread(own[0].fold.decoder))
    counts = np.bincount(np.concatenate([fold.codes for fold in own]), minlength=len(classes))
    shares, rejected = counts[counts > 0] / counts.sum(), sum(fold.rejected for fold in own)
    trials, events_chance, command_draws = resampled_commands(
        [pair for s in own for pair in zip(s.fold.outputs, s.commands, strict=True)]
    )
    score = _method(own, own)
    from_proba = float(np.mean([fold.auc_from_proba() for fold in own]))
    values = {
        "auc": score.auc,
        "auc_from_proba": from_proba,
        "caught": events.caught,
        "useful": events.useful,
    }
    draws |= command_draws
    sizes, fewest = (
        {"caught": events.trials, "useful": events.commands},
        min(trials.values(), default=1),
    )
    sweeps = [fold.trade_off(plan.window) for fold in own]
    # With the tasks' labels swapped, the signal may still tell any task from rest.
    guess = 1 / max(len(classes) - 1, 1)
    swapped = stats.binom.cdf(events.hits, events.hits + events.wrong, guess) <= FAR_BELOW / 10
    return ControlEvaluation(
        protocol=plan.protocol,
        verdict=Verdict.of_commands(chance, events, events_chance.mean * events.trials, swapped),
        chance=chance,
        intervals={
            name: Interval.of_share(draws[name], sizes.get(name, fewest)) for name in values
        },
        fold_scores=list(map(_fold_scores, own)),
        folds=[scored.fold for scored in own],
        _runs=plan.runs,
        _draws={name: (value, draws[name]) for name, value in values.items()},
        classes=classes,
        trials=sum(trials.values()) if set(classes) == {REST, TASK} else trials,
        windows=dict(zip(classes, counts.tolist(), strict=True)),
        rejected_share=rejected / (rejected + int(counts.sum())),
        auc=score.auc,
        auc_low_fpr=score.auc_low_fpr,
        auc_from_proba=from_proba,
        auc_sensorimotor=np.nan,
        bits=score.bits,
        max_bits=float(-shares @ np.log2(shares)),
        events=events,
        events_chance=events_chance,
        trade_off={k: sum((one[k] for one in sweeps), EventScore()) for k in sweeps[0]},
        methods={name: _method(folds, own) for name, folds in methods.items()},
        choices=[getattr(scored.fold.decoder, "choices_", "") for scored in own],
        _scored=methods,
        _own=own,
        _plan=plan,
    )


def _fold_scores(scored: ScoredWindows) -> dict[str, Any]:
    events = scored.events
    return {
        "fold": scored.fold.name,
        "auc": scored.auc(),
        "auc_from_proba": scored.auc_from_proba(),
        "bits": scored.bits(),
        **{
            k: getattr(events, k)
            for k in ("trials", "commands", "caught", "useful", "false_per_minute")
        },
        "windows": len(scored.codes),
        "rejected": scored.rejected,
    }


def _method(folds: list[ScoredWindows], own: list[ScoredWindows]) -> MethodScore:
    full, low = ([fold.auc(limit) for fold in folds] for limit in (1.0, LOW_FPR))
    at_few, tpr, fpr = np.mean([fold.rates() for fold in folds], axis=0).tolist()
    return MethodScore(
        float(np.mean(full)),
        float(np.mean(low)),
        float(np.mean([fold.bits() for fold in folds])),
        full,
        low,
        _paired_p(full, [fold.auc() for fold in own]),
        _paired_p(low, [fold.auc(LOW_FPR) for fold in own]),
        at_few,
        tpr,
        fpr,
        sum((fold.events for fold in folds), EventScore()),
    )


def _paired_p(first: list[float], second: list[float]) -> float:
    """Return the two-sided p-value of a paired t-test; NaN if the differences do not vary."""
    if len(first) < 2 or np.ptp(np.subtract(first, second)) < 1e-12:
        return np.nan
    return float(stats.ttest_rel(first, second).pvalue)


def _resampled_aucs(folds: list[ScoredWindows], spread: float) -> tuple[Chance, dict[str, Floats]]:
    """Shuffle and resample whole trials, and whole stretches of rest."""
    every = np.concatenate([fold.trials for fold in folds])
    trials, trial_of = np.unique(every, axis=0, return_inverse=True)
    labels = np.empty(len(trials), np.intp)
    labels[trial_of.ravel()] = np.concatenate([fold.codes for fold in folds])
    parts = np.split(trial_of.ravel(), np.cumsum([len(fold.codes) for fold in folds])[:-1])

    def of_control(labellings: Integers, counts: Floats | None = None) -> Floats:
        return mean_of_folds(
            [
                auc_by_trial(
                    f.control,
                    part,
                    np.array(list(map(f.order.index, f.classes)))[labellings],
                    counts,
                )
                for f, part in zip(folds, parts, strict=True)
            ]
        )

    real, counts = labels[np.newaxis], resampled(labels)
    of_proba = [
        np.full(len(counts), np.nan)
        if f.proba is None
        else auc_by_trial(f.proba, part, real, counts)
        for f, part in zip(folds, parts, strict=True)
    ]
    draws = {"auc": of_control(real, counts), "auc_from_proba": mean_of_folds(of_proba)}
    return shuffle_test(of_control, labels, trials[:, 0], spread), draws
