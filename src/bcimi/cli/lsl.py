"""Lab Streaming Layer, in and out."""

import sys
import time
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.cli.columns import column_names, column_values
from bcimi.decoders.cued import CuedDecoder
from bcimi.decoders.decoding import Decoding
from bcimi.recording.channels import listed, match_channels
from bcimi.recording.formats.options import UNITS, extra, unit_named
from bcimi.recording.recording import Recording

pylsl: Any = extra("pylsl", "lsl")
LOST = pylsl.util.LostError, pylsl.util.TimeoutError
SILENCE = 5.0  # seconds without a sample, after which a stream counts as lost
LONGEST_JITTER = 0.25  # seconds; a longer jump in the timestamps is a gap


def outlet(
    name: str, kind: str, columns: list[str] | None, rate: float = 0.0, unit: str = ""
) -> Any:
    """Open a stream of numbers, or without columns one of markers."""
    form = "double64" if columns else "string"
    info = pylsl.StreamInfo(name, kind, len(columns or "1"), rate, form, f"bcimi:{name}")
    if columns:
        info.set_channel_labels(columns)
    if unit:
        info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


def replay(recording: Recording, name: str, speed: float) -> None:
    """Samples and events carry the recording's own spacing as timestamps, whatever the speed."""
    sfreq, events = recording.sfreq, list(recording.events)
    markers = outlet(f"{name}-markers", "Markers", None)
    samples = outlet(name, "EEG", recording.ch_names, sfreq, "microvolts")
    print(f"bcimi: {name} is waiting for a listener", file=sys.stderr)
    while not samples.wait_for_consumers(0.2):
        pass
    print(f"bcimi: playing {recording.duration:g} s of {recording.name}", file=sys.stderr)
    began, step = pylsl.local_clock(), max(1, round(sfreq * speed / 50))
    for start in range(0, recording.data.shape[1], step):
        chunk = np.ascontiguousarray(recording.data[:, start : start + step].T)
        times = (start + np.arange(len(chunk))) / sfreq
        time.sleep(max(0, began + times[-1] / speed - pylsl.local_clock()))
        while events and events[0].onset <= times[-1]:
            markers.push_sample([events[0].label], began + events.pop(0).onset)
        samples.push_chunk(chunk.copy(), (began + times).tolist())
    time.sleep(1)  # closing would drop what is still on its way


class Session:
    """One decoder between a source, which may come and go, and two outlets, which stay."""

    def __init__(self, decoder: Any, name: str) -> None:
        self._decoder, self._cued = decoder, isinstance(decoder, CuedDecoder)
        rate = 0.0 if self._cued else decoder.sfreq_ / decoder.windows_.step
        self._control = outlet(name, "Control", column_names(decoder), rate)
        self._events = outlet(f"{name}-events", "Markers", None)
        self._shown = 0.0

    def say(self, text: str) -> None:
        """Print a line over the meter."""
        print("\r\x1b[K" * sys.stderr.isatty() + f"bcimi: {text}", file=sys.stderr)

    def run(self, source: str | None, markers: str | None) -> None:
        """Decode for ever. Each new connection starts the decoder afresh."""
        while True:
            self.say(f"looking for {source or 'a stream of type EEG'}")
            found = _resolve("name", source) if source else _resolve("type", "EEG")
            source = found.name()
            with suppress(*LOST):
                cues = (
                    _inlet(_resolve("name", markers or f"{source}-markers")) if self._cued else None
                )
                if cues:
                    cues.open_stream(SILENCE)
                self._follow(_inlet(found), cues)
            self.say(f"lost {source}")

    def _follow(self, inlet: Any, cues: Any) -> None:
        info = inlet.info(SILENCE)
        rows, gains = self._layout(info)
        inlet.time_correction(SILENCE)
        inlet.open_stream(SILENCE)
        self.say(f"decoding {info.name()}")
        self._stream, self._position = self._decoder.stream(), 0
        self._past, self._past_stamps = np.empty((len(rows), 0)), np.empty(0)
        self._left, heard, latest = 0, time.monotonic(), np.inf
        self._cues: list[float] = []
        while time.monotonic() - heard < SILENCE:
            first, stamp = inlet.pull_sample(0.2)
            if first is None:
                continue
            more, later = inlet.pull_chunk(0.0)
            x, stamps = (
                np.array([first, *more], np.float64).T[rows] * gains,
                np.array([stamp, *later]),
            )
            heard = time.monotonic()
            for gap in np.flatnonzero(np.diff(stamps, prepend=latest) > LONGEST_JITTER):
                x[:, gap] = np.nan  # so that the windows across it are not valid
            latest = stamps[-1]
            if cues:
                self._cues += cues.pull_chunk(0.0)[1]
                self._trial_step(x, stamps)
            else:
                self._step(x, stamps)

    def _layout(self, info: Any) -> tuple[list[int], Floats]:
        """Return the decoder's rows of the stream, and what turns them into microvolts."""
        wanted, sfreq, name = (
            self._decoder.ch_names_,
            self._decoder.sfreq_,
            f"the stream {info.name()}",
        )
        if abs(info.nominal_srate() - sfreq) > 1e-3 * sfreq:
            raise ValueError(
                f"{name} has {info.nominal_srate():g} Hz, but the model {sfreq:g} Hz; calibrate "
                "at its rate"
            )
        labels = info.get_channel_labels()
        if not labels or not all(labels):
            if info.channel_count() != len(wanted):
                raise ValueError(
                    f"{name} does not name its {info.channel_count()} channels; the model needs "
                    f"{listed(wanted)}"
                )
            warnings.warn(
                f"{name} names no channels; taking them as {listed(wanted)}", stacklevel=1
            )
            labels = wanted
        rows, units = (
            match_channels(wanted, labels, name),
            info.get_channel_units() or [""] * len(labels),
        )
        return rows, np.array([[UNITS[unit_named(units[row] or "") or "uV"]] for row in rows])

    def _step(self, x: Floats, stamps: Floats) -> None:
        out = self._stream.process(x)
        # A window's time is its end, one sample past its last; a cued row's is its own sample.
        last = np.round(out.times * self._decoder.sfreq_).astype(int) - (not self._cued)
        self._publish(out, stamps[last - self._position])
        self._position += len(stamps)

    def _trial_step(self, x: Floats, stamps: Floats) -> None:
        """A marker is a cue. Its trial began `cue` seconds before, so recent samples are kept."""
        decoder, fresh = self._decoder, len(stamps)
        kept = decoder.cue_sample_ + round(SILENCE * decoder.sfreq_)
        self._past = np.hstack([self._past[:, -kept:], x])
        self._past_stamps = np.append(self._past_stamps[-kept:], stamps)
        start = len(self._past_stamps) - fresh
        while True:
            stop = min(start + self._left, len(self._past_stamps))
            if stop > start:
                self._step(self._past[:, start:stop], self._past_stamps[start:stop])
                self._left -= stop - start
            if self._left or not self._cues or self._cues[0] > stamps[-1]:
                return
            start = (
                int(np.abs(self._past_stamps - self._cues.pop(0)).argmin()) - decoder.cue_sample_
            )
            if start >= 0:
                self._stream.start_trial()
                self._position, self._left = 0, decoder.best_sample_ + 1

    def _publish(self, out: Decoding, stamps: Floats) -> None:
        for row, stamp in zip(column_values(out).tolist(), stamps.tolist(), strict=True):
            self._control.push_sample(row, stamp)
        for event in out.events:
            self._events.push_sample([event.label], stamps[np.searchsorted(out.times, event.onset)])
            self.say(f"{event.label} at {event.onset:.1f} s")
        terminal = sys.stderr.isatty()
        if len(out) and time.monotonic() - self._shown > (0.1 if terminal else 10):
            self._shown, level = time.monotonic(), float(np.ravel(out.control[-1])[0])
            bar = list("." * 12 + "|" + "." * 12)
            bar[12 + round(np.clip(3 * level, -12, 12))] = "#" if out.valid[-1] else "x"
            lag = 1e3 * (pylsl.local_clock() - stamps[-1])
            meter = f"{''.join(bar)} level {level:+6.2f}  lag {lag:.0f} ms"
            print(
                f"\r{meter}\x1b[K" if terminal else f"{meter}\n",
                end="",
                file=sys.stderr,
                flush=True,
            )


def _resolve(field: str, value: str) -> Any:
    """Wait for a stream. Two that match could be two people, so that is an error."""
    while not (found := pylsl.resolve_byprop(field, value, 2, 0.5)):
        pass
    if field == "type" and len(found) > 1:
        raise ValueError(
            f"several EEG streams are running: {listed([s.name() for s in found])}; choose one "
            "with --stream"
        )
    return max(found, key=lambda stream: stream.created_at())


def _inlet(info: Any) -> Any:
    return pylsl.StreamInlet(info, recover=False, processing_flags=pylsl.proc_clocksync)
