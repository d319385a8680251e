"""Learning a prior from a cohort."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from bcimi._arrays import Floats
from bcimi._names import REST, channel_key, listed
from bcimi.learning.prior import MATRICES, WINDOW, Prior
from bcimi.parts import BandCovariances, FillGaps, RejectArtifacts, RemoveHum, RepairChannels
from bcimi.parts.calibration import of_runs, require_classes
from bcimi.parts.fitting import fit_parts
from bcimi.recording.channels import sensorimotor, standard_names
from bcimi.recording.events import EventChoice
from bcimi.recording.recording import Recording, as_recordings
from bcimi.recording.selection import choose_channels, find_classes
from bcimi.recording.subjects import Subject, as_subjects, runs_of
from bcimi.recording.windows import Windows
from bcimi.signal.covariance import unit_trace_mean, whiteners_of

BANDS = np.array([(8, 11), (11, 14), (14, 20), (20, 30), (30, 45)], float)
SAMPLES = 8  # of each subject's windows


def fit_prior(
    subjects: str | os.PathLike[str] | Mapping[str, Any],
    *,
    events: EventChoice | None = None,
    duration: float | None = None,
    credit: str = "",
    n_jobs: int = 1,
) -> Prior:
    """Learn how some tasks change the sensorimotor rhythms, from many people.

    It takes the FC, C and CP channels that all subjects have, from 8 to 45 Hz. Their rates and
    units may differ. A subject who cannot be used is left out, with a warning.

    Parameters
    ----------
    subjects : path-like, or mapping of str to runs
        As in `evaluate_cohort`: a folder, a table of subjects and files, or each subject's name
        with one or a list of paths, Recordings or MNE objects.
    events : mapping or sequence of str, default=None
        The events that mark tasks, and their new names, as in `read`. None keeps all. A decoder
        finds its own tasks among these by name.
    duration : float, default=None
        Seconds that a task lasts, if only onsets are marked.
    credit : str, default=""
        Whose recordings these are. It is kept in the file.
    n_jobs : int, default=1
        The processes that joblib runs; -1 for all CPUs.

    Returns
    -------
    Prior
        For a decoder's `prior`, or for `starter`.

    Examples
    --------
    >>> import bcimi
    >>> people = {f"S{k}": bcimi.simulate(subject=k, random_state=k) for k in (1, 2, 3)}
    >>> prior = bcimi.fit_prior(people)
    >>> bcimi.SelfPacedDecoder(prior=prior).fit(bcimi.simulate()).uses_prior_
    True
    """
    read = partial(runs_of, events=events, duration=duration)
    return prior_of(as_subjects(subjects), read, credit, n_jobs)


def prior_of(
    subjects: list[Subject], read: Callable[[Subject], list[Recording]], credit: str, n_jobs: int
) -> Prior:
    """Join the subjects who have the commonest set of tasks, on their common channels and bands."""
    if n_jobs == 0:
        raise ValueError("the jobs must be a number of processes, or -1 for all CPUs")
    each = Parallel(n_jobs)(delayed(_attempt)(subject, read) for subject in subjects)
    found = [own for own in each if isinstance(own, Prior)]
    if not found:
        raise ValueError(f"no subject could be used; {subjects[0].name}: {each[0]}")
    kinds = [own.classes for own in found]
    classes = max(kinds, key=kinds.count)
    for subject, own in zip(subjects, each, strict=True):
        if isinstance(own, str) or own.classes != classes:
            why = own if isinstance(own, str) else f"its classes are not {listed(classes)}"
            warnings.warn(f"{subject.name}: left out: {why}", stacklevel=3)
    found = [own for own in found if own.classes == classes]
    keys = [list(map(channel_key, own.ch_names)) for own in found]
    common = reduce(lambda kept, own: [key for key in kept if key in own], keys)
    if len(common) < 2:
        raise ValueError("the subjects share under two channels of the FC, C and CP rows")
    bands = min((own.bands for own in found), key=len)
    picks = [list(map(own.index, common)) for own in keys]

    def joined(name: str) -> Floats:
        each = zip((vars(own)[name][:, :, : len(bands)] for own in found), picks, strict=True)
        return np.concatenate([matrices[..., rows, :][..., rows] for matrices, rows in each])

    names, people = [found[0].ch_names[k] for k in picks[0]], [own.subjects[0] for own in found]
    return Prior(people, classes, names, bands, *map(joined, MATRICES), credit=str(credit))


def _attempt(subject: Subject, read: Callable[[Subject], list[Recording]]) -> Prior | str:
    """A bad file costs only its subject."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _of_one(subject.name, as_recordings(read(subject)))
    except (ValueError, OSError) as error:
        return " ".join(str(error).split())


def _of_one(name: str, runs: list[Recording]) -> Prior:
    if len(sensorimotor(runs[0].ch_names)) < 2:
        raise ValueError("it has under two channels of the FC, C and CP rows")
    names, classes = choose_channels(runs, "sensorimotor"), find_classes(runs)
    bands = BANDS[BANDS[:, 1] < runs[0].sfreq / 2]
    windows = Windows.from_seconds(WINDOW, WINDOW / 4, runs[0].sfreq)
    parts = [RemoveHum(), FillGaps(), RepairChannels(), RejectArtifacts(), BandCovariances(bands)]
    data = fit_parts(parts, of_runs([run.pick(names) for run in runs], windows, classes, True))[-1]
    require_classes(data)
    data = data.within_classes()
    table = data.table.reshape(len(data.rows), len(bands), len(names), len(names))
    means = _class_means(table, data.codes, data.run_of)
    resting = data.codes == classes.index(REST)
    longest = np.flatnonzero(resting & (data.run_of == np.bincount(data.run_of, resting).argmax()))
    samples = table[longest[(2 * np.arange(SAMPLES) + 1) * len(longest) // (2 * SAMPLES)]]
    power = np.einsum("bii->", means[classes.index(REST)]) / len(names)
    stored = zip((means, samples), MATRICES.values(), strict=True)
    matrices: Any = ((own / power)[np.newaxis].astype(kind).astype("f4") for own, kind in stored)
    return Prior([name], classes, standard_names(names), bands, *matrices)


def _class_means(covariances: Floats, codes: Any, runs: Any) -> Floats:
    """Average the shapes, and the logarithms of the powers within runs, so that no burst rules."""
    whiteners = whiteners_of(unit_trace_mean(covariances), 0.01)
    powers = np.einsum("bij,wbij->wb", whiteners @ whiteners, covariances)
    logs = np.log(powers := np.maximum(powers, np.finfo(float).tiny))
    usual = logs.mean(axis=0)
    for run in np.unique(runs):
        logs[runs == run] += usual - logs[runs == run].mean(axis=0)
    members = (codes == c for c in range(codes.max() + 1))
    scales = (own[:, np.newaxis] * np.exp(logs[own].mean(axis=0)) / own.sum() for own in members)
    return np.array([np.einsum("wb,wbij->bij", own / powers, covariances) for own in scales])
