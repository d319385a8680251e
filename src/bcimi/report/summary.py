"""What a result says, whichever way it is shown: in a terminal, as JSON or as a page."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from html import escape

from bcimi.evaluation.scores.chance import Chance, Interval
from bcimi.evaluation.scores.verdict import Verdict

# Every kind of result opens with one of these.
VERDICTS = {
    "good": "Good control",
    "usable": "Usable control, with mistakes",
    "weak": "Weak control, above chance but too unreliable to use",
    "none": "No control was found",
    "reversed": "Far worse than chance; check the labels, which may be swapped",
}


@dataclass(frozen=True)
class Table:
    """Text cells. The first column names the row."""

    header: list[str]
    rows: list[list[str]]
    numeric: bool = True  # which sets the other columns flush right

    def as_latex(self) -> str:
        """Return a tabular for booktabs."""
        import pandas as pd

        style = pd.DataFrame(self.rows, columns=self.header).style.hide(axis="index")
        style = style.format(escape="latex").format_index(escape="latex", axis="columns")
        columns = "l" + "lr"[self.numeric] * (len(self.header) - 1)
        text: str = style.to_latex(hrules=True, column_format=columns)
        return text.translate(str.maketrans({"²": "$^2$", "<": "$<$", ">": "$>$"}))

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
    verdict: Verdict | None = None
    advice: str = ""  # what to do, which follows the headline

    def as_html(self) -> str:
        """Return the headline and the table, for a notebook."""

        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(row(cells, "td") for cells in self.table.rows)
        advice = "".join(f"<p>{escape(line)}</p>" for line in self.advice.splitlines())
        return (
            f"<p><b>{escape(self.headline)}</b></p>{advice}<table><thead>"
            f"{row(self.table.header, 'th')}</thead><tbody>{body}</tbody></table>"
        )

    def as_text(self) -> str:
        """Return it for a terminal."""
        texts = f"{self.headline}\n{self.advice}", *self.findings
        paragraphs = ["\n".join(map(_wrapped, text.splitlines())) for text in texts]
        return "\n\n".join([paragraphs[0], self.table.as_text(), *paragraphs[1:]])


def _wrapped(line: str) -> str:
    return textwrap.fill(line, 96, subsequent_indent="    " * line.startswith(" "))


def number(value: float, digits: int = 2, unit: str = "") -> str:
    """Format a figure, or a dash where there is none."""
    return f"{value:.{digits}f}{unit}" if math.isfinite(value) else "-"


def p_value(p: float) -> str:
    """Format a p-value."""
    return "<0.001" if p < 0.001 else number(p, 3)


def with_interval(
    value: float, interval: Interval | None, digits: int = 2, percent: bool = False
) -> str:
    """Return, for example, "0.81 (0.75 to 0.86)"."""
    show = share if percent else partial(number, digits=digits)
    if interval is None or not math.isfinite(interval.low + interval.high):
        return show(value)
    return f"{show(value)} ({show(interval.low)} to {show(interval.high)})"


def share(value: float) -> str:
    """Format a share as a percentage."""
    return number(100 * value, 0, "%")


def stated_p(p: float) -> str:
    """Return "p = 0.023". The permutation tests end at 0.001."""
    return f"p = {max(p, 0.001):.3f}"


def against_chance(chance: Chance) -> str:
    """Return a sentence on the permutation test of a score that is a share."""
    return (
        f"With the trials' labels shuffled, the 95th percentile is {share(chance.limit)} "
        f"(permutation test, {stated_p(chance.p)})."
    )


def counts(by_name: Mapping[str, int]) -> str:
    """Return, for example, "left (23), right (22)"."""
    return ", ".join(f"{name} ({count})" for name, count in by_name.items())
