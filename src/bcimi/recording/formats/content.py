"""Which format a file has, by its content."""

import gzip
import re
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

from bcimi._files import encoding_of

# What each format starts with, and the extension that it should have.
STARTS = {
    rb"\xffBIOSEMI": ".bdf",
    rb"0[ \0]{7}.{160}\d\d\D\d\d\D": ".edf",
    rb"GDF \d": ".gdf",
    rb"XDF:": ".xdf",
    rb"HeaderLen|BCI2000V=": ".bci2000",
    rb"MATLAB \d": ".mat",
    rb"\x93NUMPY": ".npy",
    rb"\0\0\0d\0\0\0\x1f": ".fif",
    rb".{0,3}Brain ?Vision [\w -]*Header File": ".vhdr",
}
HEXADECIMAL = re.compile(r'(?=\d{0,5}[A-DF])(\b[\dA-F]{6}"?[,;\t] ?"?){5}')  # with a letter
# Other formats of MNE's that start with text.
OTHER_TEXT = ".ahdr", ".amrk", ".vmrk", ".dap", ".rs3", ".dpa", ".cef", ".lay", ".hdr", ".nedf"


def true_suffix(path: Path) -> str:
    """Return the extension that its content shows, or else its own."""
    suffix, start = path.suffix.lower(), b""
    if path.is_file() and suffix not in OTHER_TEXT:
        with path.open("rb") as file:
            start = file.read(4096)
    if start.startswith(b"\x1f\x8b"):
        with suppress(OSError, EOFError), gzip.open(path) as packed:
            return ".xdfz" if packed.read(4) == b"XDF:" else suffix
    if start.startswith(b"PK"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            arrays = names and all(name.endswith(".npy") for name in names)
            return ".xlsx" if "xl/workbook.xml" in names else ".npz" if arrays else suffix
    if found := next((own for at, own in STARTS.items() if re.match(at, start, re.S)), None):
        return suffix if (found, suffix) == (".mat", ".set") else found
    text = start[:-4].decode(encoding_of(start), "ignore")
    if HEXADECIMAL.search(text):
        return ".openbci"
    is_table = re.search(r"\d[\s,;|]", text) and not re.search("[\0-\x08\x0e-\x19]", text)
    return ".txt" if is_table and not path.with_suffix(".dap").exists() else suffix


def beside(path: Path, suffix: str) -> Path | None:
    """Return the file of the same name with that extension, in either case."""
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def under_name(path: Path, name: Path) -> Path:
    """Offer a file under another name, since MNE goes by the extension."""
    try:
        name.symlink_to(path.absolute())
    except OSError:  # as Windows has it for ordinary users
        shutil.copyfile(path, name)
    return name
