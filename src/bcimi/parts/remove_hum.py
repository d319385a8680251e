"""Removing whatever mains hum a room has."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import as_finite
from bcimi.engine.linking import Fragment
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags

MOST_TRIALS = 16  # that are searched for hum before all are


@with_parameters
class RemoveHum(Part):
    """Find mains hum in the signal, follow its drift, and subtract it with its harmonics.

    It adds no delay, and a signal without hum passes unchanged. The calibration need not have hum.

    Parameters
    ----------
    mains : sequence of float, default=(50, 60)
        The frequencies to look for, in Hz. The strongest is followed within 2 Hz.
    harmonics : int, default=5
        The highest multiple to remove, up to 8, wherever it is aliased to.
    piece : float, default=0.1
        The seconds from one estimate to the next.
    strong : float, default=0.85
        Hum is found at once if it is this share of a piece's squared first differences.
    steady, memory : float, default=0.85 and 1.0
        Or if its coherence from piece to piece is this high, over so many seconds.
    floor : float, default=0.03
        The share of those differences that counts as incoherent, since a rhythm leaks so much.
    gain, slope_gain : float, default=0.6 and 0.18
        Of the alpha-beta filter of each channel's complex amplitude.
    harmonic_memories : (float, float), default=(30.0, 0.2)
        The seconds over which a harmonic is fitted, and then what that fit leaves.
    significance : float, default=10.0
        A harmonic is scaled by ``1 - significance / F``, with the first fit's F statistic.
    outlier : float, default=10.0
        A channel keeps its hum if that is this many times the channels' upper quartile, so that
        `RepairChannels` finds the bad contact.

    Examples
    --------
    >>> from bcimi.parts import RemoveHum, check_part
    >>> check_part(RemoveHum(mains=[50]))
    """

    tags = Tags("signal", "signal", cleans=True, provides=("dehummed",))

    mains: ArrayLike = (50, 60)
    harmonics: int = 5
    piece: float = 0.1
    strong: float = 0.85
    steady: float = 0.85
    memory: float = 1.0
    floor: float = 0.03
    gain: float = 0.6
    slope_gain: float = 0.18
    harmonic_memories: tuple[float, float] = (30.0, 0.2)
    significance: float = 10.0
    outlier: float = 10.0

    def fit(self, data: Calibration) -> Self:
        settings = {name: vars(self)[name] for name in RemoveHum.__annotations__}
        for name in "mains", "harmonic_memories":
            settings[name] = np.atleast_1d(as_finite(settings[name], name))
        self.stages_ = [Stage("remove_hum", name="dehummed", sfreq=data.sfreq, **settings)]
        return self

    def _transform(self, data: Calibration) -> Calibration:
        if data.cue is not None:
            some = data.changed(signals=data.signals[:: -(-len(data.rows) // MOST_TRIALS)])
            change = some.through(Fragment(self.stages_), "signal").signals - some.signals
            if (change != 0).any(axis=1).mean() < 0.02:  # which false alarms stay under
                return data
        return data.mended(self.stages_)
