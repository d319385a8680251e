"""Traces, spectra and the electrodes' places, for the operator."""

from typing import Any

import numpy as np
from scipy.signal import detrend, welch

from bcimi.live.training.feed import Tape
from bcimi.recording.channels import flat_positions, standard_positions

SPAN, POINTS, BAND = 4.0, 500, (2.0, 65.0)  # seconds, the most in a trace, and Hz


class Monitor:
    """Reads the tape's latest seconds."""

    def __init__(self, tape: Tape) -> None:
        self._tape, places = tape, flat_positions(standard_positions(tape.ch_names)).round(3)
        self._places = [own.tolist() if np.isfinite(own[0]) else None for own in places]

    def state(self) -> dict[str, Any]:
        """Return microvolts, less their trend, and decibels of 1 uV^2/Hz. A missing sample is 0."""
        tape, length = self._tape, round(SPAN * self._tape.sfreq)
        if tape.count < length:
            return {}
        x = np.ma.masked_invalid(tape.between(tape.count - length, tape.count).clip(-1e9, 1e9))
        x = detrend((x - x.mean(axis=1, keepdims=True)).filled(0))
        frequencies, power = welch(x, tape.sfreq, nperseg=length // 4)
        shown = (BAND[0] <= frequencies) & (frequencies <= BAND[1])
        return {
            "names": tape.ch_names,
            "places": self._places,
            "seconds": SPAN,
            "traces": x[:, :: -(-length // POINTS)].round().astype(int).tolist(),
            "frequencies": frequencies[shown].round(2).tolist(),
            "spectra": (10 * np.log10(power[:, shown] + 1e-6)).round(1).tolist(),
        }
