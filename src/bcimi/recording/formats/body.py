"""The rows of a text table, a block at a time. pandas parses them, unless a block is irregular."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Labels
from bcimi._files import mended
from bcimi.recording.formats import cells
from bcimi.recording.options import MOST_CHANNELS, check_size

BLOCK, PIECES = 1 << 22, 32  # characters; and the parts in which a block is tried again
NOT_THERE = sorted(
    {own for word in cells.MISSING for own in (word, word.upper(), word.title())} | {"NaN"}
)
SHORT = "\0"  # stands for a cell that a row lacks


@dataclass
class Body:
    """Reads the `numeric` columns, and as text the `textual` ones and any that start late.

    The first `strict` of them must hold nothing but numbers, and a row is cut off if it lacks one.
    """

    layout: cells.Layout
    numeric: Sequence[int]
    textual: Sequence[int]
    width: int
    strict: int
    short: int = 0
    ends_short: bool = False
    _numbers: list[Floats] = field(default_factory=list)
    _texts: list[dict[int, Labels]] = field(default_factory=list)

    @property
    def last(self) -> int:
        """The column that a whole row reaches."""
        return max(self.numeric[: self.strict], default=0)

    def read(self, opener: cells.Opener) -> tuple[Floats, dict[int, Labels]]:
        """Return (numeric columns, rows), and each column of text."""
        line, rows = self.layout.first_line, 0
        with opener() as file:
            for _ in islice(file, line - 1):
                pass
            while text := file.read(BLOCK):
                text += file.readline(cells.LONGEST_LINE)
                for numbers, texts in self._parsed(text, line, PIECES):
                    self._numbers.append(numbers)
                    self._texts.append(texts)
                    rows += numbers.shape[1]
                check_size(min(len(self.numeric), MOST_CHANNELS) or 1, max(rows, 1))
                line += text.count("\n")
        check_size(1, rows := rows - self.ends_short)
        blocks = list(zip(self._texts, (own.shape[1] for own in self._numbers), strict=True))
        texts = {
            k: np.concatenate([own.get(k, np.full(n, "", object)) for own, n in blocks])[:rows]
            for k in sorted({k for own in self._texts for k in own})
        }
        table, done = np.empty((len(self.numeric), rows + self.ends_short)), 0
        while self._numbers:  # each block is freed once it is copied
            block = self._numbers.pop(0)
            table[:, done : done + block.shape[1]], done = block, done + block.shape[1]
        return table[:, :rows], texts

    def _parsed(self, text: str, line: int, pieces: int) -> Iterator[tuple[Floats, dict[int, Any]]]:
        if (found := self._by_pandas(text)) is not None:
            self.ends_short = False
            yield found
        elif pieces == 1 or len(text) < BLOCK // PIECES:
            yield self._cell_by_cell(text, line)
        else:
            lines = io.StringIO(text).readlines()
            for k in range(0, len(lines), size := len(lines) // pieces + 1):
                yield from self._parsed("".join(lines[k : k + size]), line + k, 1)

    def _by_pandas(self, text: str) -> tuple[Floats, dict[int, Any]] | None:
        """Return None where its reading could differ from ours."""
        import pandas as pd

        text = text if text.isascii() else mended(text).replace("\ufeff", "")
        content, delimiter = text.encode() + b"\n"[text.endswith("\n") :], self.layout.delimiter
        codes = np.frombuffer(content, np.uint8)
        ends = np.flatnonzero(codes == 10)
        starts = np.append(0, ends[:-1] + 1)
        if delimiter == " ":
            marks = np.flatnonzero((codes[1:] <= 32) & (codes[:-1] > 32))
        else:
            marks = np.flatnonzero(codes == ord(delimiter))
        counts = np.diff(np.searchsorted(marks, ends), prepend=0) + (delimiter != " ")
        filled = ends - starts >= np.maximum(counts, 1) if delimiter != " " else counts > 0
        if (
            (ends - starts).max() >= cells.LONGEST_LINE - 1
            or counts.max() > 4 * MOST_CHANNELS
            or np.isin(codes[starts], list(b"%#/")).any()
            or (counts[filled] <= self.last).any()
            or b"\0" in content
            or b"\x1a" in content
        ):
            return None
        width = max(self.width, int(counts.max()))
        textual = [*self.textual, *range(self.width, width)]
        try:
            frame = pd.read_csv(
                io.BytesIO(delimiter.join(map(str, range(width))).encode() + b"\n" + content),
                sep=r"\s+" if delimiter == " " else delimiter,
                decimal=self.layout.decimal,
                index_col=False,
                usecols=[*self.numeric, *textual],
                dtype={str(k): float for k in self.numeric} | {str(k): object for k in textual},
                na_values={str(k): NOT_THERE for k in self.numeric},
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
        except ValueError:
            return None
        numbers = frame[list(map(str, self.numeric))].to_numpy(float).T
        if len(frame) != len(starts):
            return None
        for k in np.flatnonzero(filled & np.isnan(numbers[:1]).all(axis=0)).tolist():
            filled[k] = bool(content[starts[k] : ends[k]].strip(delimiter.encode() + b' \t"'))
        kept = slice(None) if filled.all() else filled
        texts = {k: frame[str(k)].to_numpy(object, na_value="")[kept] for k in textual}
        return numbers[:, kept], texts

    def _cell_by_cell(self, text: str, line: int) -> tuple[Floats, dict[int, Any]]:
        """A repeated header is passed over."""
        layout, header = self.layout, self.layout.header
        rows = [
            (number, row)
            for number, row in cells.split(
                cells.lines_of(io.StringIO(text), line), layout.delimiter
            )
            if [row[0].strip()] != header[:1] or [cell.strip() for cell in row] != header
        ]
        if not rows:
            return np.empty((len(self.numeric), 0)), {}
        lines = [number for number, _ in rows]
        columns = list(zip_longest(*(row[: 4 * MOST_CHANNELS] for _, row in rows), fillvalue=SHORT))
        columns += [(SHORT,) * len(rows)] * (self.width - len(columns))
        numbers = [
            cells.numbers(columns[k], lines if row < self.strict else None, layout.decimal)
            for row, k in enumerate(self.numeric)
        ]
        texts = {
            k: np.array([cell.strip(SHORT) for cell in columns[k]], object)
            for k in (*self.textual, *range(self.width, len(columns)))
        }
        self.short += columns[self.last].count(SHORT)
        self.ends_short = columns[self.last][-1] == SHORT
        return np.reshape(numbers, (len(self.numeric), len(rows))), texts
