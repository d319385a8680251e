"""The recordings that a command was given."""

import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from bcimi._arrays import check_number
from bcimi.cli.options import READING
from bcimi.evaluation.folds.progress import progress_bar
from bcimi.recording.events import describe_events
from bcimi.recording.options import Options
from bcimi.recording.reading import read_with
from bcimi.recording.recording import Recording


def read_files(paths: list[Path], arguments: Namespace, progress: bool = True) -> list[Recording]:
    """Read each file with its own `--events` and `--labels`, or with those that all share."""
    events, labels = (
        _for_each(paths, vars(arguments)[name], name) for name in ("events", "labels")
    )
    given = {name: vars(arguments)[name] for name in READING if name not in ("duration", "labels")}
    if given["sfreq"] is not None:
        check_number(given["sfreq"], "sfreq")
    options = Options(**given, cue_for_trials=vars(arguments).get("decoder", "cued") == "cued")
    if len(paths) > 1 and len(arguments.labels or ()) == 1 and Path(labels[0]).is_file():
        message = f"all files get their labels from {labels[0]}; --labels may be given for each"
        warnings.warn(message, stacklevel=1)
    jobs = list(zip(paths, events, labels, strict=True))
    return [
        read_with(
            path.expanduser(), replace(options, labels=own or None), names, arguments.duration
        )
        for path, names, own in progress_bar(jobs, "reading", progress)
    ]


def _for_each(paths: list[Path], values: list[Any] | None, name: str) -> list[Any]:
    values = values or [None]
    if len(values) not in (1, len(paths)):
        raise ValueError(
            f"--{name} was given {len(values)} times for {len(paths)} files; give it once"
            f"{', as in T1=left,T2=right' * (name == 'events')}, or once for each file"
        )
    return values * (len(paths) // len(values))


def cue_of(recordings: list[Recording], arguments: Namespace) -> float:
    """Return the seconds from a trial's start to its cue."""
    known = (vars(arguments).get("cue"), recordings[0]._origin.cue, 2.0)
    return next(seconds for seconds in known if seconds is not None)


def labelled(recordings: list[Recording], arguments: Namespace) -> list[Recording]:
    """Return runs to learn from. Those that `record` made are cropped to their cues.

    Which events are tasks is not for us to guess, but such runs, trials and cursor tracks say so.
    """
    runs = [_cued_part(run) if run._origin.recorded else run for run in recordings]
    unknown = [run for run in runs if not run._origin.recorded]
    if (
        arguments.events
        or arguments.decoder == "cursor"
        or not unknown
        or unknown[0]._origin.cue is not None
    ):
        return runs
    raise ValueError(
        f"{unknown[0].name} has {describe_events(unknown[0].events)}; name the tasks with "
        "--events, as in --events T1=left,T2=right"
    )


def _cued_part(run: Recording) -> Recording:
    if not run.events:
        raise ValueError(f"{run.name} holds no trial; record again, and press Start on the page")
    before = [onset + length for onset, length in run.bad if length and onset < run.events[0].onset]
    after = [onset for onset, length in run.bad if length and onset > run.events[-1].onset]
    return run.crop(max(before, default=0.0), min(after, default=None))
