"""Which data a result came from."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from bcimi.recording.recording import FIELDS, Recording


def file_fingerprint(path: Path) -> dict[str, Any]:
    """Return a file's name and hash."""
    with path.open("rb") as file:
        return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def fingerprints(paths: list[Path], recordings: list[Recording]) -> list[dict[str, Any]]:
    """Hash each file; or the samples, for a format that is a folder or for a simulation.

    Each also has the hashes of the other files that were read with it, and of all that they gave.
    """
    found = []
    for k, recording in enumerate(recordings):
        own = paths[k].expanduser() if paths else None
        if own and own.is_file():
            digest = file_fingerprint(own)["sha256"]
        else:
            digest = hashlib.sha256(recording.data.tobytes()).hexdigest()
        files = {path.resolve(): path for path in recording._origin.files if own}
        others = [path for key, path in files.items() if own and key != own.resolve()]
        found.append(
            {
                "name": recording.name,
                "sha256": digest,
                "companions": [file_fingerprint(path) for path in others if path.is_file()],
                "content_sha256": _content_digest(recording),
            }
        )
    return found


def _content_digest(recording: Recording) -> str:
    origin, digest = recording._origin, hashlib.sha256()
    values = [getattr(recording, name) for name in FIELDS if name != "name"]
    for value in *values, origin.cue, origin.trial_starts, origin.spare, origin.one_class:
        for part in sum(value.items(), ()) if isinstance(value, dict) else [value]:
            if isinstance(part, np.ndarray):
                digest.update(np.ascontiguousarray(part).data)
            digest.update(ascii(getattr(part, "shape", None) or part).encode())
    return digest.hexdigest()
