"""What other people's EEG does in each task, and its file."""

from __future__ import annotations

import io
import os
import zipfile
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._files import write_whole
from bcimi._names import REST, listed
from bcimi._npy import read_npy

VERSION, MOST_BYTES = 1, 1 << 28
MARK = "bcimi prior"  # the first member of its file, which holds the version
LISTS = "subjects", "classes", "ch_names"
MATRICES = {"covariances": np.float32, "samples": np.float16}  # as a file has their triangles
WINDOW = 2.0  # seconds


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """How some tasks change the sensorimotor rhythms of a cohort. `fit_prior` learns one.

    It holds each subject's covariance matrices, from which a decoder derives the expected effects
    and noise for its own electrodes and bands. They are personal data, as a model file is.

    Attributes
    ----------
    subjects : list of str
        Their names.
    classes : list of str
        Sorted, "rest" among them.
    ch_names : list of str
        The electrodes, in the FC, C and CP rows.
    bands : ndarray, shape (n_bands, 2)
        Adjacent, in Hz.
    covariances : ndarray, shape (n_subjects, n_classes, n_bands, n_channels, n_channels)
        The means of each class. Each subject's are divided by their mean variance at rest.
    samples : ndarray, shape (n_subjects, n_windows, n_bands, n_channels, n_channels)
        The same for a few single windows of 2 s, spread over the rest of one run.
    credit : str
        Whose recordings it was learned from.

    Examples
    --------
    >>> import bcimi
    >>> prior = bcimi.Prior.load()
    >>> prior.classes, len(prior.without("S001").subjects)
    (['left', 'rest', 'right'], 12)
    """

    subjects: list[str]
    classes: list[str]
    ch_names: list[str]
    bands: Floats
    covariances: Floats
    samples: Floats
    credit: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        n, bands = len(self.ch_names), self.bands
        shape = len(self.subjects), len(self.classes), len(bands), n, n
        if self.covariances.shape != shape or not self.covariances.size or bands.shape[1:] != (2,):
            raise ValueError(f"a prior's covariances must have the shape {shape}")
        if self.samples[:, :1].shape != self.covariances[:, :1].shape or len(self.samples[0]) < 2:
            raise ValueError("a prior needs two or more samples of each subject's covariances")
        if REST not in self.classes or len(set(self.classes)) != max(len(self.classes), 2):
            raise ValueError(f"a prior needs rest and some tasks, but has {listed(self.classes)}")
        positive = np.einsum("...ii", self.covariances), np.diff(bands)
        finite = all(np.isfinite(own).all() for own in (self.covariances, self.samples, bands))
        if not finite or not all((own > 0).all() for own in positive):
            raise ValueError("a prior's bands and covariances must be finite and positive")

    def __repr__(self) -> str:
        tasks = listed([label for label in self.classes if label != REST])
        return f"<Prior: {tasks}; {len(self.subjects)} subjects, {len(self.ch_names)} channels>"

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None) -> Prior:
        """Read a prior. Nothing in the file is run as code.

        Parameters
        ----------
        path : path-like, default=None
            A file from `save` or ``bcimi prior``. None is the one that ``prior="auto"`` takes.

        Returns
        -------
        Prior
            As it was saved.
        """
        return _shipped() if path is None else _read(Path(path).expanduser())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it, whole or not at all.

        Parameters
        ----------
        path : path-like
            By convention it ends in ``.prior``. An existing file is replaced.
        """
        arrays: Any = {MARK: VERSION, **{name: vars(self)[name] for name in LISTS}}
        upper = np.triu_indices(len(self.ch_names))
        arrays |= {key: vars(self)[key][..., *upper].astype(kind) for key, kind in MATRICES.items()}
        np.savez(file := io.BytesIO(), **arrays, credit=self.credit, bands=self.bands)
        write_whole(path, file.getvalue())

    def without(self, subject: str) -> Prior:
        """Leave one subject out, so that this person can be scored with it.

        Parameters
        ----------
        subject : str
            One of `subjects`.

        Returns
        -------
        Prior
            The same as one learned from the others.
        """
        if subject not in self.subjects or len(self.subjects) < 2:
            raise ValueError(f"cannot leave {subject!r} out of a prior of {listed(self.subjects)}")
        others = [name for name in self.subjects if name != subject]
        kept = np.isin(self.subjects, others)
        return replace(self, subjects=others, **{name: vars(self)[name][kept] for name in MATRICES})


@cache
def _shipped() -> Prior:
    prior = _read(Path(__file__).with_name("physionet.prior"))
    for array in prior.bands, prior.covariances, prior.samples:
        array.flags.writeable = False
    return prior


def _read(path: Path) -> Prior:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _unpacked(archive)
        except Exception as error:  # zipfile and NumPy have many kinds
            why = f": {error}" * isinstance(error, ValueError)
            raise ValueError(
                f"{path}: is not a prior from `bcimi prior`, or damaged{why}"
            ) from None


def _unpacked(archive: zipfile.ZipFile) -> Prior:
    def array(name: str) -> Any:
        with archive.open(member := archive.getinfo(f"{name}.npy")) as file:
            if (values := read_npy(file, min(member.file_size, MOST_BYTES))) is None:
                raise ValueError("it holds Python objects")
            return values

    if (version := int(array(MARK))) != VERSION:
        raise ValueError(f"it has format {version}, so it may need a newer bcimi")
    subjects, classes, names = ([str(text) for text in array(name)] for name in LISTS)
    means, samples = (_symmetric(array(name), len(names)) for name in MATRICES)
    bands, credit = array("bands").astype(float), str(array("credit"))
    return Prior(subjects, classes, names, bands, means, samples, credit=credit)


def _symmetric(triangles: Floats, n: int) -> Any:
    if triangles.shape[3:] != (n * (n + 1) // 2,) or not triangles.size:
        raise ValueError("its covariances do not fit its channels")
    matrices = np.empty((*triangles.shape[:3], n, n), np.float32)
    rows, columns = np.triu_indices(n)
    matrices[..., rows, columns] = matrices[..., columns, rows] = triangles
    return matrices
