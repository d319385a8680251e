"""Bad channels: those of the calibration, and the stages that notice and predict later ones."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy.linalg import orth

from bcimi._arrays import Floats, check_count, check_number
from bcimi._names import listed
from bcimi.engine.health import BadChannelWarning
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags, fragment_of
from bcimi.recording.clipping import stuck_samples
from bcimi.signal.channel_faults import non_flat_channels, outliers, stretches, usual_levels
from bcimi.signal.filter_design import butterworth

FEWEST_CHANNELS, MOST_CHANNELS, LEAST_RATE, FEWEST_STRETCHES = 4, 512, 40.0, 4
LEFT_OUT = "flat, missing, humming or noisy in the calibration, and left out"
BAND, MAINS = (8.0, 70.0), (50.0, 60.0)  # Hz
# docs/bad-channels.md defines them. The first apply in a calibration, and the others in a stream.
CALIBRATION = {"bad_share": 0.25, "bad_power": 1000.0, "bad_hum_power": 8.0, "bad_hum_share": 0.8}
CALIBRATION |= {"bad_correlation": 0.08, "usual_correlation": 0.5, "shrinkage": 0.01}
CALIBRATION |= {"loud_error": 100.0, "loud_margin": 3.0}
STREAM = {"loud_power": 16.0, "hum_error": 8.0, "hum_share": 0.7, "unrelated_slope": 0.3}
STREAM |= {"unrelated_correlation": 0.5, "unrelated_error": 1.5, "faint_power": 0.25}
STREAM |= {"related_slope": 0.6, "coherent_share": 0.25, "max_unexplained": 0.6}
STREAM |= {"feed_share": 0.3, "shared_correlation": 0.4}


@with_parameters
class RepairChannels(Part):
    """Leave out the calibration's bad channels, and predict those that fail later from the others.

    It takes four channels or more, and only `RemoveHum` and `FillGaps` may come before it.

    Parameters
    ----------
    max_lost : float, default=0.25
        The share of the channels that may be predicted at once. With more, the output is invalid.
    piece : float, default=0.25
        The seconds that are judged at a time.
    patience : int, default=7
        The pieces for which a fault must last, or be gone.
    thresholds : mapping of str to float, default=None
        Changes to the limits that the manual's page on bad channels lists.

    Attributes
    ----------
    bad_channels_ : list of str
        Those that were flat, missing, humming or noisy in the calibration. They become 0.

    Examples
    --------
    >>> from bcimi.parts import RepairChannels, check_part
    >>> check_part(RepairChannels(thresholds={"hum_share": 0.8}))
    """

    tags = Tags("signal", "signal", cleans=True, provides=("repaired",))

    max_lost: float = 0.25
    piece: float = 0.25
    patience: int = 7
    thresholds: Mapping[str, float] | None = None

    def fit(self, data: Calibration) -> Self:
        at, n = CALIBRATION | STREAM | dict(self.thresholds or {}), len(data.ch_names)
        sfreq = data.sfreq
        if unknown := sorted(at.keys() - CALIBRATION.keys() - STREAM.keys()):
            raise ValueError(f"thresholds has no {listed(unknown)}; see the manual on bad channels")
        self.stages_, self.bad_channels_ = [], list[str]()
        if not FEWEST_CHANNELS <= n <= MOST_CHANNELS or sfreq < LEAST_RATE:
            return self
        piece = round(check_number(self.piece, "piece", 0.1, 10) * sfreq)
        patience = check_count(self.patience, "patience")
        timing = {"patience": patience, "repeats": stuck_samples(sfreq)}
        edges, kind = (BAND, "bandpass") if BAND[1] < 0.45 * sfreq else (BAND[0], "highpass")
        sos = butterworth(2, edges, kind, sfreq)[np.newaxis]
        phases = 2 * np.pi * np.outer(np.arange(piece) / sfreq, MAINS)
        tones = orth(np.hstack([np.cos(phases), np.sin(phases)]), 1e-6).T
        y, dead = stretches(data.signals, sos, piece, **timing)
        if len(y) < FEWEST_STRETCHES:
            return self
        products = (whole := y.reshape(len(y), n, -1)) @ whole.swapaxes(1, 2)
        faulty = dead | outliers(y, products, tones, at)
        bad = faulty.mean(axis=0) > at["bad_share"]
        sound = np.asarray(~faulty[:, ~bad].any(axis=1))
        if bad.sum() > n / 2 or sound.sum() < FEWEST_STRETCHES:
            return self
        if bad.any():
            self.bad_channels_ = [data.ch_names[k] for k in np.flatnonzero(bad)]
            message = f"{listed(self.bad_channels_)}: {LEFT_OUT}"
            if dead[:, bad].all():
                message = f"the {n} channels have rank {(~bad).sum()} at most; {message}"
            warnings.warn(message, BadChannelWarning, stacklevel=7)
        precision, usual = usual_levels(y, products, sound, ~bad, at)
        lost: dict[str, Any] = {"precision": precision, "absent": np.zeros(n), "tones": tones}
        lost |= timing | usual | {name: at[name] for name in STREAM}
        most = int((~bad).sum() * check_number(self.max_lost, "max_lost", high=0.5))
        predict = Stage("predict_channels", name="repaired", precision=precision, most=most)
        self.stages_ = [
            Stage("filter", name="high-pass", sos=sos),
            Stage("lost_channels", name="lost", inputs=["input", "high-pass"], **lost),
            predict.changed(inputs=["input", "lost"]),
        ]
        return self

    def _transform(self, data: Calibration) -> Calibration:
        """While no channel is lost, the stages only set the bad ones to 0."""
        if not self.stages_:
            return data
        precision = self.stages_[1].parameters["precision"]
        bad, raw = precision.diagonal() == 0, data.signals
        if (lost := self._lost(data)) is not None and data.cue is None:
            data = data.changed(lost=raw).through(fragment_of(self), "signal")
        elif lost is not None:  # a trial may hold no gap, so what cannot be predicted stays
            repaired = super()._transform(data).signals
            data = data.changed(lost=lost, signals=np.where(np.isfinite(repaired), repaired, raw))
        elif bad.any():
            cleared = [np.where(bad[:, np.newaxis], 0.0, x) for x in raw]
            data = data.changed(signals=cleared if data.cue is None else np.array(cleared))
        if data.signals is not raw:
            data = data.changed(electrodes=data.signals, non_flat=non_flat_channels(data.signals))
        residuals = precision / np.where(bad, 1, precision.diagonal())[:, np.newaxis]
        return data.changed(residual_filters=residuals, rank=int((~bad).sum()))

    def _lost(self, data: Calibration) -> Floats | None:
        """Return the channels lost at the end of each run or trial; None if none ever is."""
        length = data.windows.step if data.cue is None else data.signals.shape[2]
        stages, ends, changed, stream = [*self.stages_[:2], Stage("last_sample")], [], False, None
        for x in data.signals:
            if stream is None or data.cue is None:
                stream = Pipeline(stages, len(x), length, length)
            before = stream.native.channel_changes()
            stream.native.start_trial()
            ends.append(stream.process(x)[-1:])
            changed |= stream.native.channel_changes() > before
        return np.concatenate(ends) if changed else None


def unexplained_variances(data: Calibration, means: Floats) -> Floats | None:
    """Return what each channel's prediction misses of these covariances, (bands, channels)."""
    rows = data.residual_filters
    return None if rows is None else np.einsum("bcj,cj->bc", rows @ means, rows)
