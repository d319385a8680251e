"""Play a file over Lab Streaming Layer."""

import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bcimi.cli import options

if TYPE_CHECKING:
    from bcimi.recording.recording import Recording

LINGER = 3.0  # seconds; once a stream closes, its listeners lose what they have not yet read


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument(
        "--name",
        default="bcimi-replay",
        help="publish as NAME and NAME-markers (default: %(default)s)",
    )
    parser.add_argument("--speed", type=float, default=1.0, help="times real time (default: 1)")
    options.add_input_options(parser)


def run(arguments: Namespace) -> None:
    """Wait for a listener, then play once."""
    from bcimi._arrays import check_number
    from bcimi.cli import inputs

    speed = check_number(arguments.speed, "--speed")
    (recording,) = inputs.read_files([arguments.file], arguments)
    with suppress(KeyboardInterrupt):
        _play(recording, arguments.name, speed)


def _play(recording: "Recording", name: str, speed: float) -> None:
    """Samples and events carry the recording's own spacing as timestamps, whatever the speed."""
    import numpy as np

    from bcimi.cli.lsl import outlet, pylsl

    sfreq, events = recording.sfreq, list(recording.events)
    markers = outlet(f"{name}-markers", "Markers", None)
    samples = outlet(name, "EEG", recording.ch_names, sfreq, "microvolts")
    print(f"bcimi: {name} is waiting for a listener", file=sys.stderr)
    while not samples.wait_for_consumers(0.2):
        pass
    print(f"bcimi: playing {recording.duration:g} s of {recording.name}", file=sys.stderr)
    began, step = pylsl.local_clock(), max(1, round(sfreq * speed / 50))
    for start in range(0, recording.data.shape[1], step):
        chunk = recording.data[:, start : start + step].T.copy()
        times = (start + np.arange(len(chunk))) / sfreq
        time.sleep(max(0, began + times[-1] / speed - pylsl.local_clock()))
        while events and events[0].onset <= times[-1]:
            markers.push_sample([events[0].label], began + events.pop(0).onset)
        samples.push_chunk(chunk, (began + times).tolist())
    time.sleep(LINGER)
