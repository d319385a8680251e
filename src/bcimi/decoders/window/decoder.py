"""Any classifier of windows, as a self-paced decoder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from bcimi._arrays import Floats, Integers, check_number
from bcimi._names import REST
from bcimi.decoders.artifacts import channel_checks
from bcimi.decoders.base import ContinuousDecoder, Settings
from bcimi.decoders.calibration import Calibration, TooLittleData, choose_channels
from bcimi.decoders.self_paced.outputs import calibrate_outputs
from bcimi.decoders.self_paced.recipe import Mapped, thinned
from bcimi.decoders.window.stream import WindowClassifier, WindowStream
from bcimi.decoders.windows import Windows
from bcimi.engine.model import Model
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, affine
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.probabilities import check_classifier, probabilities
from bcimi.recording.events import EventChoice
from bcimi.recording.recording import as_recordings
from bcimi.signal.filter_bank import FilterBank
from bcimi.signal.filter_design import as_bands, band_sections

MOST_WINDOWS, MOST_VALUES = 3000, 1 << 26  # longer calibrations are thinned evenly
INNER_FOLDS = 3


class WindowDecoder(ContinuousDecoder):
    """Make a self-paced decoder of any scikit-learn or pyRiemann classifier.

    It gets the causal filter, the windows, the artifact checks, the control signal and the commands
    of `SelfPacedDecoder`, offline and live. The probabilities are the classifier's own. The control
    signal and the threshold for events are fitted to held-out ones, which takes 3 more fits.

    Parameters
    ----------
    estimator : classifier
        Of (n_windows, n_channels, n_times) in microvolts. It is cloned. Without `predict_proba`, a
        softmax of its `decision_function` is taken, or else its `predict`.
    band : (float, float) or a list of them, default=(8, 30)
        The pass band in Hz. With a list, the windows have the bands as a fourth axis, as in MOABB's
        filter-bank paradigms.
    window : float, default=2.0
        Each output comes from the last `window` seconds.
    step : float, default=0.5
        Seconds from one output to the next.
    channels : "all", "sensorimotor" or sequence of str, default="all"
        As in `SelfPacedDecoder`.
    reject : "auto", float or False, default="auto"
        The limit on a window's peak-to-peak range, in microvolts.
    false_events : float or False, default=1.0
        The events a minute that the calibration's rest should give.
    dwell : float, default=1.0
        Seconds that a decision must hold to raise an event.
    refractory : float, default=2.0
        Seconds of silence after an event.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    classes_ : ndarray of str, shape (n_classes,)
        Sorted, "rest" among them.
    class_order_ : list of str
        The classes, from the lowest control signal in the calibration to the highest.
    reject_ : float
        The artifact limit in microvolts.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    sfreq_ : float
        Their sampling rate, in Hz.

    Notes
    -----
    The classifier is Python code, so it cannot go in a model file or run from C. Use pickle.

    Examples
    --------
    >>> import bcimi
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from sklearn.pipeline import make_pipeline
    >>> decoder = bcimi.WindowDecoder(make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis()))
    >>> first, second = (bcimi.simulate(random_state=seed) for seed in (1, 2))
    >>> decoder.fit(first).score(second) > 0.8
    True
    """

    def __init__(
        self,
        estimator: Any,
        *,
        band: ArrayLike = (8, 30),
        window: float = 2.0,
        step: float = 0.5,
        channels: str | Sequence[str] = "all",
        reject: str | float | bool | None = "auto",
        false_events: float | bool | None = 1.0,
        dwell: float = 1.0,
        refractory: float = 2.0,
    ) -> None:
        self.estimator = estimator
        self.band = band
        self.window = window
        self.step = step
        self.channels = channels
        self.reject = reject
        self.false_events = false_events
        self.dwell = dwell
        self.refractory = refractory

    @all_or_nothing
    def fit(self, recordings: Any, y: None = None, *, events: EventChoice | None = None) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            One person's runs. Each event label is a task, and all other time is rest.
        y : None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            The events that mark tasks, and their new names, as in `read`. None keeps all.

        Returns
        -------
        self
        """
        check_classifier(self.estimator)
        for name in ("dwell", "refractory"):
            check_number(getattr(self, name), name, closed=True)
        runs = as_recordings(recordings, events)
        self.ch_names_, self.sfreq_ = choose_channels(runs, self.channels), runs[0].sfreq
        self.windows_ = windows = Windows.from_seconds(self.window, self.step, self.sfreq_)
        calibration = Calibration.prepare(
            [r.pick(self.ch_names_) for r in runs], windows, self.reject
        )
        self.classes_, self.reject_ = np.array(calibration.classes), calibration.reject
        sos = band_sections(as_bands(() if self.band is None else self.band), self.sfreq_)
        classifier = WindowClassifier(None, sos, windows, np.ndim(self.band) == 1)
        X, codes, indices = _training_windows(calibration, classifier)
        mapped = _mapped(self._held_out(X, codes, indices), codes, indices)
        self.estimator_ = clone(self.estimator, safe=False).fit(X, self.classes_[codes])
        self._classifier = replace(classifier, estimator=self.estimator_)
        outputs = calibrate_outputs(calibration, mapped, self._timing(), self.false_events)
        self.class_order_ = outputs.class_order
        checks = channel_checks(self.sfreq_, calibration.non_flat, windows.length, self.reject_)
        names = {"classes": calibration.classes, "rest": calibration.classes.index(REST)}
        stages = [checks, *mapped.from_features, *outputs.stages]
        self._install_stages("window", stages, calibration.typical_range, **names)
        return self

    def _held_out(self, X: Floats, codes: Integers, indices: Integers) -> Floats:
        """Leave out each third of every class in turn, with the windows that overlap it."""
        classes, fold_of = self.classes_.tolist(), np.empty(len(codes), np.intp)
        for c, count in enumerate(np.bincount(codes)):
            fold_of[codes == c] = np.arange(count) * INNER_FOLDS // count
        proba = np.empty((len(codes), len(classes)))
        for test in (fold_of == fold for fold in range(INNER_FOLDS)):
            distances = np.abs(indices[:, np.newaxis] - indices[test]).min(axis=1)
            train = distances * self.windows_.step >= self.windows_.length
            if (counts := np.bincount(codes[train], minlength=len(classes))).min() < 2:
                raise TooLittleData(
                    f"class {classes[counts.argmin()]!r} has too few trials to hold some out; "
                    "record more"
                )
            fitted = clone(self.estimator, safe=False).fit(X[train], self.classes_[codes[train]])
            proba[test] = probabilities(fitted, X[test], classes)
        if not np.isfinite(proba).all():
            raise ValueError("the estimator gave probabilities that are not finite")
        return proba

    def _stream(self, model: Model, ch_names: Sequence[str] | None) -> WindowStream:
        return WindowStream(model, self._classifier, ch_names)

    def _adjustable(self) -> Settings:
        return super()._adjustable() | {"events": dict(self._timing())}


def _training_windows(
    calibration: Calibration, classifier: WindowClassifier
) -> tuple[Floats, Integers, Integers]:
    """Return the windows, their classes, and their indices through all the runs."""
    codes, windows, runs = (
        np.concatenate(calibration.codes),
        calibration.windows,
        calibration.recordings,
    )
    size = len(classifier.sos) * len(runs[0].data) * windows.length
    wanted = thinned(codes, max(1, min(MOST_WINDOWS, MOST_VALUES // size)))
    by_run = np.split(wanted, np.cumsum([len(own) for own in calibration.codes])[:-1])
    X = [
        classifier.cut(
            FilterBank(classifier.sos).process(run.data), np.flatnonzero(own) * windows.step
        )
        for run, own in zip(runs, by_run, strict=True)
        if own.any()
    ]
    return np.concatenate(X), codes[wanted], np.flatnonzero(wanted)


def _mapped(proba: Floats, codes: Integers, indices: Integers) -> Mapped:
    """Map the probabilities' square roots to one signal, as the default decoder does."""
    zeros = np.zeros(proba.shape[1])
    stages = [
        affine(np.eye(len(zeros)), zeros, name="proba"),
        Stage("log", floor=1e-300),
        Stage("softmax", name="roots", gain=0.5, offsets=zeros),
    ]
    roots, mapping = apply(stages, proba), MaxMutualInformation(bandwidth="silverman", n_starts=4)
    if np.ptp(roots, axis=0).any():
        stages.append(affine(mapping.fit(roots, codes).coef_, mapping.intercept_, name="z"))
    else:
        stages.append(affine(zeros, 0.0, name="z"))
    return Mapped([], stages, "roots", mapping, proba, codes, indices)
