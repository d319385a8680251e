"""Evaluate a decoder on simulated EEG."""

import sys
from argparse import ArgumentParser, Namespace

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    options.add_decoder_options(parser)
    options.add_output_options(parser)
    parser.set_defaults(protocol="runs")


def run(arguments: Namespace) -> None:
    """Simulate, evaluate and present."""
    from bcimi.cli import jobs, output
    from bcimi.evaluation.results.fingerprints import fingerprints
    from bcimi.report.destination import check_report

    check_report(arguments.report, [arguments.config])
    print("This EEG is simulated. For your own, see: bcimi evaluate --help\n", file=sys.stderr)
    runs = jobs.simulated_runs(arguments)
    result, parameters = jobs.run_evaluation(runs, 0, arguments)
    output.present(result, "simulated EEG", parameters, fingerprints([], runs), arguments)
