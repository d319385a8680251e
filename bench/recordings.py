"""The public recordings that the benchmarks run on."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

import bcimi

DATA = Path(os.environ.get("BCIMI_DATA", Path(__file__).parents[2] / "shared" / "data"))
MISSING = "no real recordings: set BCIMI_DATA, as docs/development.md describes"
PEOPLE = (1, 2, 3, 4, *range(6, 15))
SETS = {f"S{person:03}": (person, (4, 8, 12)) for person in PEOPLE}  # imagined left and right
EXECUTED = {f"S{person:03}": (person, (3, 7, 11)) for person in PEOPLE}


def physionet(
    subject: int, runs: tuple[int, ...], labels: tuple[str, str] = ("left", "right")
) -> list[bcimi.Recording]:
    paths = [DATA / "physionet" / f"S{subject:03}R{run:02}.edf" for run in runs]
    return [bcimi.read(path, events={"T1": labels[0], "T2": labels[1]}) for path in paths]


def prior_without(subject: int) -> bcimi.Prior:
    return bcimi.Prior.load().without(f"S{subject:03}")


def physionet_trials(which: tuple[int, tuple[int, ...]], end: float = 4.0) -> tuple[Any, ...]:
    """Return the trials from 1 s before the cue, their labels, their runs and the channels."""
    runs = physionet(*which)
    X, y = zip(*(run.trials(-1, end) for run in runs), strict=True)
    owners = np.repeat(np.arange(len(runs)), list(map(len, y)))
    return np.concatenate(X), np.concatenate(y), owners, runs[0].ch_names


def graz_2b_path(person: int, day: int) -> Path:
    return DATA / "graz-2b" / f"B{person:02}{day:02}{'T' if day <= 3 else 'E'}.mat"


def graz_2b(person: int, days: Sequence[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the trials of C3, Cz and C4 at 250 Hz from the cue on, their labels and their days."""
    files = [loadmat(graz_2b_path(person, day)) for day in days]
    X = np.concatenate([own["data"].transpose(2, 1, 0) for own in files]).astype(float, order="C")
    y = [np.take(["left", "right"], own["label"].ravel().astype(int) - 1) for own in files]
    return X, np.concatenate(y), np.repeat(days, list(map(len, y)))
