"""Which data a result came from."""

import hashlib
from pathlib import Path

from bcimi.recording.recording import Recording


def file_fingerprint(path: Path) -> dict[str, str]:
    """Return a file's name and hash."""
    with path.open("rb") as file:
        return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def fingerprints(paths: list[Path], recordings: list[Recording]) -> list[dict[str, str]]:
    """Hash each file; or the samples, for a format that is a folder or for a simulation."""
    found = []
    for k, recording in enumerate(recordings):
        if paths and paths[k].is_file():
            digest = file_fingerprint(paths[k])["sha256"]
        else:
            digest = hashlib.sha256(recording.data.tobytes()).hexdigest()
        found.append({"name": recording.name, "sha256": digest})
    return found
