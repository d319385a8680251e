"""Any board that BrainFlow drives."""

import difflib
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bcimi._extras import extra
from bcimi._names import listed
from bcimi.live.sources import SILENCE, STALL, UNUSED, Chunk, log, now
from bcimi.live.timing import PackageCounter, SampleClock, lost_by_time, with_gaps

POLL = 0.02  # seconds


class BoardSource:
    """EEG from a BrainFlow board. One that falls silent for 5 s is opened again.

    Samples that its package counter or its timestamps show as lost become NaN.

    Parameters
    ----------
    board : str or int
        As in BrainFlow's ``BoardIds``, in any case and without ``_BOARD``: "cyton", "cyton-daisy",
        "synthetic", "playback".
    ch_names : sequence of str, default=None
        The electrode at each input, in order. "-" leaves an input out, as does a list that ends
        early. None takes the board's factory layout, with a warning.
    config : sequence of str, default=()
        Commands for BrainFlow's ``config_board``, such as a gain or a reference. They are sent in
        order whenever the board is opened.
    **parameters
        The fields of ``BrainFlowInputParams``, such as `serial_port`, `mac_address` or `file`.
        `master_board` is a name, like `board`.

    Examples
    --------
    >>> from bcimi.live import BoardSource
    >>> BoardSource("cyton", ch_names=["C3", "-", "C4"], serial_port="/dev/ttyUSB0").ch_names
    ['C3', 'C4']
    """

    def __init__(
        self,
        board: str | int,
        *,
        ch_names: Sequence[str] | None = None,
        config: Sequence[str] = (),
        **parameters: Any,
    ) -> None:
        self._flow: Any = extra("brainflow", "live")
        self._flow.BoardShim.disable_board_logger()
        self._name, self._id = str(board), self._board_id(board)
        self._parameters = self._checked(parameters)
        self._config = [config] if isinstance(config, str) else list(map(str, config))
        self._is_playback = self._id == self._flow.BoardIds.PLAYBACK_FILE_BOARD
        if self._is_playback and not Path(self._parameters.file).is_file():
            raise FileNotFoundError(
                f"the playback board needs a file that exists, not {self._parameters.file!r}"
            )
        borrowed = self._is_playback or self._id == self._flow.BoardIds.STREAMING_BOARD
        if borrowed and "master_board" not in parameters:
            raise ValueError(
                f"the {board} board needs the one that recorded, as master_board=cyton"
            )
        maker = self._flow.BoardIds(self._parameters.master_board if borrowed else self._id)
        layout = self._flow.BoardShim.get_board_descr(maker.value)
        self._gain = 1e6 if maker.name.startswith("ANT_NEURO") else 1.0  # which gives volts
        self._counter_row = layout.get("package_num_channel")
        inputs, self._stamp_row = layout.get("eeg_channels", []), layout.get("timestamp_channel")
        names = _electrodes(self._name, len(inputs), layout.get("eeg_names"), ch_names)
        self._rows = [row for row, name in zip(inputs, names, strict=False) if name not in UNUSED]
        self.ch_names = [name for name in names if name not in UNUSED]
        self.sfreq = float(layout["sampling_rate"])

    def chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        """Open the board, and yield its samples.

        Parameters
        ----------
        stop : threading.Event
            Releases the board.

        Yields
        ------
        Chunk
            Timed by the count of samples, since some boards' own clocks are far off.
        """
        try:
            yield from self._connection(stop)
        except self._flow.BrainFlowError as error:
            raise ValueError(
                f"the {self._name} board failed ({error}); check that it is on, and "
                "its port or address"
            ) from None
        while not self._is_playback and not stop.is_set():
            with suppress(self._flow.BrainFlowError):
                yield from self._connection(stop)
            stop.wait(1)

    def _connection(self, stop: threading.Event) -> Iterator[Chunk]:
        board = self._flow.BoardShim(self._id, self._parameters)
        board.prepare_session()
        try:
            self._configure(board)
            board.start_stream()
            log.info("reading the %s board", self._name)
            yield from self._samples(board, stop)
        finally:
            with suppress(self._flow.BrainFlowError):
                board.release_session()

    def _configure(self, board: Any) -> None:
        for command in self._config:
            try:
                answer = board.config_board(command)
            except self._flow.BrainFlowError as error:
                raise ValueError(f"the {self._name} board refused {command!r} ({error})") from None
            log.info("sent %s to the board%s", command, f": {answer}" * bool(answer))
        if self._config and not self._is_playback and hasattr(board, "get_board_sampling_rate"):
            self.sfreq = float(board.get_board_sampling_rate())  # which a command may have set

    def _samples(self, board: Any, stop: threading.Event) -> Iterator[Chunk]:
        counter, clock = PackageCounter(self.sfreq), SampleClock(self.sfreq, SILENCE)
        heard, latest = now(), np.inf
        while not stop.wait(POLL):
            if (table := board.get_board_data()).size:
                heard, stamps = now(), table[self._stamp_row]
                stamps = np.where(stamps > 1e11, stamps / 1000, stamps)  # Neurosity's are in ms
                lost = lost_by_time(stamps, latest, self.sfreq, STALL)
                if self._counter_row is not None:
                    steps = np.diff(stamps, prepend=latest)
                    lost = counter.lost(table[self._counter_row], steps, lost)
                x = with_gaps(self._gain * table[self._rows], lost)
                taken = clock.add(x.shape[1], heard)
                yield Chunk(x, self.sfreq, self.ch_names, taken, restarts=latest == np.inf)
                latest = stamps[-1]
            elif now() - heard > SILENCE:
                return log.info("the %s board is silent", self._name)

    def _board_id(self, board: str | int) -> int:
        ids = {
            own.name.lower().replace("_board", "").replace("_", "-"): own.value
            for own in self._flow.BoardIds
        }
        ids["playback"] = ids["playback-file"]
        del ids["no"]
        key = str(board).lower().replace("_board", "").replace("_", "-")
        if (found := (ids | {str(k): k for k in ids.values()}).get(key)) is None:
            near = difflib.get_close_matches(key, ids) or ["cyton", "ganglion", "synthetic"]
            raise ValueError(f"BrainFlow has no board {board!r}; try {listed(near)}")
        return int(found)

    def _checked(self, given: dict[str, Any]) -> Any:
        parameters = self._flow.BrainFlowInputParams()
        known = dict(vars(parameters))
        for name, value in given.items():
            if name not in known:
                raise ValueError(
                    f"BrainFlow has no parameter {name!r}; it has {listed(list(known), 20)}"
                )
            if name == "master_board":
                value = self._board_id(value)
            elif isinstance(known[name], int) and not str(value).isdigit():
                raise ValueError(f"{name} must be a whole number, but is {value!r}")
            setattr(parameters, name, type(known[name])(value))
        return parameters


def _electrodes(
    board: str, inputs: int, factory: str | None, given: Sequence[str] | None
) -> list[str]:
    if not inputs:
        raise ValueError(f"the {board} board has no EEG inputs")
    if given is None:
        given = factory.split(",") if factory else [f"ch{k + 1}" for k in range(inputs)]
        warnings.warn(
            f"taking the {board} board's inputs as {listed(given, 32)}; if your electrodes lie "
            "elsewhere, name them with --channels",
            stacklevel=3,
        )
    used = [name for name in given if name not in UNUSED]
    if isinstance(given, str) or len(given) > inputs or not used or len(set(used)) < len(used):
        raise ValueError(f"the {board} board takes 1 to {inputs} different names, not {given!r}")
    return list(given)
