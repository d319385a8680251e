"""What every stream does to a chunk first."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_signal
from bcimi.recording.channels import match_channels

GROSS_MISMATCH = 30  # times the calibration's amplitude, or that fraction of it


class ChunkLayout:
    """Finds a decoder's channels among a stream's."""

    def __init__(self, wanted: Sequence[str], offered: Sequence[str] | None) -> None:
        offered = wanted if offered is None else offered
        rows = match_channels(wanted, offered, "the stream")
        self._channels = len(offered)
        self._rows = slice(None) if rows == list(range(len(offered))) else np.array(rows)

    def take(self, chunk: ArrayLike) -> Floats:
        """Check a chunk, and return the decoder's rows."""
        x = as_signal(chunk, "chunk")
        if len(x) != self._channels:
            raise ValueError(
                f"chunk has shape {x.shape}, but this stream takes ({self._channels} channels, "
                "times); name other rows with stream(ch_names=...)"
            )
        return x[self._rows]


class ScaleCheck:
    """Warns, once, if the first amplitudes are nothing like the calibration's."""

    def __init__(self, typical: float) -> None:
        self._typical, self.done = typical, not typical > 0

    def __call__(self, amplitudes: Floats) -> None:
        """Take the amplitudes of some windows. Those without a signal are passed over."""
        if self.done or not len(known := amplitudes[np.isfinite(amplitudes) & (amplitudes > 0)]):
            return
        self.done = True
        ratio = np.median(known) / self._typical
        if not 1 / GROSS_MISMATCH < ratio < GROSS_MISMATCH:
            message = f"the signal is {ratio:.2g} times as large as the calibration; check its unit"
            warnings.warn(message, stacklevel=3)
