"""Chebyshev type II band-pass filters, step by step from the analogue prototype."""

import numpy as np

from bcimi.reference.checks import Floats, require


def band_pass(low: float, high: float, sfreq: float, order: int) -> Floats:
    """Return sections that lose 3 dB at `low` and `high` Hz, and 30 dB in the stop bands."""
    from scipy import signal

    require(
        0 < low < high < sfreq / 2, f"{low:.3g}-{high:.3g} Hz does not fit a rate of {sfreq:g} Hz"
    )
    lower, upper = 2 * sfreq * np.tan(np.pi * np.array([low, high]) / sfreq)  # pre-warped
    # The prototype's stop band starts at 1, which is this many times its 3 dB frequency.
    selectivity = np.cosh(np.arccosh(np.sqrt((10**3 - 1) / (10**0.3 - 1))) / order)
    prototype = signal.cheb2ap(order, 30)
    analogue = signal.lp2bp_zpk(*prototype, np.sqrt(lower * upper), selectivity * (upper - lower))
    return signal.zpk2sos(*signal.bilinear_zpk(*analogue, sfreq))
