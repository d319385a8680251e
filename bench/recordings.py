"""The public recordings that the benchmarks run on."""

import os
from pathlib import Path

import bcimi

DATA = Path(os.environ.get("BCIMI_DATA", Path(__file__).parents[2] / "shared" / "data"))
MISSING = "no real recordings: set BCIMI_DATA, as docs/development.md describes"
SETS = {
    **{f"S00{s} imagined hands": (s, (4, 8, 12)) for s in (1, 2, 3, 4)},
    **{f"S00{s} executed hands": (s, (3, 7, 11)) for s in (1, 2, 3, 4)},
    "S001 imagined fists, feet": (1, (6, 10, 14)),
}


def physionet(subject: int, runs: tuple[int, ...]) -> list[bcimi.Recording]:
    paths = [DATA / "physionet" / f"S{subject:03}R{run:02}.edf" for run in runs]
    return [bcimi.read(path, events=["T1", "T2"]) for path in paths]
