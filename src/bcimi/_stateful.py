"""What every processor of chunks shares."""

import threading

from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_signal

_STARTING = threading.Lock()  # once a kernel has started, it keeps other threads out by itself


class Stateful:
    """Learns the number of channels from the first samples, and holds later chunks to it."""

    _channels = 0

    def reset(self) -> None:
        """Forget the signal so far. The next one may have another number of channels."""
        self._channels = 0

    def _start(self, channels: int) -> None:
        raise NotImplementedError

    def _take(self, x: ArrayLike) -> Floats:
        chunk = as_signal(x, "x")
        if chunk.size and not self._channels:
            with _STARTING:
                if not self._channels:
                    self._start(len(chunk))
                    self._channels = len(chunk)
        if self._channels not in (0, len(chunk)):
            raise ValueError(
                f"x has {len(chunk)} channels, but earlier chunks had {self._channels}; chunks are "
                "(channels, times), and reset() starts a new signal"
            )
        return chunk
