"""Lab Streaming Layer as a source and as an output."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from bcimi.live import lsl
from bcimi.live.outputs import Update
from bcimi.live.sources import SILENCE, Chunk, log, now
from bcimi.recording.source import EEG, stated_kind


class LSLSource:
    """EEG from Lab Streaming Layer. A stream that closes, or is silent for 5 s, is waited for.

    Parameters
    ----------
    name : str, default=None
        The stream's name or source id. None takes the only stream of type EEG.
    ch_names : sequence of str, default=None
        The channels to take; or, if the stream names none, the names of all. With "-" for one to
        skip, they name the stream's first channels in order.
    markers : str or bool, default=False
        The stream whose markers are a cued decoder's cues. True stands for ``NAME-markers``.

    Examples
    --------
    >>> import bcimi
    >>> source = bcimi.live.LSLSource("amplifier", ch_names=["C3", "Cz", "C4"])
    """

    def __init__(
        self,
        name: str | None = None,
        *,
        ch_names: Sequence[str] | None = None,
        markers: str | bool = False,
    ) -> None:
        self._name, self._ch_names, self._markers = name, list(ch_names or ()), markers

    def chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        """Look for the stream, and yield its samples.

        Parameters
        ----------
        stop : threading.Event
            Ends the search or the connection.

        Yields
        ------
        Chunk
            With the stream's timestamps, on the local clock.
        """
        name, source_id = self._name, None
        while not stop.is_set():
            log.info("looking for %s", name or "a stream of type EEG")
            if found := lsl.find(name, stop, source_id):
                name, source_id = found.name(), found.source_id() or None  # never another person's
                with suppress(*lsl.LOST):
                    yield from self._connection(found, stop)
                if not stop.is_set():
                    log.info("lost %s", name)

    def _connection(self, found: Any, stop: threading.Event) -> Iterator[Chunk]:
        cues = None
        if self._markers:
            name = self._markers if isinstance(self._markers, str) else f"{found.name()}-markers"
            log.info("looking for the cues in %s", name)
            if not (markers := lsl.find(name, stop)):
                return
            cues = lsl.listen(markers)
        inlet = lsl.listen(found)
        info = inlet.info(SILENCE)
        if (sfreq := info.nominal_srate()) <= 0 or info.channel_format() == lsl.pylsl.cf_string:
            raise ValueError(
                f"the stream {info.name()} is no signal at a regular rate; choose another "
                "with --stream"
            )
        rows, names = lsl.channels(info, self._ch_names)
        labels, kinds = lsl.described(info, "label"), lsl.described(info, "type")
        others = [
            name
            for name, row in zip(names, rows, strict=False)
            if not self._ch_names and (not labels[row] or stated_kind(kinds[row] or EEG) != EEG)
        ]
        replayed, offset = bool(info.desc().child_value("replay_speed")), lsl.AHEAD
        log.info("reading %s", info.name())
        for k, (x, stamps) in enumerate(lsl.eeg_chunks(inlet, self._ch_names, sfreq, stop)):
            if not replayed and (not k or (offset != lsl.AHEAD and stamps[-1] - offset > now())):
                offset = lsl.clock_offset(stamps[-1])  # the promptest chunk sets a foreign clock
            stamps = stamps - offset
            taken = now() if replayed else min(now(), stamps[-1])
            marks = cues.pull_chunk(0.0)[1] if cues else []
            new = [min(t - lsl.AHEAD, t - offset, key=lambda own: abs(own - taken)) for t in marks]
            yield Chunk(x, sfreq, names, taken, stamps, new, not k, others, replayed)


class LSLOutput:
    """Publishes the numbers as ``NAME``, and the commands as markers in ``NAME-events``.

    LSL is open to the local network, without encryption or passwords.

    Parameters
    ----------
    name : str, default="bcimi"
        The first stream's name.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.save(bcimi.EntropySwitch().fit(bcimi.simulate(sfreq=250)), "me.bcimi")
    >>> output = bcimi.live.LSLOutput("switch")
    >>> bcimi.live.run("me.bcimi", bcimi.live.SimulatedPerson(), [output], duration=1)
    """

    def __init__(self, name: str = "bcimi") -> None:
        self._name = name

    def open(self, columns: list[str], rate: float) -> None:
        """Announce the streams.

        Parameters
        ----------
        columns : list of str
            The names of the numbers.
        rate : float
            Windows a second, or 0 if they are irregular.
        """
        self._columns, self._numbers = columns, lsl.outlet(self._name, "Control", columns, rate)
        self._events = lsl.outlet(f"{self._name}-events", "Markers", None)

    def send(self, update: Update) -> None:
        """Publish one window, stamped with its last sample.

        Parameters
        ----------
        update : Update
            The window.
        """
        stamp = update.stamp + lsl.AHEAD
        self._numbers.push_sample([float(update.row[name]) for name in self._columns], stamp)
        if update.row["event"]:
            self._events.push_sample([update.row["event"]], stamp)

    def close(self) -> None:
        """Withdraw the streams."""
        del self._numbers, self._events
