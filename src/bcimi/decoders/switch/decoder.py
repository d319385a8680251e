"""An on/off switch from two electrodes (Dat, Zhang, Wang and Guan)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.stats import rankdata

from bcimi._arrays import Bools, Floats, Integers, check_choice, check_count, check_number
from bcimi._names import REST, listed
from bcimi.decoders.adaptation import for_classes
from bcimi.decoders.artifacts import (
    channel_checks,
    non_flat_channels,
    peak_to_peak,
    transient_limit,
)
from bcimi.decoders.base import ContinuousDecoder, Settings
from bcimi.decoders.calibration import TASK, TooLittleData, in_classes
from bcimi.decoders.switch.features import Features, search_bands
from bcimi.decoders.windows import Windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.stages import NO_SIGNAL, Stage, affine, commands, gate
from bcimi.learning.fitting import all_or_nothing
from bcimi.recording.events import UNKNOWN, EventChoice
from bcimi.recording.recording import Recording, as_recordings
from bcimi.signal.filter_design import as_bands

CLASSES = [REST, TASK]
# Mu, beta and both. Labels choose among them; without labels the first is taken.
RHYTHMS = ((8.0, 30.0), (8.0, 13.0), (13.0, 30.0), (13.0, 20.0), (20.0, 30.0))
FEWEST_WINDOWS, FEWEST_LABELLED = 20, 5
OLD_THRESHOLD = 30.0  # the seconds that it counts for in an update
# Table I. Each is the published switch but for these parameters, and for those that are shared.
PAPERS_METHODS: dict[str, dict[str, Any]] = {
    "fixed-band energy": {"feature": "energy", "band": (8.0, 13.0)},
    "selected-band energy": {"feature": "energy"},
    "selected-band entropy": {},
}
SHARED = "channels", "window", "step", "quantile", "max_bands", "dwell", "refractory", "reject"


@dataclass(frozen=True)
class Detector:
    """One feature in one band, and the side of it on which the task lies."""

    feature: str
    band: tuple[float, float]
    direction: str


class EntropySwitch(ContinuousDecoder):
    """Tell any motor task from rest. Calibration needs no labels, but uses them if there are any.

    The control signal is in standard deviations of the calibration, and above 0 when the switch is
    on.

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
        Leave out channels that are bad in the calibration or go bad later, and predict the later
        ones from the others. It takes four channels or more.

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

    _thread_safe = True  # clones may be fitted side by side. Subclasses do not inherit this
    _SAVED = (
        "feature_",
        "direction_",
        "band_",
        "threshold_",
        "udi_",
        "classes_",
        "class_order_",
        "patterns_",
        "reject_",
    )

    def __init__(
        self,
        *,
        channels: Sequence[str] = ("C3", "C4"),
        bipolar: bool = True,
        window: float = 2.0,
        step: float = 0.1,
        feature: str = "auto",
        direction: str = "auto",
        band: str | Sequence[float] = "auto",
        max_bands: int = 16,
        normalize: bool = True,
        quantile: float = 0.1,
        use_labels: bool = True,
        dwell: float = 0.3,
        refractory: float = 3.0,
        reject: str | float | bool | None = "auto",
        repair: bool = True,
    ) -> None:
        self.channels = channels
        self.bipolar = bipolar
        self.window = window
        self.step = step
        self.feature = feature
        self.direction = direction
        self.band = band
        self.max_bands = max_bands
        self.normalize = normalize
        self.quantile = quantile
        self.use_labels = use_labels
        self.dwell = dwell
        self.refractory = refractory
        self.reject = reject
        self.repair = repair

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
        paper |= {"window": 4.0, "use_labels": False, "repair": False}
        return cls(**paper | changes)

    @all_or_nothing
    def fit(self, recordings: Any, y: None = None, *, events: EventChoice | None = None) -> Self:
        """Calibrate. If that fails, the switch stays as it was.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            One person's runs, of a minute or more. Every event is a task; there need be none.
        y : None, default=None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            The events that mark tasks, and their new names, as in `read`. None keeps all.

        Returns
        -------
        self
            The fitted decoder.
        """
        self._check()
        runs = [run.pick(self.channels) for run in as_recordings(recordings, events)]
        self.ch_names_, self.sfreq_ = runs[0].ch_names, runs[0].sfreq
        runs = self._screened(runs)
        sfreq, non_flat = self.sfreq_, non_flat_channels(runs)
        self.windows_ = windows = Windows.from_seconds(self.window, self.step, sfreq)
        usable, typical = self._usable(runs, non_flat)
        derivations = np.array([[1.0, -1.0]]) if self.bipolar else np.eye(len(non_flat))[self._used]
        self._features = Features(sfreq, windows, derivations, bool(self.normalize))
        self.udi_: dict[int, Floats] = {}

        codes = np.concatenate([windows.states(in_classes(run, CLASSES), CLASSES) for run in runs])[
            usable
        ]
        labelled = (
            self.use_labels and np.bincount(codes + 1, minlength=3)[1:].min() >= FEWEST_LABELLED
        )
        known = codes != UNKNOWN

        def auc(candidate: tuple[Detector, Floats]) -> float:
            return float(rankdata(candidate[1][known])[codes[known] == 1].mean())

        candidates = self._candidates(runs, usable, labelled)
        chosen, score = max(candidates, key=auc) if labelled else next(candidates)
        level = float(np.quantile(score[codes == 0] if labelled else score, 1 - self.quantile))
        self.feature_, self.band_, self.direction_ = chosen.feature, chosen.band, chosen.direction
        sign = 1 if chosen.direction == "high" else -1
        self.threshold_, self.gain_ = sign * level, sign / max(float(score.std()), 1e-12)
        slope, bias = (
            _log_odds((score - level) * abs(self.gain_), codes) if labelled else (2.0, 0.0)
        )
        self.classes_, self.class_order_ = np.array(CLASSES), list(CLASSES)
        each = replace(self._features, derivations=np.eye(len(non_flat))[self._used]).stages(
            "energy", self.band_
        )
        powers = np.concatenate([windows.table(each, run.data) for run in runs])[usable]
        on, off = (codes == 1, codes == 0) if labelled else (score >= level, score <= level)
        self.patterns_ = np.zeros((1, len(non_flat)))
        self.patterns_[0, self._used] = np.nanmean(powers[on], 0) - np.nanmean(powers[off], 0)
        rows, states = (known, codes) if labelled else (slice(None), (score > level).astype(int))
        indices, values = np.flatnonzero(usable)[rows], sign * score[rows, np.newaxis]
        adaptation, shifted = for_classes(runs, windows, indices, states[rows], values, 0, lean=1)
        stages = [
            channel_checks(sfreq, non_flat, windows.length, self.reject_),
            *self._features.stages(self.feature_, self.band_),
            affine(np.full(len(derivations), 1 / len(derivations)), 0.0),
            shifted,
            affine(1.0, -self.threshold_, name="margin"),
            gate("margin", NO_SIGNAL),
            affine(self.gain_, 0.0, name="control"),
            affine([[0.0], [slope]], [0.0, bias]),
            Stage("softmax", name="proba", gain=1.0, offsets=np.zeros(2)),
            *commands("control", rest=0, threshold=0.0, **self._timing()),
        ]
        self._install_stages("switch", stages, typical, adaptation, classes=CLASSES, rest=0)
        return self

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

    def _learn(self, run: Recording, out: Decoding) -> None:
        """Move the threshold towards the quantile of the run's rest, or of all of it."""
        counted = out.valid
        if self.use_labels:
            counted = counted & (self.windows_.states(in_classes(run, CLASSES), CLASSES) == 0)
        if seconds := counted.sum() * self.windows_.step / self.sfreq_:
            level = np.quantile(out.control[counted], 1 - self.quantile)
            gain = self._model.stage("control")["weights"].item()
            self.threshold_ += float(level / gain * seconds / (seconds + OLD_THRESHOLD))

    def _usable(self, runs: list[Recording], non_flat: Bools) -> tuple[Bools, float]:
        """Set the artifact limit. Return the windows to learn from, and their typical range."""
        ranges = np.concatenate([peak_to_peak(run, self.windows_, non_flat) for run in runs])
        where = listed([run.name for run in runs], 3)
        if len(ranges) < FEWEST_WINDOWS:
            needed = self.window + (FEWEST_WINDOWS - 1) * self.step
            raise TooLittleData(
                f"{where}: too short to calibrate windows of {self.window:g} s; that takes at "
                f"least {needed:g} s, and a minute is better"
            )
        if not non_flat[self._used].all() or (ranges > 0).sum() < FEWEST_WINDOWS:
            raise ValueError(
                f"{where}: {listed(self.ch_names_)} is flat or missing; check the electrodes"
            )
        typical = float(np.median(ranges[ranges > 0]))
        self.reject_ = transient_limit(typical, self.reject)
        if (usable := (ranges > 0) & (ranges <= self.reject_)).sum() < FEWEST_WINDOWS:
            raise TooLittleData(
                f"{where}: {usable.sum()} window(s) have a range under {self.reject_:.3g} uV, and "
                f"{FEWEST_WINDOWS} are needed; raise reject"
            )
        return usable, typical

    def _check(self) -> None:
        check_choice(self.feature, "feature", ("entropy", "energy", "auto"))
        check_choice(self.direction, "direction", ("low", "high", "auto"))
        if isinstance(self.band, str):
            check_choice(self.band, "band, unless it is (low, high),", ("auto", "udi"))
        check_count(self.max_bands, "max_bands", 2, 64)
        check_number(self.quantile, "quantile", high=0.5)
        check_number(self.dwell, "dwell", closed=True)
        check_number(self.refractory, "refractory", closed=True)
        if not isinstance(self.channels, list | tuple) or (
            self.bipolar and len(self.channels) != 2
        ):
            raise ValueError(f"channels must be names, two if bipolar, but is {self.channels!r}")

    def _candidates(
        self, runs: list[Recording], usable: Bools, labelled: bool
    ) -> Iterator[tuple[Detector, Floats]]:
        """Yield what may be chosen, the default first, with a score that is high for the task."""

        def values(feature: str, sign: int, bands: Floats) -> Floats:
            parts = [self._features.values(feature, bands, run.data) for run in runs]
            table = np.concatenate(parts, axis=1)[:, usable]
            if np.isnan(table).all():
                raise ValueError(f"{' - '.join(self.ch_names_)} is flat: the channels are copies")
            return sign * np.where(
                np.isnan(table), np.nanmedian(table, axis=1, keepdims=True), table
            )

        for feature in ("energy", "entropy") if self.feature == "auto" else (self.feature,):
            for direction in ("low", "high") if self.direction == "auto" else (self.direction,):
                sign = 1 if direction == "high" else -1
                if not isinstance(self.band, str):
                    bands = as_bands([self.band])
                elif self.band == "udi" or (feature == "entropy" and not labelled):
                    bands, self.udi_ = search_bands(
                        partial(values, feature, -sign),
                        runs[0].sfreq,
                        self.max_bands,
                        self.quantile,
                    )
                else:
                    bands = np.minimum(RHYTHMS, 0.48 * self.sfreq_)
                for band, row in zip(bands.tolist(), values(feature, sign, bands), strict=True):
                    yield Detector(feature, tuple(band), direction), row

    def _adjustable(self) -> Settings:
        margin = {"offsets": np.array([-self.threshold_])}
        return super()._adjustable() | {"margin": margin, "events": dict(self._timing())}


def _log_odds(control: Floats, codes: Integers) -> tuple[float, float]:
    """The slope and intercept of LDA in one dimension. The slope stays positive."""
    rest, task = control[codes == 0], control[codes == 1]
    slope = max((task.mean() - rest.mean()) / max((rest.var() + task.var()) / 2, 1e-3), 1e-3)
    return slope, np.log(len(task) / len(rest)) - slope * (rest.mean() + task.mean()) / 2
