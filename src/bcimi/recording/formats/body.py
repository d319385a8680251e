"""The rows of a text table, a block at a time. The core parses all but the irregular ones."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from bcimi._arrays import Floats, Labels
from bcimi._core import native
from bcimi._files import mended
from bcimi.recording.formats import cells
from bcimi.recording.options import MOST_CHANNELS, check_size

BLOCK = 1 << 20  # characters
SKIPPED, TEXT = -1, -2  # as the core has them
SHORT = "\0"  # stands for a cell that a row lacks
Block = tuple[Floats, dict[int, Labels]]


@dataclass
class Body:
    """Reads the `numeric` columns, and as text the `textual` ones and any that start late.

    The first `strict` of them must hold nothing but numbers. A row with fewer than `needed` cells
    is cut off.
    """

    layout: cells.Layout
    numeric: Sequence[int]
    textual: Sequence[int]
    width: int
    strict: int
    needed: int
    short: int = 0
    ends_short: bool = False

    def read(self, opener: cells.Opener) -> Block:
        """Return (numeric columns, rows), and each column of text."""
        line, rows, blocks = self.layout.first_line, 0, list[Block]()
        with opener() as file:
            for _ in islice(file, line - 1):
                pass
            while text := file.read(BLOCK):
                text += file.readline(cells.LONGEST_LINE)
                content = text.encode("utf-8", "surrogateescape") + b"\n"[text.endswith("\n") :]
                lines = native.count_lines(content)
                check_size(min(len(self.numeric), MOST_CHANNELS) or 1, rows + lines)
                blocks.append(self._parsed(content, line, lines))
                line, rows = line + lines, rows + blocks[-1][0].shape[1]
        check_size(1, rows := rows - self.ends_short)
        texts = {
            k: np.concatenate([own.get(k, np.full(x.shape[1], "", object)) for x, own in blocks])
            for k in sorted({*self.textual, *(k for _, own in blocks for k in own)})
        }
        table = np.concatenate([numbers for numbers, _ in blocks], axis=1)
        return table[:, :rows], {k: column[:rows] for k, column in texts.items()}

    def _parsed(self, content: bytes, line: int, lines: int) -> Block:
        known = dict.fromkeys(self.textual, TEXT) | {k: row for row, k in enumerate(self.numeric)}
        places = [known.get(k, SKIPPED) for k in range(self.width)]
        marks = ord(self.layout.delimiter), ord(self.layout.decimal)
        numbers = np.empty((len(self.numeric), lines))
        count, changes, irregular = native.parse_table(
            content, *marks, places, self.needed, cells.LONGEST_LINE - 1, numbers
        )
        texts = _columns(content, np.reshape(np.array(changes, np.intp), (-1, 4)), count)
        self.ends_short &= not count
        if not irregular:
            return numbers[:, :count], texts
        return self._mend(content, line, np.reshape(irregular, (-1, 4)), numbers[:, :count], texts)

    def _mend(
        self, content: bytes, line: int, spans: Labels, numbers: Floats, texts: dict[int, Labels]
    ) -> Block:
        """Read the irregular rows cell by cell. Comments and a repeated header are passed over."""
        header, count, found = self.layout.header, numbers.shape[1], {}
        for row, own, start, size in spans.tolist():
            text = io.StringIO(content[start : start + size].decode("utf-8", "surrogateescape"))
            for number, parts in cells.split(
                cells.lines_of(text, line + own), self.layout.delimiter
            ):
                if [parts[0].strip()] != header[:1] or [cell.strip() for cell in parts] != header:
                    found[row] = number, parts[: 4 * MOST_CHANNELS]
        kept, rows = np.ones(count, bool), list(found)
        kept[spans[:, 0]], kept[rows] = False, True
        if found:
            lines = [number for number, _ in found.values()]
            columns = list(zip_longest(*(parts for _, parts in found.values()), fillvalue=SHORT))
            columns += [(SHORT,) * len(rows)] * (max(self.width, *texts, 0) + 1 - len(columns))
            for place, k in enumerate(self.numeric):
                named = lines if place < self.strict else None
                numbers[place, rows] = cells.numbers(columns[k], named, self.layout.decimal)
            for k in (*self.textual, *range(self.width, len(columns))):
                if any(own := [cell.strip(SHORT).strip() for cell in columns[k]]) or k in texts:
                    texts.setdefault(k, np.full(count, "", object))[rows] = own
            lacking = [cell == SHORT for cell in columns[self.needed - 1]]
            self.short += sum(lacking)
            self.ends_short = lacking[-1] and not kept[rows[-1] + 1 :].any()
        return numbers[:, kept], {k: column[kept] for k, column in texts.items()}


def _columns(content: bytes, changes: Labels, count: int) -> dict[int, Labels]:
    """Spread each cell of text down to the next one that differs."""
    found = {}
    for k in np.unique(changes[:, 1]).tolist():
        own = changes[changes[:, 1] == k]
        text = b"\n".join(content[start : start + size] for start, size in own[:, 2:].tolist())
        words = mended(text.decode("utf-8", "surrogateescape")).replace("\ufeff", "").split("\n")
        values = np.array(["", *(word.strip(" \t\0\x1a\u00a0") for word in words)], object)
        found[k] = np.repeat(values, np.diff([0, *own[:, 0], count]))
    return found
