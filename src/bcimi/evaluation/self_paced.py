"""How well a person drives a self-paced control signal, on EEG that the decoder never saw."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from tqdm import tqdm

from bcimi._arrays import Floats, Integers
from bcimi.decoders.calibration import TooLittleData, Windows, choose_channels, find_classes
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.evaluation.auc import auc, auc_by_trial
from bcimi.evaluation.baselines import paired_p
from bcimi.evaluation.chance import Chance, shuffle_test
from bcimi.evaluation.event_scores import EventScore
from bcimi.evaluation.folds import Fold, make_folds
from bcimi.evaluation.self_paced_fold import LOW_FPR, OURS, FoldResult, run_fold
from bcimi.recording.channels import sensorimotor
from bcimi.recording.events import REST, count_events
from bcimi.recording.recording import Recording, as_recordings


@dataclass(frozen=True)
class MethodScore:
    """Means over the folds. The p-values are of paired t-tests against the decoder's mapping."""

    auc: float
    auc_low_fpr: float
    bits: float
    fold_aucs: list[float]
    fold_aucs_low_fpr: list[float]
    p: float
    p_low_fpr: float


@dataclass(frozen=True, repr=False)
class SelfPacedEvaluation:
    """Held-out scores, as means over the folds. docs/evaluation.md defines each."""

    protocol: str
    classes: list[str]
    trials: dict[str, int]
    windows: dict[str, int]
    rejected_share: float
    auc: float
    auc_low_fpr: float
    auc_from_proba: float
    auc_sensorimotor: float
    bits: float
    max_bits: float
    chance: Chance
    methods: dict[str, MethodScore]
    events: EventScore
    _folds: list[FoldResult]

    def __repr__(self) -> str:
        return (
            f"<AUC {self.auc:.2f} (chance 0.50, p = {self.chance.p:.3f}), "
            f"{self.bits:.2f} of {self.max_bits:.2f} bits, {self.protocol}>"
        )


def evaluate(
    decoder: SelfPacedDecoder,
    recordings: Any,
    *,
    protocol: str = "runs",
    test: Any = None,
    progress: bool = False,
) -> SelfPacedEvaluation:
    """Cross-validate a decoder on one person's runs. The decoder itself is left as it is.

    Parameters
    ----------
    recordings : one or a list of Recording or mne.io.Raw
    protocol : "runs" or "ten-blocks"
        Leave out each run, or each of five blocks of a single run. Or, as Zhang and Guan do, train
        on each of ten blocks and test on the other nine.
    test : one or a list of recordings, optional
        A second session to test on instead.
    progress : bool
        Show a bar on standard error, if that is a terminal.
    """
    first, second = as_recordings(recordings), [] if test is None else as_recordings(test)
    runs = as_recordings(first + second)
    classes, ch_names = find_classes(runs), choose_channels(runs, decoder.channels)
    Windows.from_seconds(decoder.window, decoder.step, runs[0].sfreq)
    folds, description = make_folds(runs, len(second), protocol, gap=decoder.window)
    central = sensorimotor(ch_names)
    channel_sets = [ch_names] + [central] * (1 < len(central) < len(ch_names))
    total, hidden = len(folds) * len(channel_sets), None if progress else True
    with tqdm(total=total, desc="calibrating", unit="fold", leave=False, disable=hidden) as bar:
        results, *alone = (
            _run_folds(clone(decoder).set_params(channels=names), runs, folds, classes, bar)
            for names in channel_sets
        )

    methods = _score_methods(results)
    counts = np.bincount(np.concatenate([fold.codes for fold in results]), minlength=len(classes))
    shares = counts[counts > 0] / counts.sum()
    rejected = sum(fold.rejected for fold in results)
    trials = count_events(event for run in runs for event in run.events if event.label != REST)
    from_proba = [auc(np.take(classes, f.codes), f.proba, order=classes) for f in results]
    return SelfPacedEvaluation(
        protocol=description,
        classes=classes,
        trials=trials,
        windows=dict(zip(classes, counts.tolist(), strict=True)),
        rejected_share=rejected / (rejected + int(counts.sum())),
        auc=methods[OURS].auc,
        auc_low_fpr=methods[OURS].auc_low_fpr,
        auc_from_proba=float(np.mean(from_proba)),
        auc_sensorimotor=float(np.mean([fold.auc() for fold in alone[0]])) if alone else np.nan,
        bits=methods[OURS].bits,
        max_bits=float(-shares @ np.log2(shares)),
        chance=_chance(results, classes, crossed=not second),
        methods=methods,
        events=sum((fold.events for fold in results), EventScore()),
        _folds=results,
    )


def _run_folds(
    decoder: SelfPacedDecoder,
    runs: list[Recording],
    folds: list[Fold],
    classes: list[str],
    bar: Any,
) -> list[FoldResult]:
    results, skipped = [], []
    for fold in folds:
        try:
            results.append(run_fold(decoder, runs, fold, classes))
        except TooLittleData as error:
            skipped.append(f"fold '{fold.name}': {error}")
        bar.update()
    if not results:
        raise ValueError(f"no fold can be scored; {skipped[0]}")
    for reason in skipped:
        warnings.warn(f"skipped {reason}", stacklevel=3)
    return results


def _score_methods(folds: list[FoldResult]) -> dict[str, MethodScore]:
    full = {name: [fold.auc(name) for fold in folds] for name in folds[0].signals}
    low = {name: [fold.auc(name, LOW_FPR) for fold in folds] for name in full}
    return {
        name: MethodScore(
            auc=float(np.mean(full[name])),
            auc_low_fpr=float(np.mean(low[name])),
            bits=float(np.mean([fold.bits(name) for fold in folds])),
            fold_aucs=full[name],
            fold_aucs_low_fpr=low[name],
            p=paired_p(full[OURS], full[name]),
            p_low_fpr=paired_p(low[OURS], low[name]),
        )
        for name in full
    }


def _chance(folds: list[FoldResult], classes: list[str], *, crossed: bool) -> Chance:
    trials, trial_of = np.unique(
        np.concatenate([fold.trials for fold in folds]), axis=0, return_inverse=True
    )
    labels = np.empty(len(trials), np.intp)
    labels[trial_of.ravel()] = np.concatenate([fold.codes for fold in folds])
    parts = np.split(trial_of.ravel(), np.cumsum([len(fold.codes) for fold in folds])[:-1])

    def mean_auc(labellings: Integers) -> Floats:
        scores = []
        for fold, part in zip(folds, parts, strict=True):
            signal = fold.signals[OURS]
            places = np.array([signal.order.index(label) for label in classes])
            scores.append(auc_by_trial(signal.control, part, places[labellings]))
        return np.ma.masked_invalid(scores).mean(axis=0).filled(np.nan)

    return shuffle_test(mean_auc, labels, trials[:, 0], crossed=crossed)
