"""Any classifier of windows, as a self-paced decoder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Any

from numpy.typing import ArrayLike

from bcimi.decoders.layout import cleaning, commanding
from bcimi.decoders.window_stream import WindowStream
from bcimi.engine.records import Record
from bcimi.learning.fitting import with_parameters
from bcimi.learning.probabilities import check_classifier
from bcimi.parts import Align, MaxInformation, Part, RejectArtifacts
from bcimi.parts.continuous import ContinuousDecoder
from bcimi.parts.window_classifier import WindowClassifier
from bcimi.recording.recording import Recording
from bcimi.recording.selection import choose_channels


@with_parameters
class WindowDecoder(ContinuousDecoder):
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
        The most false commands a minute of rest. False takes the paper's detector.
    dwell : float, default=None
        Seconds that a decision must hold to raise a command.
    refractory : float, default=2.0
        Seconds of silence after a command.
    hold : bool, default=False
        Repeat a command for as long as its task lasts.
    axis : (str, str), default=None
        Two tasks, for a joystick. This and the four before are as in `SelfPacedDecoder`.
    repair : bool, default=True
        Leave out bad channels, and predict those that go bad later; see `parts.RepairChannels`.
    clean : bool, default=True
        Remove mains hum and fill short gaps; see `parts.RemoveHum` and `parts.FillGaps`.
    preprocess : sequence of Part, default=None
        Applied after the repair, such as ``[Reference("average"), RegressOut(["EOG1"])]``.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone. A model file holds only its stages.
    classes_ : ndarray of str, shape (n_classes,)
        Sorted, "rest" among them.
    class_order_ : list of str
        The classes, from the lowest control signal in the calibration to the highest.
    reject_ : float
        The artifact limit in microvolts.
    parts_ : list of Part
        The fitted parts, in order.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    bad_channels_ : list of str
        Those that were bad in the calibration. A stream takes them, and ignores them.
    sfreq_ : float
        Their sampling rate, in Hz.

    Notes
    -----
    A pipeline of the usual steps of pyRiemann, MNE and scikit-learn runs in the engine, and so
    adapts, is saved and runs from C. Any other runs in Python: it can be pickled, and `save` names
    the step that stands in the way.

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

    _KIND = "window"
    _ATTRIBUTES = "estimator_ refusal_ reject_ threshold_ class_order_ origin_ gain_"

    estimator: Any = field(kw_only=False)
    band: ArrayLike = (8, 30)
    window: float = 2.0
    step: float = 0.5
    channels: str | Sequence[str] = "all"
    reject: str | float | bool | None = "auto"
    false_events: float | bool | None = 1.0
    dwell: float | None = None
    refractory: float = 2.0
    hold: bool = False
    axis: Sequence[str] | None = None
    repair: bool = True
    clean: bool = True
    preprocess: Sequence[Part] | None = None

    def _layout(self, runs: list[Recording]) -> tuple[list[str], list[Part]]:
        check_classifier(self.estimator)
        return choose_channels(runs, self.channels), self._parts_for()

    def _parts_for(self) -> list[Part]:
        parts = [*cleaning(self), RejectArtifacts(self.reject), Align()]
        parts += [WindowClassifier(estimator=self.estimator, band=self.band)]
        return [*parts, MaxInformation(), *commanding(self, True)]

    def _stream(
        self, ch_names: Any, allow_missing: bool, adapt: bool, sfreq: Any = None, record: Any = None
    ) -> Any:
        model = self._current_model()
        if not self.refusal_:
            return super()._stream(ch_names, allow_missing, adapt, sfreq, record)
        if adapt:
            raise ValueError(f"this WindowDecoder cannot adapt or be updated: {self.refusal_}")
        return WindowStream(model, self._current_parts(), ch_names, allow_missing, sfreq)

    def _record(self) -> Record:
        if self.refusal_:
            raise TypeError(f"a model file holds no Python code, so use pickle: {self.refusal_}")
        return super()._record()
