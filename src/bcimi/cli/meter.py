"""The news, the level and the lag of a live command, on standard error."""

import logging
import math
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bcimi._names import listed
from bcimi.live.outputs import Update, write_now
from bcimi.live.sources import log


def _over(text: str) -> str:
    """Return what overwrites a terminal's line. A Windows console may not know escape codes."""
    width = shutil.get_terminal_size().columns - 1
    return f"\r{' ' * width}\r{text[:width]}"


def say(text: str) -> None:
    """Print a line over the meter."""
    write_now(sys.stderr, _over("") * sys.stderr.isatty() + f"bcimi: {text}\n")


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def telling() -> Iterator[None]:
    """Print what `bcimi.live` logs."""
    handler, level = _Saying(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class Meter:
    """Redrawn ten times a second on a terminal, and otherwise printed every 10 s."""

    _shown = -math.inf

    def send(self, update: Update) -> None:
        """Take the latest window."""
        terminal, row = sys.stderr.isatty(), update.row
        if row["event"]:
            say(f"{row['event']} at {row['time']:.1f} s")
        if time.monotonic() - self._shown < (0.1 if terminal else 10):
            return
        self._shown = time.monotonic()
        level = next(value for key, value in row.items() if key.startswith("control"))
        bar = list("." * 12 + "|" + "." * 12)
        bar[12 + round(max(-12, min(3 * level, 12)))] = "#"
        meter = (
            f"invalid: {update.fault}"
            if update.fault
            else f"{''.join(bar)} level {level:+6.2f}  lag {1e3 * update.lag:.0f} ms"
        )
        meter += f"  without {listed(update.bad_channels, 4)}" * bool(update.bad_channels)
        write_now(sys.stderr, _over(meter) if terminal else f"{meter}\n")
