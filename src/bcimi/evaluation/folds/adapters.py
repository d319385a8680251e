"""What the evaluator asks of a decoder, and how plain scikit-learn objects are given it."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone

from bcimi._arrays import Floats, Labels
from bcimi.engine.decoding import Decoding, Event
from bcimi.learning.probabilities import check_classifier, probabilities
from bcimi.signal.filter_bank import band_passed
from bcimi.signal.filter_design import as_bands


def inner(decoder: Any) -> Any:
    """Return the decoder itself, or the one that a search such as GridSearchCV tunes."""
    return decoder if hasattr(decoder, "stream") else getattr(decoder, "estimator", decoder)


def required_channels(*decoders: Any) -> list[str]:
    """Return those that the decoders' parts name, such as EOG. A file holds them beside its EEG."""
    return [n for own in decoders for n in getattr(inner(own), "_required_channels", list)()]


def takes_trials(decoder: Any) -> bool:
    """A decoder of cued trials says when their cue comes."""
    return hasattr(inner(decoder), "cue")


def as_decoder(estimator: Any, sfreq: float, band: Any) -> Any:
    """Anything without a stream is taken as a classifier of trials."""
    if hasattr(inner(estimator), "stream"):
        return estimator
    check_classifier(estimator)
    return TrialClassifier(estimator, sfreq, band)


class TrialClassifier(BaseEstimator):
    """Gives a classifier each trial, filtered causally, and decides at its end.

    The first `settling` seconds serve only the filter.
    """

    cue = settling = 0.0  # for those that 0.2.0 pickled

    def __init__(
        self, estimator: Any, sfreq: float, band: Any, cue: float = 0.0, settling: float = 0.0
    ) -> None:
        self.estimator, self.sfreq, self.band = estimator, sfreq, band
        self.cue, self.settling = cue, settling

    def fit(self, X: Floats, y: Labels) -> Self:
        """Learn from (trials, channels, times)."""
        self.classes_ = np.unique(y)
        self.estimator_ = clone(self.estimator, safe=False).fit(self._filtered(X), y)
        return self

    def stream(self) -> Self:
        """It takes each trial as one chunk, and so has no state."""
        return self

    def start_trial(self) -> None:
        """There is nothing to forget."""

    def process(self, trial: Floats) -> Decoding:
        """Return one row, whose control signal is log odds."""
        classes, end = self.classes_.tolist(), (trial.shape[1] - 1) / self.sfreq
        proba = probabilities(self.estimator_, self._filtered(trial[np.newaxis]), classes)
        logs = np.log(np.maximum(proba, 1e-12))
        control = logs[:, 1] - logs[:, 0] if len(classes) == 2 else logs
        event = Event(end, 0.0, classes[proba.argmax()])
        return Decoding(np.array([end]), control, np.array([True]), proba, (event,), tuple(classes))

    def _filtered(self, X: Floats) -> Floats:
        start = round(self.settling * self.sfreq)
        if self.band is None:
            return X[..., start:]
        bands = [band_passed(X, self.sfreq, band)[..., start:] for band in as_bands(self.band)]
        return bands[0] if np.ndim(self.band) == 1 else np.stack(bands, axis=-1)
