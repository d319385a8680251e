"""What `bcimi live` does while it runs."""

import sys
import time
from contextlib import suppress
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.cli import lsl
from bcimi.cli.columns import column_names, column_values
from bcimi.decoders.cued import CuedDecoder
from bcimi.decoders.decoding import Decoding
from bcimi.decoders.stamped import StampedTrials, StampedWindows


def say(text: str) -> None:
    """Print a line over the meter."""
    print("\r\x1b[K" * sys.stderr.isatty() + f"bcimi: {text}", file=sys.stderr)


class Session:
    """One decoder between a source, which may come and go, and two outlets, which stay."""

    def __init__(self, decoder: Any, name: str) -> None:
        self._decoder, self._cued = decoder, isinstance(decoder, CuedDecoder)
        rate = 0.0 if self._cued else decoder.sfreq_ / decoder.windows_.step
        self._control = lsl.outlet(name, "Control", column_names(decoder), rate)
        self._events = lsl.outlet(f"{name}-events", "Markers", None)
        self._shown = -np.inf

    def run(self, source: str | None, markers: str | None) -> None:
        """Decode for ever. Each new connection starts the decoder afresh."""
        while True:
            say(f"looking for {source or 'a stream of type EEG'}")
            found = lsl.find(source)
            source = found.name()
            with suppress(*lsl.LOST):
                self._follow(found, markers or f"{source}-markers")
            say(f"lost {source}")

    def _follow(self, source: Any, markers: str) -> None:
        decoder = self._decoder
        stream = StampedTrials(decoder) if self._cued else StampedWindows(decoder)
        if self._cued:
            say(f"looking for the cues in {markers}")
            cues = lsl.listen(lsl.find(markers))
        inlet = lsl.listen(source)
        say(f"decoding {source.name()}")
        for chunk in lsl.eeg_chunks(inlet, decoder.ch_names_, decoder.sfreq_):
            if isinstance(stream, StampedTrials):
                stream.add_cues(cues.pull_chunk(0.0)[1])
            for out, stamps in stream.process(*chunk):
                if len(out):
                    self._publish(out, stamps)
                    self._show(out, stamps[-1])

    def _publish(self, out: Decoding, stamps: Floats) -> None:
        self._control.push_chunk(np.ascontiguousarray(column_values(out)), stamps.tolist())
        for event in out.events:
            self._events.push_sample([event.label], stamps[np.searchsorted(out.times, event.onset)])
            say(f"{event.label} at {event.onset:.1f} s")

    def _show(self, out: Decoding, stamp: float) -> None:
        terminal = sys.stderr.isatty()
        if time.monotonic() - self._shown < (0.1 if terminal else 10):
            return
        self._shown, level = time.monotonic(), float(np.ravel(out.control[-1])[0])
        bar = list("." * 12 + "|" + "." * 12)
        bar[12 + round(np.clip(3 * level, -12, 12))] = "#" if out.valid[-1] else "x"
        lag = 1e3 * (lsl.pylsl.local_clock() - stamp)
        meter = f"{''.join(bar)} level {level:+6.2f}  lag {lag:.0f} ms"
        sys.stderr.write(f"\r{meter}\x1b[K" if terminal else f"{meter}\n")
        sys.stderr.flush()
