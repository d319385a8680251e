"""A result on its way out: to the terminal, as JSON, or to a page."""

import json
import sys
from argparse import Namespace
from typing import Any

from bcimi._core.runtime import configuration
from bcimi._files import write_whole
from bcimi.evaluation.results.plain import plain
from bcimi.report import display


def present(
    result: Any,
    source: str,
    parameters: dict[str, Any],
    inputs: list[dict[str, str]],
    arguments: Namespace,
    more: dict[str, Any] | None = None,
) -> None:
    """Print the result, then write the page if one was asked for. `more` is for the JSON."""
    record = (
        plain(result)
        | plain(more or {})
        | {
            "parameters": plain(parameters),
            "inputs": inputs,
            "environment": configuration(),
            "warnings": arguments.warnings,
        }
    )
    summary = display.summary_of(result)
    print(json.dumps(record, indent=2) if arguments.json else summary.as_text(), flush=True)
    if arguments.report:
        from bcimi.report.page import render_page

        title = f"bcimi: {display.title_of(result)} in {source}"
        write_whole(
            arguments.report,
            render_page(title, summary, display.sections_of(result), record).encode(),
        )
        print(f"Wrote {arguments.report}", file=sys.stderr)
