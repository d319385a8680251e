"""Following changed gains and electrode positions without labels."""

from typing import Self

import numpy as np

from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.adaptation import choose_segments, expectation, forgetting
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.signal.covariance import clip_loud, segment_covariances
from bcimi.signal.filter_design import band_sections

MOST_CHANNELS = 256


@with_parameters
class Align(Part):
    """While a stream adapts, map the signal's covariance to the calibration's by optimal transport.

    Parameters
    ----------
    band : (float, float), default=(8.0, 30.0)
        In which the covariances are taken, in Hz.
    prior, horizon : float, default=6.0 and 120.0
        What the calibration counts for, and the time constant: in seconds, or in cued trials.
    shrinkage : float, default=0.1
        Each covariance's diagonal is multiplied by ``1 + shrinkage``.
    coupling : float, default=0.01
        The share of each covariance that is added to the other, which bounds the map.
    loudest : float, default=2.0
        A segment with more than this many times the usual whitened power is scaled down to that.
    trust : float, default=0.7
        How far a decoded velocity is believed. With 1, a decoder that is wrong would stay so.
    min_channels : int, default=1
        With fewer channels than this that hold a signal, it does nothing.
    min_change : float, default=0.0
        An update that moves the map by less is pooled with the calibration, as one session. It is
        the root mean square change of a channel's weights; gains that differ by 20% give 0.2.

    Examples
    --------
    >>> from bcimi.parts import Align, check_part
    >>> check_part(Align(horizon=60))
    """

    tags = Tags("signal", "signal", adapts=True, provides=("aligned",))

    band: tuple[float, float] = (8.0, 30.0)
    prior: float = 6.0
    horizon: float = 120.0
    shrinkage: float = 0.1
    coupling: float = 0.01
    loudest: float = 2.0
    trust: float = 0.7
    min_channels: int = 1
    min_change: float = 0.0

    def fit(self, data: Calibration) -> Self:
        self.stages_, n, chosen = [], len(data.ch_names), choose_segments(data)
        if n > MOST_CHANNELS or data.non_flat.sum() < self.min_channels:
            return self
        sos = band_sections(np.minimum(self.band, data.sfreq * np.array([0.24, 0.48])), data.sfreq)
        covariances = segment_covariances(data.segments(chosen), sos)[:, 0]
        if covariances.any():
            clip_loud(covariances, self.shrinkage, self.loudest)
            expected = np.tensordot(expectation(data, chosen, self.trust), covariances, 1)
            settings = {"learned": np.eye(n), "usual": covariances.mean(0), "expected": expected}
            settings |= {key: vars(self)[key] for key in ("shrinkage", "coupling", "loudest")}
            timing = forgetting(data, self.prior, self.horizon)
            self.stages_ = [Stage("align", name="aligned", sos=sos[0], **settings, **timing)]
        return self

    def _same_session(self, adapted: Self) -> bool:
        if not self.stages_:
            return False
        old, new = (own.stages_[0].parameters["learned"] for own in (self, adapted))
        change = new @ np.linalg.pinv(old) - np.eye(len(old))
        return bool(np.linalg.norm(change) < self.min_change * np.sqrt(len(old)))
