"""An on/off switch from two electrodes (Dat, Zhang, Wang and Guan)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from bcimi._arrays import Bools, Floats, check_choice, check_count, check_number
from bcimi.decoders.calibration import TooLittleData, Windows, alive_channels, clean_swings
from bcimi.decoders.chunks import ScaleCheck
from bcimi.decoders.continuous import ContinuousDecoder, Stream, at_rest
from bcimi.decoders.decoding import Decoding
from bcimi.decoders.dwell import NO_DECISION, DwellDetector
from bcimi.information.spacing import SlidingSpacingEntropy
from bcimi.recording.channels import listed
from bcimi.recording.events import REST, UNKNOWN
from bcimi.recording.recording import Recording, as_recordings
from bcimi.signal.filter_bank import FilterBank
from bcimi.signal.filter_design import SHARP, as_bands, band_sections, uniform_bands
from bcimi.signal.window_power import WindowPower

TASK = "task"
CLASSES = [REST, TASK]
# Mu, beta and both. Labels choose among them; without labels the first is taken.
RHYTHMS = ((8.0, 30.0), (8.0, 13.0), (13.0, 30.0), (13.0, 20.0), (20.0, 30.0))
FEWEST_WINDOWS, FEWEST_LABELLED = 20, 5


@dataclass(frozen=True)
class Detector:
    """One feature in one band, and the side of it on which the task lies."""

    feature: str
    band: tuple[float, float]
    direction: str


class Features:
    """A stream of one feature in several bands, as a mean over the derivations."""

    def __init__(self, switch: "EntropySwitch", feature: str, bands: Any) -> None:
        sos, windows = band_sections(bands, switch.sfreq_, SHARP), switch.windows_
        self._mixing, self._bands = switch.derivations_, len(sos)
        spatial, each = np.tile(self._mixing, (len(sos), 1)), np.repeat(sos, len(self._mixing), 0)
        self._power = WindowPower(spatial, each, windows.length, windows.step)
        self._bank = FilterBank(sos) if feature == "entropy" else None
        self._entropy = SlidingSpacingEntropy(
            windows.length, windows.step, normalize=switch.normalize
        )

    def process(self, x: Floats) -> tuple[Floats, Floats]:
        """Return (bands, windows), which is NaN without a signal, and each window's range."""
        power, swing = self._power.process(x)
        values = np.log(np.where(power > 0, power, np.nan)).T
        if self._bank is not None and x.size:
            y = self._bank.process(self._mixing @ np.where(np.isfinite(x), x, np.nan))
            values = 0 * values + self._entropy.process(y.reshape(-1, x.shape[1]))
        return values.reshape(self._bands, len(self._mixing), len(swing)).mean(axis=1), swing


class EntropySwitch(ContinuousDecoder):
    """Tell any motor task from rest. Calibration needs no labels, but uses them if there are any.

    The control signal is in standard deviations of the calibration, and above 0 when the switch is
    on.

    Parameters
    ----------
    channels : names
    bipolar : bool
        Take the first of two channels minus the second. Otherwise average the channels' features.
    window, step : float
        In seconds.
    feature : "entropy", "energy" or "auto"
    direction : "low", "high" or "auto"
        Where the feature lies during a task. Labels settle each "auto"; without them the switch
        looks for low energy.
    band : "auto", "udi" or (low, high) in Hz
        "udi" is the paper's search among 2 to `max_bands` equal bands, which needs no labels.
        "auto" lets labels choose among the mu and beta bands. Without labels it is 8-30 Hz for
        energy, and "udi" for entropy.
    normalize : bool
        As in `spacing_entropy`.
    quantile : float
        The share of the calibration's windows that passes the threshold: of rest if there are
        labels, and otherwise of all.
    use_labels : bool
    dwell, refractory : float
        Seconds that the switch must be on to raise an event, and seconds of silence after one.

    Attributes
    ----------
    feature_, direction_, band_, threshold_
        What calibration chose.
    udi_ : dict
        For each number of bands that the search tried, the index of each band.
    classes_ : ["rest", "task"]
        Without labels, the probabilities are only a squashed control signal.
    ch_names_, sfreq_
    """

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

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a switch with the paper's settings, but for any parameters given."""
        paper: dict[str, Any] = {"feature": "entropy", "direction": "low", "band": "udi"}
        paper |= {"window": 4.0, "use_labels": False}
        return cls(**paper | changes)

    def fit(self, recordings: Any) -> Self:
        """Calibrate on one or a list of `Recording` or `mne.io.Raw`. Every event is a task."""
        self._check()
        runs = [run.pick(self.channels) for run in as_recordings(recordings)]
        self.windows_ = windows = Windows.from_seconds(self.window, self.step, runs[0].sfreq)
        self.ch_names_, self.sfreq_ = runs[0].ch_names, runs[0].sfreq
        self.udi_: dict[int, Floats] = {}
        self.alive_, where = alive_channels(runs), listed([run.name for run in runs], 3)
        swing = np.concatenate([clean_swings(run, windows, self.alive_) for run in runs])
        if len(swing) < FEWEST_WINDOWS:
            needed = self.window + (FEWEST_WINDOWS - 1) * self.step
            raise TooLittleData(
                f"{where}: too short to calibrate windows of {self.window:g} s; that takes at "
                f"least {needed:g} s, and a minute is better"
            )
        if not self.alive_.all() or (swing > 0).sum() < FEWEST_WINDOWS:
            raise ValueError(
                f"{where}: {listed(self.ch_names_)} is flat or missing; check the electrodes"
            )
        usable, self.typical_swing_ = swing > 0, float(np.median(swing[swing > 0]))
        self.derivations_ = np.array([[1.0, -1.0]]) if self.bipolar else np.eye(len(self.ch_names_))

        codes = np.concatenate([windows.states(as_tasks(run), CLASSES) for run in runs])[usable]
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
        self.odds_ = _log_odds((score - level) * abs(self.gain_), codes) if labelled else (2.0, 0.0)
        self.classes_ = np.array(CLASSES)
        return self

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

        def values(feature: str, bands: Any) -> Floats:
            parts = [Features(self, feature, bands).process(run.data)[0] for run in runs]
            table = np.concatenate(parts, axis=1)[:, usable]
            if np.isnan(table).all():
                raise ValueError(f"{' - '.join(self.ch_names_)} is flat: the channels are copies")
            return np.where(np.isnan(table), np.nanmedian(table, axis=1, keepdims=True), table)

        for feature in ("energy", "entropy") if self.feature == "auto" else (self.feature,):
            for direction in ("low", "high") if self.direction == "auto" else (self.direction,):
                sign = 1 if direction == "high" else -1
                if not isinstance(self.band, str):
                    bands = as_bands([self.band])
                elif self.band == "udi" or (feature == "entropy" and not labelled):
                    bands = self._search(lambda b, f=feature, s=sign: -s * values(f, b))
                else:
                    bands = np.minimum(RHYTHMS, 0.48 * self.sfreq_)
                for band, row in zip(bands.tolist(), values(feature, bands), strict=True):
                    yield Detector(feature, tuple(band), direction), sign * row

    def _search(self, values: Any) -> Floats:
        """Eq. 9 and 10: add bands until the best index stops rising. Return that band."""
        best, self.udi_ = -np.inf, {}
        for count in range(2, self.max_bands + 1):
            bands = uniform_bands(self.sfreq_, count)
            indices = self.udi_[count] = np.array(
                [udi(row, self.quantile) for row in values(bands)]
            )
            if indices.max() <= best:
                break
            best, band = indices.max(), bands[[indices.argmax()]]
        return band

    def _stream_type(self) -> type[Stream]:
        return SwitchStream


def udi(values: Floats, quantile: float) -> float:
    """The unsupervised discriminative index, eq. 8: the median less the lowest values' mean."""
    return float(np.median(values) - values[values <= np.quantile(values, quantile)].mean())


def as_tasks(run: Recording) -> Recording:
    """Give every event that is not rest the one label that a switch knows."""
    return run._with(events=[e._replace(label=TASK) for e in run.events if e.label != REST])


def _log_odds(control: Floats, codes: Any) -> tuple[float, float]:
    """The slope and intercept of LDA in one dimension. The slope stays positive."""
    rest, task = control[codes == 0], control[codes == 1]
    slope = max((task.mean() - rest.mean()) / max((rest.var() + task.var()) / 2, 1e-3), 1e-3)
    return slope, np.log(len(task) / len(rest)) - slope * (rest.mean() + task.mean()) / 2


class SwitchStream(Stream):
    """See `Stream`."""

    def _start(self) -> None:
        switch = self._decoder
        self._features = Features(switch, switch.feature_, switch.band_)
        step = switch.windows_.step / switch.sfreq_
        self._detector = DwellDetector(CLASSES, step, switch.dwell, switch.refractory)
        self._check_scale = ScaleCheck(switch.typical_swing_)

    def _decode(self, x: Floats, times: Floats, sound: Bools) -> Decoding:
        switch = self._decoder
        (value,), swing = self._features.process(x)
        present = (swing > 0) & np.isfinite(value)
        self._check_scale(swing[present])
        control = (value - switch.threshold_) * switch.gain_
        task = expit(switch.odds_[0] * control + switch.odds_[1])
        proba, valid = np.column_stack([1 - task, task]), present & sound
        at_rest(control, proba, ~present, 0)
        events = self._detector.process(times, np.where(valid & (control > 0), 1, NO_DECISION))
        return Decoding(times, control, valid, proba, events)
