"""An on/off switch from two electrodes (Dat, Zhang, Wang and Guan)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

from bcimi._names import REST
from bcimi.decoders.layout import cleaning, configured, through_blinks
from bcimi.learning.fitting import with_parameters
from bcimi.parts import Align, Part
from bcimi.parts.continuous import ContinuousDecoder
from bcimi.parts.label_source import LabelSource
from bcimi.parts.recentre import Recentre
from bcimi.parts.subband import Subband
from bcimi.parts.switch_threshold import SwitchThreshold
from bcimi.recording.recording import Recording
from bcimi.recording.selection import TASK

# Table I. Each is the published switch but for these parameters, and for those that are shared.
PAPERS_METHODS: dict[str, dict[str, Any]] = {
    "fixed-band energy": {"feature": "energy", "band": (8.0, 13.0)},
    "selected-band energy": {"feature": "energy"},
    "selected-band entropy": {},
}
SHARED = "channels", "window", "step", "quantile", "max_bands", "dwell", "refractory", "reject"


@with_parameters
class EntropySwitch(ContinuousDecoder):
    """Tell any motor task from rest. Calibration needs no labels, but uses them if there are any.

    The control signal is in standard deviations of the calibration, and above 0 when the switch is
    on. Every event counts as a task, and a calibration takes a minute or more.

    Parameters
    ----------
    channels : sequence of str, default=("C3", "C4")
        The electrodes.
    bipolar : bool, default=True
        Take the first of two channels minus the second. Otherwise average the channels' features.
    window : float, default=2.0
        Each output comes from the last `window` seconds.
    step : float, default=0.1
        Seconds from one output to the next.
    feature : "entropy", "energy" or "auto", default="auto"
        The m-spacing entropy of the band, or the logarithm of its power.
    direction : "low", "high" or "auto", default="auto"
        Where the feature lies during a task. Labels settle each "auto"; without them the switch
        looks for low energy.
    band : "auto", "udi" or (float, float), default="auto"
        In Hz. "udi" is the paper's search among equal bands, which needs no labels. "auto" lets
        labels choose among the mu and beta bands. Without labels it is 8-30 Hz for energy, and
        "udi" for entropy.
    max_bands : int, default=16
        The most equal bands that the search tries.
    normalize : bool, default=True
        As in `spacing_entropy`.
    quantile : float, default=0.1
        The share of the calibration's windows that passes the threshold: of rest if there are
        labels, and otherwise of all.
    use_labels : bool, default=True
        Learn from the recordings' events, if they have enough.
    dwell : float, default=0.3
        Seconds that the switch must be on to raise an event.
    refractory : float, default=3.0
        Seconds of silence after an event.
    reject : "auto", float or False, default="auto"
        A window is invalid if a channel's peak-to-peak range exceeds this many microvolts. "auto"
        is 8 times the calibration's median, which blinks stay under.
    repair : bool, default=True
        Leave out bad channels, and predict those that go bad later; see `parts.RepairChannels`.
    clean : bool, default=True
        Remove mains hum and fill short gaps; see `parts.RemoveHum` and `parts.FillGaps`.
    preprocess : sequence of Part, default=None
        Applied after the repair, such as ``[Reference("average"), RegressOut(["EOG1"])]``.

    Attributes
    ----------
    feature_, direction_ : str
        What calibration chose.
    band_ : (float, float)
        The chosen band, in Hz.
    threshold_ : float
        The feature's value at which the control signal is 0.
    udi_ : dict
        For each number of bands that the search tried, the index of each band.
    classes_ : ndarray of str
        "rest" and "task". Without labels, the probabilities are only a squashed control signal.
    class_order_ : list of str
        The classes, from the lowest control signal to the highest.
    patterns_ : ndarray, shape (1, n_channels)
        Each channel's log power in `band_` during tasks, less that at rest. Without labels, with
        the switch on less with it off.
    choices_ : str
        The feature, direction and band, in words.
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

    References
    ----------
    T. H. Dat, H. Zhang, C. Wang and C. Guan, "Selective subband entropy for motor imagery detection
    in asynchronous brain computer interface".

    Examples
    --------
    >>> import bcimi
    >>> bcimi.EntropySwitch().fit(bcimi.simulate(erd=0.8)).feature_
    'energy'
    """

    _thread_safe = True  # clones may be fitted in parallel. Subclasses do not inherit this
    _KIND = "switch"
    _ATTRIBUTES = "feature_ direction_ band_ udi_ patterns_ threshold_ gain_ class_order_ reject_"

    channels: Sequence[str] = ("C3", "C4")
    bipolar: bool = True
    window: float = 2.0
    step: float = 0.1
    feature: str = "auto"
    direction: str = "auto"
    band: str | Sequence[float] = "auto"
    max_bands: int = 16
    normalize: bool = True
    quantile: float = 0.1
    use_labels: bool = True
    dwell: float = 0.3
    refractory: float = 3.0
    reject: str | float | bool | None = "auto"
    repair: bool = True
    clean: bool = True
    preprocess: Sequence[Part] | None = None

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a switch with the paper's settings.

        Parameters
        ----------
        **changes
            Parameters to set otherwise.

        Returns
        -------
        EntropySwitch
            Which looks for low entropy in windows of 4 s, and chooses its band without labels.
        """
        paper: dict[str, Any] = {"feature": "entropy", "direction": "low", "band": "udi"}
        paper |= {"window": 4.0, "use_labels": False, "repair": False, "clean": False}
        return cls(**paper | changes)

    def _layout(self, runs: list[Recording]) -> tuple[list[str], list[Part]]:
        listed = isinstance(self.channels, list | tuple)
        if not listed or (self.bipolar and len(self.channels) != 2):
            raise ValueError(f"channels must be names, two if bipolar, but is {self.channels!r}")
        return runs[0].pick(self.channels).ch_names, self._parts_for()

    def _parts_for(self) -> list[Part]:
        feature, threshold = configured(Subband, self), configured(SwitchThreshold, self)
        parts = [*cleaning(self), through_blinks(self), Align(), feature]
        # Only rest is expected, so that no length of it moves the threshold.
        return [*parts, Recentre(rest_bias=1.0), threshold, LabelSource()]

    def _classes(self, runs: list[Recording], parts: list[Part]) -> list[str]:
        return [REST, TASK]

    def fit_with_baselines(self, recordings: Any) -> dict[str, Any]:
        """Fit, and return this decoder beside the three methods of the paper's Table I.

        `evaluate` calls this in place of `fit`, and scores each as one of its `methods`.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            As in `fit`.

        Returns
        -------
        dict of str to decoder
            Each is fitted. The paper's are there only for two channels.
        """
        methods = {"this switch": self.fit(recordings)}
        shared = {name: getattr(self, name) for name in SHARED}
        for name, changes in PAPERS_METHODS.items() if len(self.ch_names_) == 2 else ():
            methods[name] = EntropySwitch.as_published(**shared, **changes).fit(recordings)
        return methods

    @property
    def fold_coupling(self) -> float:
        """How much crossing folds inflate the variance of its score; see `evaluate`."""
        return 1.0 if self.use_labels else 0.0

    @property
    def choices_(self) -> str:
        """What calibration chose, in words."""
        return "{} {} at {:.3g}-{:.3g} Hz".format(self.direction_, self.feature_, *self.band_)
