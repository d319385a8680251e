"""Text is read in whatever encoding it marks. Files are written whole or not at all."""

import codecs
import os
import re
import secrets
import shutil
import sys
import time
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

LONGEST_WRITE = 3600  # seconds


def encoding_of(start: bytes) -> str:
    """Return the encoding that a file's first bytes show. Unmarked text is taken as UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(start) > 3 and start[0] and not any(start[1:4:2]):
        return "utf-16-le"
    return "utf-16-be" if len(start) > 3 and start[1] and not any(start[:4:2]) else "utf-8-sig"


def mended(text: str) -> str:
    """Compose accents, and read the bytes that UTF-8 escaped as the Western Windows code page."""
    stray = "[\udc80-\udcff]"
    if re.search(stray, text.replace("\udcb5", "")):  # but for the micro sign, that is a guess
        message = "non-Unicode text was read as Western European; save as UTF-8 if it looks wrong"
        warnings.warn(message, stacklevel=1)
    text = re.sub(stray, lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    return unicodedata.normalize("NFC", text)


def as_text(content: bytes) -> str:
    """Read a name or a label, as `mended` does."""
    return mended(content.decode("utf-8", "surrogateescape"))


def read_text(path: Path) -> str:
    """Read a small text file."""
    if path.stat().st_size > 1 << 26:
        raise ValueError(f"{path}: is too large for a file of settings or labels; check the path")
    content = path.read_bytes()
    encoding = encoding_of(content)
    text = mended(content.decode(encoding, "surrogateescape" if "8" in encoding else "replace"))
    return "\n".join(text.splitlines())


def check_writable(path: Path) -> None:
    """Refuse a path that cannot become a file, before any work is spent on it."""
    if path.is_dir():
        raise IsADirectoryError(f"{path}: is a folder; name a file")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: the folder {path.parent} does not exist; create it first")


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves what was there."""
    target = Path(path).expanduser()
    check_writable(target)
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        target.write_bytes(content)
        return
    target = target.resolve()
    scratch = target.with_name(f".{secrets.token_hex(8)}.part")
    _remove_leftovers(target.parent)
    try:
        with scratch.open("xb") as file, _locked(file):
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            file.close()  # as Windows needs for a rename
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _locked(file: IO[bytes]) -> Iterator[bool]:
    """Try for a lock that outlasts the file's closing, but not its process."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    held, copy = False, os.dup(file.fileno())
    with suppress(OSError):  # another has it, or the file system has no locks
        fcntl.flock(copy, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held = True
    try:
        yield held
    finally:
        os.close(copy)


def _remove_leftovers(folder: Path) -> None:
    """Those of writers that were killed. A live one locks its file before it writes to it."""
    for path in folder.glob(f".{'[0-9a-f]' * 16}.part"):
        with suppress(OSError):
            size, age = path.stat().st_size, time.time() - path.stat().st_mtime
            with path.open("rb") as file, _locked(file) as free:
                abandoned = age > LONGEST_WRITE or (free and size)
            if abandoned:
                path.unlink()


def write_text(text: str, path: Path | None) -> None:
    """Write to the file, or without one to standard output."""
    if path:
        write_whole(path, text.encode())
    else:
        sys.stdout.write(text)
