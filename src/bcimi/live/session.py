"""One loop between a source and whatever takes its samples: a decoder, a file and a page."""

import math
import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from bcimi._arrays import check_flag, check_number
from bcimi._names import listed
from bcimi.engine.model_file import read_model
from bcimi.live.controls import Controls
from bcimi.live.cues import Task
from bcimi.live.decoding import LiveDecoder
from bcimi.live.feedback import Feedback, targets_of
from bcimi.live.outputs import Output, Queued, Update
from bcimi.live.screen import Screen
from bcimi.live.server import PageServer
from bcimi.live.sources import Chunk, Reader, Source, check_tasks, now

if TYPE_CHECKING:
    from bcimi.live.recorder import Recorder

TICK = 0.01  # seconds
Path = str | os.PathLike[str]
Show = Callable[[str], object]


def record(
    source: Source,
    path: Path,
    *,
    task: Task | None = None,
    show: Show | None = None,
    duration: float | None = None,
) -> None:
    """Record labelled EEG for a calibration, with a page that checks the electrodes and gives cues.

    It returns after the last trial, on Ctrl-C, or when the source ends. However it ends, the file
    opens and lacks at most the last second.

    Parameters
    ----------
    source : source
        `BoardSource`, `LSLSource`, `FileSource`, `SimulatedPerson`, or your own; see `Chunk`.
    path : path-like
        A new file that ends in ``.fif``. One that exists is refused.
    task : Task, default=None
        The cues. None is ``Task()``.
    show : callable, default=None
        Gets the page's address. None prints it and opens it in the browser.
    duration : float, default=None
        Stop after so many seconds.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.live.record(bcimi.live.SimulatedPerson(), "day1.fif", show=print, duration=1)
    http://127.0.0.1:...
    >>> len(bcimi.read("day1.fif").ch_names)
    8
    """
    task = task or Task()
    task = replace(task, classes=task.classes or ("left", "right"))
    _Session(source, duration).run(None, (), task, show or open_page, path)


def run(
    model: Path,
    source: Source,
    outputs: Sequence[Output] = (),
    *,
    adapt: bool = False,
    allow_missing: bool = False,
    max_lag: float = 1.0,
    controls: Controls | None = None,
    show: bool | Show = False,
    task: Task | None = None,
    path: Path | None = None,
    duration: float | None = None,
) -> None:
    """Decode a source, and send each window to the outputs, until Ctrl-C or the source's end.

    When no sample has come for a second, and at the end, the outputs get updates that are invalid,
    with a control signal of 0 and no command. A slow output holds up nothing else.

    Parameters
    ----------
    model : path-like
        A file from `bcimi.save` or ``bcimi calibrate``.
    source : source
        As in `record`. The model's channels are found in it by name, and resampled if need be.
    outputs : sequence of outputs, default=()
        `KeyOutput`, `WebSocketOutput`, `JSONOutput`, `UDPOutput`, `OSCOutput`, `LSLOutput`, or your
        own; see `Update`.
    adapt : bool, default=False
        Follow the signal without labels.
    allow_missing : bool, default=False
        Predict the channels that the source lacks, if the model can spare them.
    max_lag : float, default=1.0
        A window that is older than so many seconds when it is sent is invalid and neutral too.
        ``math.inf`` allows any age, as a replay at another speed does.
    controls : Controls, default=None
        The sensitivity and the pause, which may be changed while it runs.
    show : bool or callable, default=False
        Serve a page with feedback, targets, a game and a scanning menu. A callable gets its
        address, as in `record`.
    task : Task, default=None
        The targets. None is ``Task()``.
    path : path-like, default=None
        With `show`, record the EEG and the targets in this new FIF file, for an update.
    duration : float, default=None
        Stop after so many seconds.

    Examples
    --------
    >>> import math
    >>> import bcimi
    >>> run = bcimi.simulate(erd=0.8)
    >>> bcimi.save(bcimi.SelfPacedDecoder().fit(run), "me.bcimi")
    >>> class Rows(list):
    ...     def send(self, update):
    ...         self.append(update.row)
    >>> bcimi.live.run("me.bcimi", bcimi.live.FileSource(run, speed=math.inf), [rows := Rows()])
    >>> list(rows[0])
    ['time', 'control', 'valid', 'p(left)', 'p(rest)', 'p(right)', 'event']
    """
    max_lag = max_lag if max_lag == math.inf else check_number(max_lag, "max_lag")
    if not isinstance(controls := controls or Controls(), Controls):
        raise TypeError(f"controls must be a Controls, not {type(controls).__name__}")
    settings = check_flag(adapt, "adapt"), allow_missing, max_lag, controls
    decoder = LiveDecoder(read_model(model)[0], *settings)
    for output in outputs:
        if isinstance(getattr(output, "_controls", None), Controls):
            vars(output)["_controls"] = controls
    if path and not show:
        raise ValueError("only the page's targets give a recording its labels; add --show")
    task, known = task or Task(), targets_of(decoder.model)
    if set(task.classes or ()) - set(known):
        raise ValueError(f"the model knows {listed(known)}, so the targets must be among those")
    task = replace(task, classes=task.classes or known) if show else task
    _Session(source, duration).run(
        decoder, outputs, task, open_page if show is True else show or None, path
    )


def print_address(url: str) -> None:
    """Say where the page is."""
    print(f"bcimi: the page is at {url}", file=sys.stderr, flush=True)


def open_page(url: str) -> None:
    """Without a display, `webbrowser` would start a browser in the terminal."""
    print_address(url)
    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


class _Session:
    def __init__(self, source: Source, duration: float | None) -> None:
        self._source, self._reader = source, Reader(source)
        self._obey = getattr(source, "obey", None)
        self._duration = math.inf if duration is None else check_number(duration, "duration")
        self._recorder: Recorder | None = None
        self._screen: Screen | None = None

    def run(
        self,
        decoder: LiveDecoder | None,
        outputs: Sequence[Output],
        task: Task,
        show: Show | None,
        path: Path | None,
    ) -> None:
        self._decoder = decoder
        if show:
            check_tasks(self._source, task.classes or ())
        with ExitStack() as stack, suppress(KeyboardInterrupt):
            if path:
                from bcimi.live.recorder import Recorder  # which imports MNE

                self._recorder = stack.enter_context(Recorder(path))
            self._outputs = [
                stack.enter_context(Queued(own, decoder.columns, decoder.rate, decoder.neutral))
                for own in outputs
                if decoder
            ]
            if show:
                server, feedback = (
                    stack.enter_context(PageServer()),
                    Feedback(decoder.model, decoder.controls) if decoder else None,
                )
                self._screen = Screen(server, task, self._mark, feedback, os.fspath(path or ""))
                show(server.url)
            stack.enter_context(self._reader)
            if decoder:
                stack.callback(lambda: self._send(decoder.stalled(at_once=True)))
            self._loop()

    def _loop(self) -> None:
        reader, end, heard = self._reader, now() + self._duration, False
        while not reader.finished and now() < end and not any(own.failed for own in self._outputs):
            if chunk := reader.take(TICK):
                heard = True
                self._take(chunk)
            elif reader.stalled and self._decoder:
                self._send(self._decoder.stalled())
            if self._screen:
                self._screen.tick(heard and not reader.stalled)
                if self._screen.cues.phase == "done" and not self._decoder:
                    return

    def _take(self, chunk: Chunk) -> None:
        if self._recorder:
            self._recorder.add(chunk)
        if self._screen:
            self._screen.quality.add(chunk)
        if self._decoder:  # while the page gives targets, they are the only cues
            own = self._screen and self._screen.cues.running
            self._send(list(self._decoder.process(replace(chunk, cues=()) if own else chunk)))

    def _send(self, updates: list[Update]) -> None:
        assert self._decoder
        for update in updates:
            for output in self._outputs:
                output.put(update, now() - update.lag + self._decoder.max_lag)
            if self._screen and self._screen.feedback:
                self._screen.feedback.add(update, now())

    def _mark(self, label: str, moment: float, void: str) -> None:
        is_task = self._screen is not None and label in self._screen.cues.classes
        if self._obey:
            self._obey(label if is_task else "")
        if self._recorder:
            self._recorder.mark(label, moment, void)
        if self._decoder and is_task:
            self._decoder.add_cue(moment)
