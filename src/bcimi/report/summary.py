"""What a result says, whichever way it is shown: in a terminal, as JSON or as a page."""

import dataclasses
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi.evaluation.event_scores import EventScore


@dataclass(frozen=True)
class Table:
    """Text cells. The first column names the row."""

    header: list[str]
    rows: list[list[str]]
    numeric: bool = True  # which sets the other columns flush right

    def as_text(self) -> str:
        """Return aligned columns."""
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        pad = str.rjust if self.numeric else str.ljust
        return "\n".join(
            "  ".join([line[0].ljust(widths[0]), *map(pad, line[1:], widths[1:])]).rstrip()
            for line in lines
        )


@dataclass(frozen=True)
class Summary:
    """The answer in one sentence, what backs it, and the main table."""

    headline: str
    findings: list[str]
    table: Table

    def as_text(self) -> str:
        """Return it for a terminal."""
        paragraphs = [
            "\n".join(map(_wrapped, text.splitlines())) for text in (self.headline, *self.findings)
        ]
        return "\n\n".join([paragraphs[0], self.table.as_text(), *paragraphs[1:]])


def _wrapped(line: str) -> str:
    return textwrap.fill(line, 96, subsequent_indent="    " * line.startswith(" "))


def number(value: float, digits: int = 2, unit: str = "") -> str:
    """Format a figure, or a dash where there is none."""
    return f"{value:.{digits}f}{unit}" if math.isfinite(value) else "-"


def p_value(p: float) -> str:
    """Format a p-value."""
    return "<0.001" if p < 0.001 else number(p, 3)


def grade(auc: float) -> str:
    """Put an AUC that is above chance into a word."""
    return "well" if auc >= 0.8 else "fairly" if auc >= 0.7 else "weakly"


def describe_commands(events: EventScore) -> str:
    """Say how a decoder's events would serve."""
    latency = f", typically {events.latency:.1f} s after they start" if events.hits else ""
    wrong = f", and mistakes {events.wrong} for another task" if events.wrong else ""
    return (
        f"As commands, it catches {events.hits} of {events.trials} trials{latency}{wrong}. At "
        f"rest it fires {number(events.false_per_minute, 1)} times a minute."
    )


def counts(by_name: Mapping[str, int]) -> str:
    """Return, for example, "left (23), right (22)"."""
    return ", ".join(f"{name} ({count})" for name, count in by_name.items())


def plain(value: Any) -> Any:
    """Return what strict JSON can hold: a result's public fields and properties, null for NaN."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        names += [name for name, kind in vars(type(value)).items() if isinstance(kind, property)]
        return {name: plain(getattr(value, name)) for name in names if not name.startswith("_")}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
