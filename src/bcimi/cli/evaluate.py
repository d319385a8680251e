"""Measure how well a person, or each of a cohort, drives a decoder."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="one person's runs; or a folder or table of subjects",
    )
    parser.add_argument(
        "--protocol",
        choices=("runs", "ten-blocks"),
        default="runs",
        help="leave out each run (default), or train on each of ten blocks as the paper does",
    )
    parser.add_argument(
        "--test", nargs="+", type=Path, default=[], metavar="FILE", help="a session to test on"
    )
    group = parser.add_argument_group("cohorts")
    group.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="processes (default: all CPUs)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument(
        "--cache", type=Path, metavar="FOLDER", help="keep each subject's result here, for good"
    )
    options.add_input_options(parser)
    options.add_decoder_options(parser)
    options.add_output_options(parser)


def run(arguments: Namespace) -> None:
    """Read, evaluate and present."""
    from bcimi._names import listed
    from bcimi.cli import inputs, jobs, output
    from bcimi.recording.fingerprints import fingerprints
    from bcimi.recording.subjects import find_subjects

    paths = arguments.files + arguments.test
    output.check_report(arguments.report, [*paths, arguments.config])
    if len(arguments.files) == 1 and (subjects := find_subjects(arguments.files[0])):
        from bcimi.cli.cohort import run_cohort

        with redirect_stdout(sys.stderr):
            outcome = run_cohort(subjects, arguments, arguments.files[0].name)
        hashes = [
            entry for record in outcome.result["subjects"] for entry in record.get("inputs", ())
        ]
        return output.present(outcome, hashes, arguments)
    if arguments.scheduler:
        raise ValueError("--scheduler is for a cohort; give one folder or table of subjects")
    with redirect_stdout(sys.stderr):  # MNE logs to standard output
        runs = inputs.read_files(paths, arguments)
        inputs.require_events(runs, arguments)
        source = listed([run.name for run in runs], 4)
        outcome = jobs.run_evaluation(runs, len(arguments.test), arguments, source)
    output.present(outcome, fingerprints(paths, runs), arguments)
