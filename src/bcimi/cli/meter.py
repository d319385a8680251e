"""The level and the lag of a live decoder, on standard error."""

import sys
import time

import numpy as np

from bcimi._names import listed
from bcimi.engine.decoding import Decoding


def say(text: str) -> None:
    """Print a line over the meter."""
    print("\r\x1b[K" * sys.stderr.isatty() + f"bcimi: {text}", file=sys.stderr)


class Meter:
    """Redrawn ten times a second on a terminal, and otherwise printed every 10 s."""

    _shown = -np.inf

    def __call__(self, out: Decoding, lag: float) -> None:
        """Take the latest output, and its lag in seconds."""
        terminal = sys.stderr.isatty()
        if time.monotonic() - self._shown < (0.1 if terminal else 10):
            return
        self._shown, level = time.monotonic(), float(np.ravel(out.control[-1])[0])
        bar = list("." * 12 + "|" + "." * 12)
        bar[12 + round(np.clip(3 * level, -12, 12))] = "#" if out.valid[-1] else "x"
        meter = f"{''.join(bar)} level {level:+6.2f}  lag {1e3 * lag:.0f} ms"
        meter += f"  without {listed(out.bad_channels, 4)}" * bool(out.bad_channels)
        sys.stderr.write(f"\r{meter}\x1b[K" if terminal else f"{meter}\n")
        sys.stderr.flush()
