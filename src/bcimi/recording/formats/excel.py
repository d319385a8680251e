"""A sheet of an Excel workbook, read as the table of text that it would be saved as."""

import csv
import io
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from bcimi._errors import InputError
from bcimi._extras import extra
from bcimi._names import listed
from bcimi.recording.formats.text import read_table
from bcimi.recording.options import Options
from bcimi.recording.source import Source

LARGEST, MOST_ROWS = 1 << 31, 1 << 20  # unpacked bytes; and Excel's own limit


def read(path: Path, options: Options) -> Source:
    """`signal` names the sheet."""
    text = sheet_text(path, options.signal)
    source = read_table(path, lambda: io.StringIO(text), options)
    source.took.add("signal")
    return source


def sheet_text(path: Path, name: str | None) -> str:
    """Without a name, only one sheet may have many rows."""
    if not zipfile.is_zipfile(path):
        raise InputError("is not an Excel workbook, or is cut off; save it again, or as CSV")
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST:
            raise InputError("is too large for a workbook; save it as CSV")
    with path.open("rb") as file:
        book = extra("openpyxl", "formats").load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if name in (None, sheet.title)]
        for sheet in sheets:
            sheet.reset_dimensions()  # which some programs state wrongly
        texts = [_as_text(sheet) for sheet in sheets]
    large = [text for text in texts if 4 * len(text) > max(map(len, texts))]
    if len(large) != 1:
        raise InputError(f"has the sheets {listed(book.sheetnames)}; name the EEG's with --signal")
    return large[0]


def _as_text(sheet: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in islice(sheet.iter_rows(values_only=True), MOST_ROWS):
        writer.writerow(row)
    return text.getvalue()
