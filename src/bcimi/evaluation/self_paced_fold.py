"""One fold of a self-paced evaluation: calibrate, decode what was held out, and score it."""

from dataclasses import dataclass

import numpy as np
from sklearn.base import clone

from bcimi._arrays import Floats
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.self_paced.decoder import SelfPacedDecoder
from bcimi.evaluation.auc import auc
from bcimi.evaluation.baselines import fit_baselines
from bcimi.evaluation.folds import Fold
from bcimi.evaluation.held_out import Tested, decode_held_out
from bcimi.information.bounded import information
from bcimi.recording.recording import Recording

OURS = "mutual information"
LOW_FPR = 0.1


@dataclass(frozen=True)
class Signal:
    """One method's output on the scored windows, and the order of the classes in training."""

    control: Floats
    order: list[str]
    training_means: Floats


@dataclass(frozen=True)
class FoldResult:
    """One fold's decoder and test, with every method's output on the scored windows."""

    name: str
    decoder: SelfPacedDecoder
    test: Tested
    signals: dict[str, Signal]
    proba: Floats

    def auc(self, method: str = OURS, max_fpr: float = 1.0) -> float:
        """Score a method, in the direction that its training data gave."""
        signal = self.signals[method]
        labels = self.decoder.classes_[self.test.codes]
        return auc(labels, signal.control, order=signal.order, max_fpr=max_fpr)

    def bits(self, method: str = OURS) -> float:
        """Estimate a method's information, leaving out a whole trial at a time."""
        groups = np.unique(self.test.trials, axis=0, return_inverse=True)[1].ravel()
        return information(self.test.codes, self.signals[method].control, groups=groups)


def run_fold(
    template: SelfPacedDecoder, runs: list[Recording], fold: Fold, classes: list[str]
) -> FoldResult:
    """Raise TooLittleData if training lacks a class, or the test has fewer than two."""
    decoder: SelfPacedDecoder = clone(template).fit([part.of(runs) for part in fold.train])
    if missing := sorted(set(classes) - set(decoder.classes_)):
        raise TooLittleData(f"its training data have no {missing[0]!r} trial")

    test = decode_held_out(decoder, runs, fold.test, classes)
    features = np.concatenate(
        [decoder._mapping_input(part.recording)[part.scored] for part in test.parts]
    )
    table, training_codes, control = decoder._training

    def signal(in_training: Floats, in_test: Floats) -> Signal:
        means = np.bincount(training_codes, in_training) / np.bincount(training_codes)
        return Signal(in_test, [classes[c] for c in np.argsort(means)], means)

    signals = {OURS: signal(control, test.control)}
    for name, predict in fit_baselines(table, training_codes, classes).items():
        signals[name] = signal(predict(table), predict(features))
    proba = np.concatenate([np.asarray(part.decoding.proba)[part.scored] for part in test.parts])
    return FoldResult(fold.name, decoder, test, signals, proba)
