"""`bcimi evaluate` on a cohort.

Each finished subject is kept on disk until the whole run has ended.
"""

import hashlib
import json
import os
import sys
import warnings
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from bcimi import __version__
from bcimi._files import read_text, write_whole
from bcimi.cli import inputs, jobs, options
from bcimi.cli.output import Outcome
from bcimi.evaluation.cohort import run_jobs
from bcimi.evaluation.progress import progress_bar
from bcimi.recording.fingerprints import fingerprints
from bcimi.recording.subjects import Subject
from bcimi.report.cohort import group_of, sections, summarise
from bcimi.report.summary import plain

Job = tuple[Subject, dict[str, Any]]


def run_cohort(subjects: list[Subject], arguments: Namespace, source: str) -> Outcome:
    """Evaluate every subject that is not done already. A bad file costs only its subject."""
    if arguments.test or len(arguments.events or ()) > 1:
        raise ValueError(
            "a cohort takes no --test and one --events; a table can give each file its events"
        )
    if arguments.jobs == 0:
        raise ValueError("--jobs must be a number of processes, or -1 for all CPUs")
    parameters = options.chosen(arguments) | {
        "config": arguments.config and read_text(arguments.config)
    }
    settings = {
        name: value for name, value in vars(arguments).items() if name not in ("run", "warnings")
    }
    settings["config"] = arguments.config and arguments.config.absolute()
    folder = (
        arguments.cache
        or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bcimi"
    )
    folder.mkdir(parents=True, exist_ok=True)
    kept = {subject.name: folder / f"{_key(subject, parameters)}.json" for subject in subjects}

    found: dict[str, dict[str, Any]] = {}
    for name, path in kept.items():
        with suppress(OSError, ValueError):
            found[name] = json.loads(path.read_bytes())
    if found:
        print(
            f"bcimi: resuming; {len(found)} of {len(subjects)} subjects are done", file=sys.stderr
        )
    todo = [(subject, settings) for subject in subjects if subject.name not in found]
    results = run_jobs(_evaluate, todo, min(arguments.jobs, len(todo) or 1), arguments.scheduler)
    for record, _ in zip(results, progress_bar(todo, "subjects"), strict=True):
        found[record["subject"]] = record
        if "failure" not in record:
            write_whole(kept[record["subject"]], json.dumps(record).encode())

    records = [found[subject.name] for subject in subjects]
    if all("failure" in record for record in records):
        raise ValueError(
            f"no subject could be evaluated; {records[0]['subject']}: {records[0]['failure']}"
        )
    for record in records:
        for text in (
            [f"left out: {record['failure']}"] if "failure" in record else record["warnings"]
        ):
            warnings.warn(f"{record['subject']}: {text}", stacklevel=1)
    if not arguments.cache and not any("failure" in record for record in records):
        for path in kept.values():
            path.unlink(missing_ok=True)
    result = {"group": group_of(records, arguments.decoder), "subjects": records}
    summary = summarise(result)
    return Outcome(
        f"bcimi: the cohort in {source}",
        result,
        parameters,
        summary,
        lambda: sections(result, summary),
    )


def _key(subject: Subject, parameters: dict[str, Any]) -> str:
    """A changed file, setting or version is computed again."""
    paths = [*subject.files, Path(str(parameters.get("labels", "")))]
    stamps = [(path.stat().st_size, path.stat().st_mtime_ns) for path in paths if path.is_file()]
    return hashlib.sha256(repr((__version__, subject, stamps, parameters)).encode()).hexdigest()


def _evaluate(job: Job) -> dict[str, Any]:
    subject, settings = job
    shared = (settings["events"] or [None])[0]
    events = [own or shared for own in subject.events]
    arguments = Namespace(**settings | {"events": events if any(events) else None})
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            runs = inputs.read_files(subject.files, arguments, progress=False)
            inputs.require_events(runs, arguments)
            outcome = jobs.run_evaluation(runs, 0, arguments, subject.name, progress=False)
    except (ValueError, OSError) as error:
        return {"subject": subject.name, "failure": " ".join(str(error).split())}
    said = [str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)]
    return {
        "subject": subject.name,
        **plain(outcome.result),
        "parameters": plain(outcome.parameters),
        "inputs": fingerprints(subject.files, runs),
        "warnings": list(dict.fromkeys(said)),
    }
