"""Scores of a decoder of cued trials: when the classes separate, and by how many bits."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.evaluation.folds.outputs import FoldResult, HeldOut
from bcimi.evaluation.folds.plan import Plan
from bcimi.evaluation.results.evaluation import Evaluation
from bcimi.evaluation.scores import courses
from bcimi.evaluation.scores.chance import Chance, Interval, resampled, shuffle_test
from bcimi.evaluation.scores.confusion import class_scores, confusion_table
from bcimi.evaluation.scores.events import EventScore
from bcimi.evaluation.scores.verdict import Verdict
from bcimi.learning.fitting import TooLittleData

POINTS_PER_SECOND = 32


@dataclass(frozen=True, eq=False)
class Courses:
    """One value for each of `times`, in seconds from the cue."""

    times: Floats
    error: Floats
    kappa: Floats
    bits: Floats
    bits_competition: Floats
    bits_bounded: Floats
    lda_error: Floats
    lda_error_training: Floats


@dataclass(frozen=True, eq=False, repr=False)
class TrialEvaluation(Evaluation):
    """The `Evaluation` of a cued decoder, or of any classifier of trials.

    Times are in seconds from the cue. Scores pool the folds' trials.

    Attributes
    ----------
    error, kappa : float
        At `decision_time`. `chance` tests the accuracy, 1 - `error`.
    decision_time : float
        The median of the folds', which their training data chose.
    transfer_bits, transfer_bits_per_minute : float
        Wolpaw's bits a trial, from `error`; and a minute, at the median time between the cues.
    kappa_chance : Chance
        `chance`, with its `mean` and `limit` on kappa's scale.
    confusion, class_scores : pandas.DataFrame
        The tested trials, true classes by decided ones; and each class's `count`, `recall`,
        `precision` and `f1`.
    events : EventScore
        The decisions that the stream raised. An invalid trial raises none.
    lowest_error, peak_bits, peak_time : float
        At the best moments, which are picked with hindsight.
    peak_bits_competition, peak_bits_bounded, bits_per_second : float
        The same by other formulas; see `metrics.information_course`.
    courses : Courses
        Those scores at each of its `times`. A plain classifier has one, at the trial's end.
    classes, ch_names : list of str
    trials : dict of str to int
        The tested trials of each class.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(ch_names=["C3", "Cz", "C4"], random_state=k) for k in (1, 2)]
    >>> bcimi.evaluate(bcimi.CuedDecoder(160, cue=1), runs).error < 0.3
    True
    """

    _KIND = "trials"

    classes: list[str]
    ch_names: list[str]
    trials: dict[str, int]
    error: float
    kappa: float
    transfer_bits: float
    decision_time: float
    events: EventScore
    lowest_error: float
    peak_time: float
    peak_bits: float
    peak_bits_competition: float
    peak_bits_bounded: float
    bits_per_second: float
    courses: Courses
    _outputs: Floats
    _codes: Integers
    _offset: float = 0.0

    @property
    def confusion(self) -> Any:
        """True classes by decided ones, in trials."""
        return confusion_table(self.classes, self._codes, _decided(self.folds)[2])

    @property
    def class_scores(self) -> Any:
        """Each class's recall, precision and F1."""
        return class_scores(self.confusion)

    @property
    def kappa_chance(self) -> Chance:
        """The permutation test of the accuracy, on kappa's scale."""
        counts = self.confusion.to_numpy()
        luck, own = float(counts.sum(axis=0) @ counts.sum(axis=1)) / counts.sum() ** 2, self.chance
        return replace(
            own, limit=(own.limit - luck) / (1 - luck), mean=(own.mean - luck) / (1 - luck)
        )

    @property
    def transfer_bits_per_minute(self) -> float:
        """At the pace at which the trials were recorded."""
        gaps = np.concatenate(
            [np.diff([event.onset for event in run.events]) for run in self._runs]
        )
        return 60 * self.transfer_bits / float(np.median(gaps)) if gaps.any() else np.nan

    def __repr__(self) -> str:
        return (
            f"<TrialEvaluation: {self.verdict.level}; {self.error:.0%} error "
            f"(p = {self.chance.p:.3f}), {self.peak_bits:.2f} bits at {self.peak_time:.1f} s>"
        )


def summarise(plan: Plan, folds: list[FoldResult], baselines: bool) -> TrialEvaluation:
    """`baselines` adds the error of an LDA at each moment, if the decoder has features for it."""
    assert plan.trials is not None
    decoder, sfreq, outs = (
        folds[0].decoder,
        plan.runs[0].sfreq,
        [o for f in folds for o in f.outputs],
    )
    classes = list(map(str, getattr(decoder, "classes_", np.unique(plan.trials.y))))
    if strange := {str(out.label) for out in outs} - set(classes):
        raise ValueError(f"the decoder knows {classes}, but the events include {sorted(strange)}")
    y = np.array([classes.index(str(out.label)) for out in outs])
    if np.bincount(y, minlength=len(classes)).min() < 2:
        raise TooLittleData("the test runs need at least 2 trials of each class")

    every, cue = outs[0].decoding.times, round(decoder.cue * sfreq)
    stride = max(1, round(sfreq / POINTS_PER_SECOND)) if len(every) > POINTS_PER_SECOND else 1
    rows = np.arange((cue - 1) % stride, len(every), stride)
    times = (np.round(every[rows] * sfreq) - cue) / sfreq + plan.offset
    output = np.array([out.decoding.control[rows].T for out in outs])
    decisions, final, said = _decided(folds)
    conventions = "paper", "competition", "bounded"
    found = Courses(
        times,
        courses.error_rate(y, output),
        courses.kappa(y, output),
        *(courses.information_course(y, output, convention=c) for c in conventions),
        *_lda_errors(plan, decoder if baselines else None, rows, stride),
    )

    # A trial may be tested in several folds, and is shuffled and resampled as one.
    keys, firsts, trial_of = np.unique(
        [(out.stretch.run, out.stretch.stop) for out in outs],
        axis=0,
        return_index=True,
        return_inverse=True,
    )
    trial_of = trial_of.ravel()
    chance = shuffle_test(
        lambda labellings: (labellings[:, trial_of] == said).mean(axis=1),
        y[firsts],
        keys[:, 0],
        plan.spread(decoder),
    )
    counts, error = resampled(y[firsts])[:, trial_of], float(courses.error_rate(y, final)[0])
    draws = counts @ (said != y) / counts.sum(axis=1)
    real_cue = decoder.cue - plan.offset
    events, after = _events(outs, real_cue), times > 0
    wrong = np.split(said != y, np.cumsum([len(fold.outputs) for fold in folds])[:-1])
    return TrialEvaluation(
        protocol=plan.protocol,
        verdict=Verdict.of_commands(chance, events, chance.mean * events.commands),
        chance=chance,
        intervals={"error": Interval.of_share(draws, len(firsts))},
        fold_scores=[
            {
                "fold": f.name,
                "error": float(own.mean()),
                "trials": len(own),
                "decision_time": float(every[at]) - real_cue,
            }
            for f, own, at in zip(folds, wrong, decisions, strict=True)
        ],
        folds=folds,
        _runs=plan.runs,
        _draws={"error": (error, draws)},
        classes=classes,
        ch_names=list(decoder.ch_names_)
        if hasattr(decoder, "channel_indices_")
        else plan.trials.ch_names,
        trials=dict(sorted(Counter(classes[c] for c in y[firsts]).items())),
        error=error,
        kappa=float(courses.kappa(y, final)[0]),
        transfer_bits=float(courses.transfer_rate(1 - error, len(classes))),
        decision_time=float(np.median(every[decisions])) - real_cue,
        events=events,
        lowest_error=float(found.error[after].min()),
        peak_time=float(times[after][found.bits[after].argmax()]),
        peak_bits=float(found.bits[after].max()),
        peak_bits_competition=float(found.bits_competition[after].max()),
        peak_bits_bounded=float(found.bits_bounded[after].max()),
        bits_per_second=float(np.fmax.reduce(courses.bits_per_second(found.bits, times))),
        courses=found,
        _outputs=output,
        _codes=y,
        _offset=plan.offset,
    )


def _decided(folds: list[FoldResult]) -> tuple[list[int], Floats, Integers]:
    """Return each fold's row of decision, and each trial's output and class there."""
    every = folds[0].outputs[0].decoding.times
    rows = [
        int(np.abs(every - getattr(f.decoder, "best_time_", every[-1])).argmin()) for f in folds
    ]
    pairs = zip(folds, rows, strict=True)
    final = np.array([out.decoding.control[[at]].T for fold, at in pairs for out in fold.outputs])
    return rows, final, (final[:, 0] > 0) * 1 if final.ndim == 2 else final[..., 0].argmax(axis=1)


def _events(outs: list[HeldOut], cue: float) -> EventScore:
    total = EventScore()
    for out in outs:
        right = [event.label == out.label for event in out.decoding.events]
        hit = right[:1] == [True]
        latency = tuple(event.onset - cue for event in out.decoding.events[: int(hit)])
        total += EventScore(
            1, int(hit), int(right[:1] == [False]), 0, 0.0, latency, sum(right), right.count(False)
        )
    return total


def _lda_errors(plan: Plan, decoder: Any, rows: Integers, stride: int) -> list[Floats]:
    """The first panel of Schloegl et al.'s Figure 2: with cross-validation, and without."""
    assert plan.trials is not None
    X, y = plan.trials.X, plan.trials.y
    table = (
        decoder.aar_course(X, rows[0], stride)
        if hasattr(decoder, "aar_course") and X.shape[1] * 2 < len(y)
        else None
    )
    if table is None or table.shape[2] >= len(y) / 2:
        return [np.full(len(rows), np.nan)] * 2
    return [courses.lda_error(y, table, folds=count) for count in (10, None)]
