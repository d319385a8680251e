"""`bcimi evaluate` on a cohort.

Each finished subject is kept on disk until the whole run has ended.
"""

import hashlib
import os
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from bcimi._files import read_text
from bcimi.cli import inputs, jobs, options
from bcimi.evaluation.cohort import Cohort, group_of, run_cohort
from bcimi.evaluation.results.plain import plain
from bcimi.evaluation.subjects import ACROSS, Others, evaluations, record_of
from bcimi.recording.recording import Recording
from bcimi.recording.subjects import Subject


def evaluate_subjects(
    subjects: list[Subject], arguments: Namespace
) -> tuple[Cohort, dict[str, Any]]:
    """Return the result, and its parameters."""
    if arguments.test or len(arguments.events or ()) > 1:
        raise ValueError(
            "a cohort takes no --test and one --events; a table can give each file its events"
        )
    parameters = options.chosen(arguments) | {
        "config": arguments.config and read_text(arguments.config)
    }
    settings = {
        name: value for name, value in vars(arguments).items() if name not in ("run", "warnings")
    }
    settings["config"] = arguments.config and arguments.config.absolute()
    if (prior := Path(arguments.prior or "")).is_file():
        settings["prior"] = str(prior.absolute())
        parameters["prior_sha256"] = hashlib.sha256(prior.read_bytes()).hexdigest()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bcimi"

    def resuming(count: int) -> None:
        print(f"bcimi: resuming; {count} of {len(subjects)} subjects are done", file=sys.stderr)

    records, kept = run_cohort(
        subjects,
        partial(_read, settings),
        partial(_evaluate, settings),
        parameters,
        arguments.protocol == ACROSS,
        arguments.cache or cache,
        arguments.jobs,
        arguments.scheduler,
        True,
        resuming,
    )
    result = Cohort(group_of(records), records)
    for path in () if arguments.cache or result.group["failed"] else kept:
        path.unlink(missing_ok=True)
    return result, parameters


def with_events_of(subject: Subject, settings: dict[str, Any]) -> Namespace:
    """Return the arguments, with the events that the table gives each of the subject's files."""
    events = [own or (settings["events"] or [None])[0] for own in subject.events]
    return Namespace(**settings | {"events": events if any(events) else None})


def _read(settings: dict[str, Any], subject: Subject) -> list[Recording]:
    arguments = with_events_of(subject, settings)
    return inputs.labelled(inputs.read_files(subject.files, arguments, progress=False), arguments)


def _evaluate(
    settings: dict[str, Any], subject: Subject, runs: list[Recording], others: Others | None = None
) -> dict[str, Any]:
    arguments = with_events_of(subject, settings)
    decoder, runs = jobs.prepare(runs, arguments)
    others = others and {name: jobs.prepare(own, arguments)[1] for name, own in others.items()}
    (result,) = evaluations(
        {"": decoder}, jobs.options_of(arguments), subject.name, runs, others
    ).values()
    parameters = options.chosen(arguments) | decoder.get_params()
    return record_of(result, decoder) | {"parameters": plain(parameters)}
