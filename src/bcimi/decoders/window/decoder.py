"""Any classifier of windows, as a self-paced decoder."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from bcimi._arrays import Bools, Floats, Integers
from bcimi.decoders.adaptation import Adaptation
from bcimi.decoders.calibration import Calibration, TooLittleData, choose_channels
from bcimi.decoders.self_paced.base import CommandDecoder
from bcimi.decoders.self_paced.commands import HeldOutProba
from bcimi.decoders.self_paced.recipe import Mapped, thinned
from bcimi.decoders.window.stream import WindowClassifier, WindowStream
from bcimi.decoders.windows import Windows
from bcimi.engine.model import Model
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, affine
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.probabilities import check_classifier, probabilities
from bcimi.recording.events import UNKNOWN, EventChoice
from bcimi.recording.recording import as_recordings
from bcimi.signal.filter_bank import FilterBank
from bcimi.signal.filter_design import as_bands, band_sections

MOST_WINDOWS, MOST_VALUES = 3000, 1 << 26  # longer calibrations are thinned evenly
INNER_FOLDS = 3


class WindowDecoder(CommandDecoder):
    """Make a self-paced decoder of any scikit-learn or pyRiemann classifier.

    It gets the causal filter, the windows, the artifact checks, the control signal and the commands
    of `SelfPacedDecoder`, offline and live. The probabilities are the classifier's own. The control
    signal and the commands are fitted to held-out ones, which takes up to 6 more fits.

    Parameters
    ----------
    estimator : classifier
        Of (n_windows, n_channels, n_times) in microvolts, without `bad_channels_`. It is cloned.
        Without `predict_proba`, a softmax of its `decision_function` is taken, or else its
        `predict`.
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
        The most false commands a minute of rest. The threshold is set on held-out runs, or with a
        single run on held-out blocks. False takes the paper's detector, which 10% of the rest's
        windows pass.
    dwell : float, default=None
        Seconds that a decision must hold to raise a command. None stands for 0 where evidence is
        accumulated, and for 1 with the paper's detector.
    refractory : float, default=2.0
        Seconds of silence after a command.
    hold : bool, default=False
        Repeat a command after each `refractory` time for as long as its task lasts, for continuous
        control. Otherwise it comes once, until the person has rested. The paper's detector repeats.
    axis : (str, str), default=None
        Two tasks, for a joystick: the control signal is below 0 for the first, above for the second
        and 0 at rest. It is the difference of their probabilities, taken from the recent baseline.
        None takes the most informative signal, whose order of classes is learned.
    repair : bool, default=True
        Leave out channels that are bad in the calibration or go bad later, and predict the later
        ones from the others. It takes four channels or more.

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
    bad_channels_ : list of str
        Those that were bad in the calibration. A stream takes them, and ignores them.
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
        dwell: float | None = None,
        refractory: float = 2.0,
        hold: bool = False,
        axis: Sequence[str] | None = None,
        repair: bool = True,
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
        self.hold = hold
        self.axis = axis
        self.repair = repair

    @all_or_nothing
    def fit(self, recordings: Any, y: None = None, *, events: EventChoice | None = None) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            One person's runs. Each event label is a task, and all other time is rest.
        y : None, default=None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            The events that mark tasks, and their new names, as in `read`. None keeps all.

        Returns
        -------
        self
            The fitted decoder.
        """
        check_classifier(self.estimator)
        self._check_outputs()
        runs = as_recordings(recordings, events)
        self.ch_names_, self.sfreq_ = choose_channels(runs, self.channels), runs[0].sfreq
        self.windows_ = windows = Windows.from_seconds(self.window, self.step, self.sfreq_)
        runs = self._screened([run.pick(self.ch_names_) for run in runs])
        calibration = Calibration.prepare(runs, windows, self.reject, lenient=True)
        sos = band_sections(as_bands(() if self.band is None else self.band), self.sfreq_)
        classifier = WindowClassifier(None, sos, windows, np.ndim(self.band) == 1, self._used)
        X, indices = _usable_windows(calibration, classifier)
        codes = np.concatenate(calibration.codes)[indices]
        whole, mostly = codes != UNKNOWN, calibration.shares[indices].argmax(axis=1)
        thirds = np.empty(len(codes), np.intp)
        for c, count in enumerate(np.bincount(mostly)):
            thirds[mostly == c] = np.arange(count) * INNER_FOLDS // max(count, 1)

        def held_out(groups: Integers) -> Floats:
            proba = self._held_out(X, codes, indices, groups, calibration.classes)
            return calibration.in_every_window(proba, indices)

        near, by_run = held_out(thirds), calibration.runs[indices] % INNER_FOLDS
        enough = all(len(set(codes[whole & (by_run != k)])) > mostly.max() for k in set(by_run))
        far = held_out(by_run) if enough and calibration.can_leave_out_runs() else None
        mapped = _mapped(HeldOutProba(near, far), codes[whole], indices[whole])
        self.estimator_ = self._fitted(X, codes, whole, calibration.classes)
        self._classifier = replace(classifier, estimator=self.estimator_)
        self._install_outputs("window", calibration, mapped, [], Adaptation())
        return self

    def _realign(self, signals: Iterable[Floats]) -> None:
        raise ValueError("a WindowDecoder cannot be updated; fit it on the old and new runs")

    def _fitted(self, X: Floats, codes: Integers, rows: Bools, classes: list[str]) -> Any:
        return clone(self.estimator, safe=False).fit(X[rows], np.take(classes, codes[rows]))

    def _held_out(
        self, X: Floats, codes: Integers, indices: Integers, groups: Integers, classes: list[str]
    ) -> Floats:
        """Leave out each group in turn, with the windows that overlap it."""
        proba = np.empty((len(codes), len(classes)))
        for test in (groups == group for group in np.unique(groups)):
            distances = np.abs(indices[:, np.newaxis] - indices[test]).min(axis=1)
            train = (distances * self.windows_.step >= self.windows_.length) & (codes != UNKNOWN)
            if (counts := np.bincount(codes[train], minlength=len(classes))).min() < 2:
                raise TooLittleData(
                    f"class {classes[counts.argmin()]!r} has too few trials to hold some out; "
                    "record more"
                )
            proba[test] = probabilities(self._fitted(X, codes, train, classes), X[test], classes)
        if not np.isfinite(proba).all():
            raise ValueError("the estimator gave probabilities that are not finite")
        return proba

    def _stream(
        self, model: Model, ch_names: Sequence[str] | None, allow_missing: bool, adapt: bool
    ) -> Any:
        if adapt:
            raise ValueError("a WindowDecoder cannot adapt; leave out adapt=True")
        return WindowStream(model, self._classifier, ch_names, allow_missing)


def _usable_windows(
    calibration: Calibration, classifier: WindowClassifier
) -> tuple[Floats, Integers]:
    """Return the windows, and their indices through all the runs."""
    shares, windows, runs = calibration.shares, calibration.windows, calibration.recordings
    codes = np.where(np.isfinite(shares[:, 0]), shares.argmax(axis=1), UNKNOWN)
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
    return np.concatenate(X), np.flatnonzero(wanted)


def _mapped(held_out: HeldOutProba, codes: Integers, indices: Integers) -> Mapped:
    """Map the probabilities' square roots to one signal, as the default decoder does."""
    proba = held_out.near[indices]
    zeros = np.zeros(proba.shape[1])
    stages = [
        affine(np.eye(len(zeros)), zeros, name="proba", inputs=["present"]),
        Stage("log", floor=1e-300),
        Stage("softmax", name="roots", gain=0.5, offsets=zeros),
    ]
    roots, mapping = (
        apply(stages, proba, "present"),
        MaxMutualInformation(bandwidth="silverman", n_starts=4),
    )
    if np.ptp(roots, axis=0).any():
        stages.append(affine(mapping.fit(roots, codes).coef_, mapping.intercept_, name="z"))
    else:
        stages.append(affine(zeros, 0.0, name="z"))
    return Mapped([], stages, "roots", mapping, proba, codes, indices, held_out)
