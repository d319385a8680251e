"""The rows and numbers of a text table, however it was saved.

What the columns mean is in columns.py.
"""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import TextIO

import numpy as np

from bcimi._arrays import Floats, Labels
from bcimi._errors import InputError
from bcimi._files import encoding_of, mended
from bcimi.recording.options import MOST_CHANNELS
from bcimi.recording.units import microvolts_in

LONGEST_LINE, SAMPLE_LINES = 1 << 16, 500
NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\u00a0\u202f]*([eE][-+]?\d+)?")
SHEET_ERRORS = frozenset(("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"))
MISSING = frozenset(("", "nan", "na", "n/a", "null", "none", "-", "?")) | SHEET_ERRORS
COMMENT = re.compile(r"%|//|#(?![A-Z/0]+[!?]|N/A)")
Row = tuple[int, list[str]]  # a line's number and its cells
Opener = Callable[[], TextIO]


@dataclass(frozen=True)
class Layout:
    """What the first lines show."""

    delimiter: str
    decimal: str
    preamble: str
    header: list[str]
    units: list[float | None]  # of each column, in microvolts
    first_line: int
    sample: list[list[str]]  # the first rows of data


def open_text(path: Path) -> TextIO:
    """Open it in the encoding that it marks."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4))
    return path.open(encoding=encoding, errors="surrogateescape" if "8" in encoding else "replace")


def lines_of(file: TextIO, first: int = 1) -> Iterator[tuple[int, str]]:
    """Yield each numbered line."""
    for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), first):
        if len(line) == LONGEST_LINE or "\0" in line:
            raise InputError(f"line {number} is not a row of text; check the file's extension")
        if not line.isascii():
            line = mended(line).replace("\ufeff", "")
        yield number, line.rstrip("\n\x1a")


def split(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Yield the rows that hold anything."""
    for number, line in lines:
        if line.strip(delimiter + ' \t"') and not COMMENT.match(line):
            if '"' in line:
                yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            else:
                yield number, line.split(None if delimiter == " " else delimiter)


def by_samples(opener: Opener, axes: str | None) -> Opener:
    """Return the table with a sample in each row. One that is far wider than long is turned."""
    if (axes := axes and axes.replace(" ", "")) not in (None, "channels,times", "times,channels"):
        raise InputError("is a table, so --axes must be times,channels or channels,times")
    with opener() as file:
        lines = list(islice(iter(lambda: file.readline(1 << 27), ""), MOST_CHANNELS + 20))
    longest = max(lines, key=len, default="")
    delimiter = next((own for own in "\t;|," if longest.count(own) > 8), " ")
    width = len(longest.split(delimiter.strip(" ") or None))
    wide = width > max(50, len(lines)) and len(lines) < MOST_CHANNELS + 20
    if axes == "times,channels" or not (axes or wide):
        return opener
    lines = [mended(line).rstrip("\n") for line in lines]
    rows = {k: cells for k, cells in split(enumerate(lines), delimiter) if len(cells) > width / 2}
    while rows and sum(bool(cell.strip()) for cell in rows[min(rows)]) < 9:  # a title
        del rows[min(rows)]
    if not axes and _numeric_share(next(iter(rows.values()), [])) < 0.3:
        if width < 300 or not rows:  # the channels' names; more are the samples'
            return opener
        del rows[min(rows)]
    if not axes:
        message = f"its {len(rows)} rows of {width} values were transposed, as each seems a channel"
        warnings.warn(f"{message}; state the order with --axes", stacklevel=1)
    text = io.StringIO("".join(f"{line}\n" for line in lines[: min(rows, default=0)]))
    text.seek(0, io.SEEK_END)
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(zip_longest(*rows.values(), fillvalue=""))
    return lambda: io.StringIO(text.getvalue())


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in some country's spelling."""
    return bool(NUMBER.fullmatch(cell.strip()))


def _numeric_share(cells: Sequence[str]) -> float:
    filled = [cell for cell in cells if cell.strip().lower() not in MISSING]
    return sum(map(is_number, filled)) / max(len(filled), 1)


def find_layout(opener: Opener) -> Layout:
    """Choose the delimiter that gives the most numbers, then find where the data start."""
    with opener() as file:
        lines = list(islice(lines_of(file), SAMPLE_LINES))

    def merit(delimiter: str) -> float:
        rows = [cells for _, cells in split(lines, delimiter)][-30:]
        share = round(float(np.mean([_numeric_share(cells) for cells in rows or [[]]])), 1)
        return share if max(map(len, rows), default=0) > 1 else 0.3 * share

    delimiter = max("\t;|, ", key=merit)  # of equals, the first
    rows = list(split(lines, delimiter))
    some = [cells for _, cells in rows[:: -(len(rows) // 100 + 1)] if _numeric_share(cells) >= 0.3]
    counts = Counter(sum(map(is_number, cells)) for cells in some[::-1])
    if not counts:
        raise InputError("holds no table of numbers; check that it is an export of raw EEG")
    usual = counts.most_common(1)[0][0]
    start = next(
        k
        for k, (_, c) in enumerate(rows)
        if _numeric_share(c) >= 0.3 and 2 * sum(map(is_number, c)) > usual
    )
    if (width := len(rows[start][1])) > 4 * MOST_CHANNELS:
        raise InputError(f"has {width} columns; if a row is a channel, give --axes channels,times")
    if width > 2 and rows[start][1][-3:] == [str(k) for k in range(width - 3, width)]:
        start += 1  # pandas' default names
    above = [
        [cell.strip() for cell in cells] for _, cells in rows[:start] if not is_number(cells[-1])
    ]
    units = list[float | None]()
    if len(above) > 1:  # a row of units may follow the names
        notes = [cell.strip("[]()") for cell in above[-1]]
        units = [microvolts_in(note) if note.isalpha() else None for note in notes]
        if any(units) or (
            len(set(notes)) < len(notes) and len(set(above[-2])) == len(above[-2]) >= usual
        ):
            above.pop()
    if start == len(rows):
        raise InputError("holds no samples; check that the recording was saved")
    notes = [text for number, text in lines if number < rows[start][0]]
    header = (
        above[-1] if above and 2 * sum(map(bool, above[-1])) > min(usual, 2 * usual - 1) else []
    )
    if (
        not header
        and notes
        and len(cells := notes[-1].lstrip("%#/ ").split(delimiter)) == width > 1
    ):
        header = [cell.strip() for cell in cells]  # as NumPy writes it
    if packed := re.search(r"labels: ?([^,\n]+)", "\n".join(notes)):  # Emotiv's older files
        header, above = packed[1].split(), []
    if above and not header and (2 * len(above[-1]) >= usual > len(above[-1]) > 1):
        raise InputError(
            f"has {len(above[-1])} names over {usual} columns; if commas are also decimal marks, "
            "save it with semicolons"
        )
    sample = [cells for _, cells in rows[start:]]
    return Layout(
        delimiter, _decimal_mark(sample), "\n".join(notes), header, units, rows[start][0], sample
    )


def _decimal_mark(sample: list[list[str]]) -> str:
    sample = sample if any("," in "".join(cells) for cells in sample) else []
    numbers = [cell.strip().lstrip("-+") for cells in sample for cell in cells if is_number(cell)]
    marked = [cell for cell in numbers if "," in cell]
    if not marked:
        return "."
    for mark in ",.":  # a mark is decimal unless it could group thousands
        last = [
            cell
            for cell in numbers
            if re.search(rf"\{mark}\d*([eE].*)?$", cell) and cell.count(mark) == 1
        ]
        if any(not re.fullmatch(rf"[1-9]\d{{0,2}}\{mark}\d{{3}}", cell) for cell in last):
            return mark
    if (
        2 * len(marked) > len(numbers)
        and any(len(cell) < 7 for cell in marked)
        and all(cell.count(",") == 1 for cell in marked)
    ):
        return ","
    raise InputError(
        f"in {marked[0]!r} the comma could be a decimal mark or group thousands; save numbers "
        "without grouping"
    )


def numbers(cells: Sequence[str], lines: list[int] | None, decimal: str) -> Floats:
    """Parse a column. An empty cell is NaN, and so is one that a short row lacks.

    Without `lines` to name in an error, so is any other word.
    """
    group, joined = "," if decimal == "." else ".", "\n".join(cells)
    if group not in joined:
        try:
            return np.array(
                joined.replace(decimal, ".").split("\n") if decimal == "," else cells, np.float64
            )
        except ValueError:
            pass
    grouped = re.compile(rf"[-+]?\d{{1,3}}([{group}' \u00a0\u202f]\d{{3}})+(\{decimal}\d*)?")
    values = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):
        text = cell.strip("\0 \t\u00a0").replace("\u2212", "-")
        if grouped.fullmatch(text):
            text = re.sub(f"[{group}' \u00a0\u202f]", "", text)
        if text.lower() not in MISSING:
            try:
                values[k] = float("?" if group in text else text.replace(decimal, "."))
            except ValueError:
                if lines is None:
                    continue
                raise InputError(
                    f"line {lines[k]}: {cell[:40]!r} is not a number with {decimal!r} as its "
                    "decimal mark; mend or remove it"
                ) from None
    return values


def seconds_of(dates: Labels) -> Floats | None:
    """Take ISO dates with times as Unix time. Of any other spelling, take the time of day."""
    import pandas as pd

    texts = pd.Series(dates, dtype=object).str.replace(",", ".")
    if re.match(r"\d{4}-\d\d-", dates[len(dates) // 2]):
        stamps = pd.to_datetime(texts, errors="coerce", format="ISO8601", utc=True)
        seconds = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)
    else:
        parts = (
            texts.str.extract(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:\.\d+)?)")
            .fillna({0: "0"})
            .to_numpy(float)
        )
        seconds = parts @ [3600, 60, 1]
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=12 * 3600)  # past noon or midnight
    unread = [text for text in dates[np.isnan(seconds)][:99] if text.lower() not in MISSING]
    if np.isnan(seconds).mean() > 0.5:
        return None
    if unread:
        raise InputError(f"{unread[0][:40]!r} is not a time; mend or remove that row")
    return np.asarray(seconds)
