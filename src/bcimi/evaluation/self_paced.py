"""How well a person drives a self-paced control signal, on EEG that the decoder never saw."""

from dataclasses import dataclass

import numpy as np
from sklearn.base import clone

from bcimi.decoders.calibration import choose_channels, find_classes
from bcimi.decoders.self_paced.decoder import SelfPacedDecoder
from bcimi.decoders.windows import Windows
from bcimi.evaluation.auc import auc
from bcimi.evaluation.baselines import paired_p
from bcimi.evaluation.chance import Chance
from bcimi.evaluation.event_scores import EventScore
from bcimi.evaluation.folds import make_folds, score_folds
from bcimi.evaluation.held_out import auc_chance
from bcimi.evaluation.progress import progress_bar
from bcimi.evaluation.self_paced_fold import LOW_FPR, OURS, FoldResult, run_fold
from bcimi.recording.channels import sensorimotor
from bcimi.recording.events import REST, count_events
from bcimi.recording.recording import Recording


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


def evaluate_self_paced(
    decoder: SelfPacedDecoder, runs: list[Recording], n_test: int, progress: bool, protocol: str
) -> SelfPacedEvaluation:
    """The last `n_test` runs are only tested on."""
    classes, ch_names = find_classes(runs), choose_channels(runs, decoder.channels)
    Windows.from_seconds(decoder.window, decoder.step, runs[0].sfreq)
    folds, description = make_folds(runs, n_test, protocol, gap=decoder.window)
    central = sensorimotor(ch_names)

    def run_on(names: list[str], doing: str) -> list[FoldResult]:
        template = clone(decoder).set_params(channels=names)
        return score_folds(
            progress_bar(folds, doing, progress), lambda f: run_fold(template, runs, f, classes)
        )

    results = run_on(ch_names, "calibrating")
    alone = run_on(central, "sensorimotor channels") if 1 < len(central) < len(ch_names) else []

    methods = _score_methods(results)
    counts = np.bincount(
        np.concatenate([fold.test.codes for fold in results]), minlength=len(classes)
    )
    shares = counts[counts > 0] / counts.sum()
    rejected = sum(fold.test.rejected for fold in results)
    trials = count_events(event for run in runs for event in run.events if event.label != REST)
    from_proba = [auc(np.take(classes, f.test.codes), f.proba, order=classes) for f in results]
    places = [np.argsort(np.argsort(fold.signals[OURS].training_means)) for fold in results]
    return SelfPacedEvaluation(
        protocol=description,
        classes=classes,
        trials=trials,
        windows=dict(zip(classes, counts.tolist(), strict=True)),
        rejected_share=rejected / (rejected + int(counts.sum())),
        auc=methods[OURS].auc,
        auc_low_fpr=methods[OURS].auc_low_fpr,
        auc_from_proba=float(np.mean(from_proba)),
        auc_sensorimotor=float(np.mean([fold.auc() for fold in alone])) if alone else np.nan,
        bits=methods[OURS].bits,
        max_bits=float(-shares @ np.log2(shares)),
        chance=auc_chance([fold.test for fold in results], places, crossed=not n_test),
        methods=methods,
        events=sum((fold.test.events for fold in results), EventScore()),
        _folds=results,
    )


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
