"""Learn from a cohort what its tasks do to the EEG, as a start for other people."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("cohort", type=Path, metavar="COHORT", help="a folder or table of subjects")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the file to write")
    parser.add_argument("--credit", default="", metavar="TEXT", help="whose recordings these are")
    parser.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="processes (default: all CPUs)"
    )
    options.add_input_options(parser)


def run(arguments: Namespace) -> None:
    """Read, learn and save."""
    from bcimi._names import REST, listed
    from bcimi.decoders.priors import prior_of
    from bcimi.learning.prior import MARK
    from bcimi.recording.subjects import find_subjects
    from bcimi.report.destination import check_destination

    if not (subjects := find_subjects(arguments.cohort.expanduser())):
        raise ValueError(
            f"{arguments.cohort}: is no folder of recordings, or table of subject,file"
        )
    if len(arguments.events or ()) > 1:
        raise ValueError("a cohort takes one --events; a table can give each file its own")
    files = [arguments.cohort, *(file for subject in subjects for file in subject.files)]
    check_destination(arguments.out, files, MARK.encode())
    settings = {name: vars(arguments)[name] for name in ("events", *options.READING)}
    with redirect_stdout(sys.stderr):
        prior = prior_of(subjects, partial(_read, settings), arguments.credit, arguments.jobs)
    prior.save(arguments.out)
    tasks = listed([label for label in prior.classes if label != REST])
    print(
        f"Wrote {arguments.out}: a prior of {tasks}, from {len(prior.subjects)} of {len(subjects)} "
        f"subjects and {len(prior.ch_names)} channels. Use it with --prior."
    )


def _read(settings: dict[str, Any], subject: Any) -> list[Any]:
    from bcimi.cli import cohort, inputs

    arguments = cohort.with_events_of(subject, settings | {"decoder": "self-paced"})
    with redirect_stdout(sys.stderr):
        return inputs.labelled(inputs.read_files(subject.files, arguments, False), arguments)
