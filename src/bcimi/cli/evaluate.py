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
        choices=("runs", "chronological", "ten-blocks", "subjects"),
        default="runs",
        help="leave out each run (default); test each after training on the earlier ones; train "
        "on each of ten blocks, as Zhang and Guan do; or in a cohort, leave out each subject",
    )
    parser.add_argument(
        "--test", nargs="+", type=Path, default=[], metavar="FILE", help="a session to test on"
    )
    for name, end in (("--tmin", "start"), ("--tmax", "end")):
        parser.add_argument(
            name, type=float, metavar="S", help=f"a cued trial's {end}, from its cue"
        )
    options.add_adapt(parser)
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
    from bcimi.cli import cohort, inputs, jobs, output
    from bcimi.evaluation.cohort import group_of
    from bcimi.evaluation.results.fingerprints import fingerprints
    from bcimi.evaluation.results.methods import facts_of
    from bcimi.evaluation.results.plain import plain
    from bcimi.recording.subjects import find_subjects
    from bcimi.report.destination import check_report

    paths = arguments.files + arguments.test
    check_report(arguments.report, [*paths, arguments.config])
    subjects = (len(arguments.files) == 1 and find_subjects(arguments.files[0])) or []
    if len(subjects) > 1 or (subjects and arguments.scheduler):
        with redirect_stdout(sys.stderr):
            group, parameters = cohort.evaluate_subjects(subjects, arguments)
        hashes = [entry for record in group.subjects for entry in record.get("inputs", ())]
        return output.present(group, arguments.files[0].name, parameters, hashes, arguments)
    if arguments.scheduler:
        raise ValueError("--scheduler is for a cohort; give one folder or table of subjects")
    if subjects:  # one person's folder holds that person's runs
        paths = subjects[0].files + arguments.test
        if any(subjects[0].events):
            subjects[0].events += [None] * len(arguments.test)
            arguments = cohort.with_events_of(subjects[0], vars(arguments))
    with redirect_stdout(sys.stderr):  # MNE logs to standard output
        runs = inputs.read_files(paths, arguments)
        runs = inputs.labelled(runs, arguments)
        result, parameters = jobs.run_evaluation(runs, len(arguments.test), arguments)
    hashes, more = fingerprints(paths, runs), None
    if (
        subjects
    ):  # a program that reads a folder's JSON finds a cohort's keys, however many it holds
        record = {
            "subject": subjects[0].name,
            **plain(result),
            "facts": facts_of(result),
            "parameters": parameters,
            "inputs": hashes,
            "warnings": arguments.warnings,
        }
        more = {"group": group_of([record]), "subjects": [record]}
    output.present(
        result, listed([run.name for run in runs], 4), parameters, hashes, arguments, more
    )
