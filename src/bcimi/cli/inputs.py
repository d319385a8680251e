"""The recordings that a command was given."""

from argparse import Namespace
from pathlib import Path

from bcimi.cli.options import READING
from bcimi.evaluation.progress import progress_bar
from bcimi.recording.events import describe_events
from bcimi.recording.reading import read
from bcimi.recording.recording import Recording


def read_files(paths: list[Path], arguments: Namespace, progress: bool = True) -> list[Recording]:
    """Read each file with its own `--events`, or with the one that all share."""
    choices = arguments.events or [None]
    if len(choices) not in (1, len(paths)):
        raise ValueError(
            f"--events was given {len(choices)} times for {len(paths)} files; give it once, as in "
            "T1=left,T2=right, or once for each file"
        )
    jobs = list(zip(paths, choices * len(paths), strict=False))
    given = {name: vars(arguments)[name] for name in READING}
    return [
        read(path, events=events, **given)
        for path, events in progress_bar(jobs, "reading", progress)
    ]


def cue_of(recordings: list[Recording], arguments: Namespace) -> float:
    """Return the seconds from a trial's start to its cue."""
    known = (vars(arguments).get("cue"), recordings[0]._origin.cue, 2.0)
    return next(seconds for seconds in known if seconds is not None)


def require_events(recordings: list[Recording], arguments: Namespace) -> None:
    """Which events are tasks is not for us to guess, but trials and cursor tracks say so."""
    if not arguments.events and recordings[0]._origin.cue is None and arguments.decoder != "cursor":
        first = recordings[0]
        raise ValueError(
            f"{first.name} has {describe_events(first.events)}; name the tasks with --events, as "
            "in --events T1=left,T2=right"
        )
