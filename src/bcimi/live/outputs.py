"""Where a live decoder's output goes. Each output has a thread, so that none holds up another."""

import io
import json
import os
import re
import socket
import sys
import threading
import warnings
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, TextIO

from bcimi._extras import extra
from bcimi.live.sources import now

MOST_WAITING = 50_000  # updates for one output, beyond which the oldest are dropped
LATE = "the window came too late"
PATIENCE = 2.0  # seconds at the end, for which an output may make no progress


@dataclass(frozen=True)
class Update:
    """One window of a live decoder.

    An output is any object with ``send(update)``. If it has them, ``open(columns, rate)`` is called
    first and ``close()`` last.

    Parameters
    ----------
    row : dict
        Keyed as the CSV of ``bcimi decode``: "time", "control" or "control(x)" and "control(y)",
        "valid", "p(left)" and so on, and "event", which is a command's label or "".
    stamp : float
        When its last sample was taken, by `time.perf_counter`.
    lag : float
        Its age: the seconds from then until it was decoded.
    bad_channels : tuple of str, default=()
        Those that are left out.
    fault : str, default=""
        Why it is invalid, in words.

    Examples
    --------
    >>> class Commands:
    ...     def send(self, update):
    ...         if update.row["event"]:
    ...             print(update.row["event"])
    """

    row: dict[str, Any]
    stamp: float
    lag: float
    bad_channels: tuple[str, ...] = ()
    fault: str = ""

    def _void(self, fault: str, neutral: dict[str, Any]) -> "Update":
        """Return it as invalid, with the control signal, probabilities and event of `neutral`."""
        return replace(self, row=self.row | neutral, fault=fault)


class Output(Protocol):
    """See `Update`."""

    def send(self, update: Update) -> None:
        """Take the next window."""


class JSONOutput:
    """A line of JSON for each window, which holds `Update.row`.

    Parameters
    ----------
    file : text file, default=None
        None is standard output.

    Examples
    --------
    >>> from bcimi.live import JSONOutput, Update
    >>> JSONOutput().send(Update({"time": 2.0, "valid": True}, stamp=0, lag=0))
    {"time": 2.0, "valid": true}
    """

    def __init__(self, file: TextIO | None = None) -> None:
        self._file = file

    def send(self, update: Update) -> None:
        """Write one line.

        Parameters
        ----------
        update : Update
            The window.
        """
        write_now(self._file or sys.stdout, json.dumps(update.row) + "\n")


def write_now(file: TextIO, text: str) -> None:
    """Pass a standard stream's buffer by: a thread that is blocked in it would hang the exit."""
    if file in (sys.__stdout__, sys.__stderr__) and isinstance(file, io.TextIOWrapper):
        rest = text.encode(file.encoding, "backslashreplace")
        while rest:
            rest = rest[os.write(file.fileno(), rest) :]
    else:
        file.write(text)
        file.flush()


class UDPOutput:
    """A datagram for each window, with `Update.row`, "fault" and "bad_channels" as JSON.

    Parameters
    ----------
    address : str
        ``HOST:PORT``, with an IPv6 host in brackets. Nothing has to listen there.

    Examples
    --------
    >>> import bcimi
    >>> game = bcimi.live.UDPOutput("127.0.0.1:29200")
    >>> game.send(bcimi.live.Update({"valid": True, "event": "left"}, stamp=0, lag=0))
    """

    def __init__(self, address: str) -> None:
        found = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})", address)
        if not found or not 0 < int(found[3]) < 1 << 16:
            raise ValueError(
                f"an address must be HOST:PORT, as 127.0.0.1:29200, but is {address!r}"
            )
        try:
            choices = socket.getaddrinfo(found[1] or found[2], found[3], type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise ValueError(f"{address}: the host cannot be found ({error})") from None
        # "localhost" has both kinds, and most games listen on IPv4 alone.
        chosen = next((own for own in choices if own[0] == socket.AF_INET), choices[0])
        self._family, self._to = chosen[0], chosen[4]
        self._address, self._told = address, False

    def send(self, update: Update) -> None:
        """Send one window. A failure is warned of once, and the next is tried all the same.

        Parameters
        ----------
        update : Update
            The window.
        """
        try:
            with socket.socket(self._family, socket.SOCK_DGRAM) as own:
                for datagram in self._datagrams(update):
                    own.sendto(datagram, self._to)
        except OSError as error:
            if not self._told:
                self._told = True
                warnings.warn(f"cannot send to {self._address}: {error.strerror}", stacklevel=1)

    def _datagrams(self, update: Update) -> list[bytes]:
        return [f"{message_of(update)}\n".encode()]


def message_of(update: Update) -> str:
    """Return the JSON that games get."""
    return json.dumps(update.row | {"fault": update.fault, "bad_channels": update.bad_channels})


class OSCOutput(UDPOutput):
    """Open Sound Control messages for each window, over UDP.

    They are ``/bcimi/valid`` with 0 or 1, ``/bcimi/control`` with a float for each axis,
    ``/bcimi/proba`` with one for each class, and for a command ``/bcimi/event`` with its label.
    Before them come ``/bcimi/fault`` and ``/bcimi/bad``, each with a string that may be empty: why
    the window is invalid, and the channels that are left out, joined by commas.

    Parameters
    ----------
    address : str
        ``HOST:PORT``, as in `UDPOutput`.

    Examples
    --------
    >>> import bcimi
    >>> synthesiser = bcimi.live.OSCOutput("127.0.0.1:57120")
    >>> synthesiser.send(bcimi.live.Update({"valid": True, "event": "left"}, stamp=0, lag=0))
    """

    def __init__(self, address: str) -> None:
        super().__init__(address)
        extra("pythonosc", "live")

    def _datagrams(self, update: Update) -> list[bytes]:
        from pythonosc.osc_message_builder import OscMessageBuilder

        row = update.row
        messages: dict[str, list[Any]] = {
            "fault": [update.fault],
            "bad": [",".join(update.bad_channels)],
            "valid": [int(row["valid"])],
            "control": [value for key, value in row.items() if key.startswith("control")],
            "proba": [value for key, value in row.items() if key.startswith("p(")],
            "event": [row["event"]] * bool(row["event"]),
        }
        builders = {
            name: OscMessageBuilder(f"/bcimi/{name}") for name in messages if messages[name]
        }
        for name, builder in builders.items():
            for value in messages[name]:
                builder.add_arg(value)
        return [builder.build().dgram for builder in builders.values()]


class Queued:
    """Feeds one output from a thread. What that raises comes out at the end of the block."""

    def __init__(
        self, output: Output, columns: list[str], rate: float, neutral: dict[str, Any]
    ) -> None:
        if not callable(getattr(output, "send", None)):
            raise TypeError(
                f"an output needs a method send(update), unlike {type(output).__name__}"
            )
        self._output, self._waiting = output, deque[tuple[Update, float]](maxlen=MOST_WAITING)
        self._neutral = neutral
        self._wake, self._ended, self._told = threading.Event(), False, False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._feed, daemon=True)
        if hasattr(output, "open"):
            output.open(columns, rate)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._ended, before = True, MOST_WAITING + 1
        self._wake.set()
        while self._thread.is_alive() and before > (before := len(self._waiting)):
            self._thread.join(PATIENCE)
        self._waiting.clear()
        if hasattr(self._output, "close") and not self._thread.is_alive():
            self._output.close()
        if self._error and not kind:
            raise self._error

    @property
    def failed(self) -> bool:
        """Whether the output has raised an error."""
        return self._error is not None

    def put(self, update: Update, deadline: float) -> None:
        """Return at once. If its turn comes after the deadline, it goes out as invalid."""
        if len(self._waiting) == MOST_WAITING and not self._told:
            self._told, name = True, type(self._output).__name__
            warnings.warn(f"{name} cannot keep up, and loses its oldest windows", stacklevel=1)
        self._waiting.append((update, deadline))
        self._wake.set()

    def _feed(self) -> None:
        try:
            while self._waiting or not self._ended:
                self._wake.wait(0.1)
                self._wake.clear()
                while self._waiting:
                    update, deadline = self._waiting.popleft()
                    late = update.row["valid"] and now() > deadline
                    self._output.send(update._void(LATE, self._neutral) if late else update)
        except Exception as error:
            self._error = error
