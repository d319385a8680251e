"""Separability by relative entropy (Ahn, Kang and Jun 2011)."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bcimi._arrays import (
    Floats,
    Integers,
    as_finite,
    as_labels,
    check_choice,
    check_count,
    check_number,
)
from bcimi._mne import unpack_epochs
from bcimi.information.mixtures import divergence, fit_mixtures
from bcimi.signal.filter_bank import band_passed

BAND = (8.0, 30.0)
WINDOW, STEP = 0.2, 0.1
FEWEST_TRIALS = 5


@dataclass(frozen=True, eq=False)
class Separability:
    """Relative entropies are in bits."""

    times: Floats  # each window's end, in seconds from the cue
    course: Floats
    index: float  # its mean in the task, less its mean at rest
    level: float  # the 95th percentile of the index's permutation null distribution
    p: float
    accuracy: float  # of CSP and LDA on all channels, cross-validated; NaN without labels


def separability(
    X: ArrayLike,
    y: ArrayLike | None,
    sfreq: float,
    *,
    cue: float,
    channels: Sequence[int] = (0, 1),
    compare: str = "classes",
    feature: str = "log-power",
    tmin: float = -1.0,
    tmax: float = 3.0,
    n_permutations: int = 99,
    random_state: int | None = 0,
) -> Separability:
    """Follow through the trial the relative entropy between two distributions across trials.

    The signal is band-passed to 8-30 Hz, and reduced to one value in windows of 0.2 s every 0.1 s.
    The paper's analysis is ``compare="channels"`` and ``feature="mean"``, on C3 and Cz.

    Parameters
    ----------
    X : array-like, shape (n_trials, n_channels, n_times), or mne.Epochs
        Of Epochs, the good EEG channels are taken, and `channels` counts among those.
    y : array-like, shape (n_trials,), or None
        The labels. None serves to compare channels without an accuracy.
    sfreq : float
        The sampling rate, in Hz.
    cue : float
        Seconds from a trial's first sample to its cue.
    channels : sequence of int, default=(0, 1)
        The indices of the channels to use.
    compare : {"classes", "channels"}, default="classes"
        Class against class, as a mean over `channels` and ordered pairs of classes, tested by
        shuffling the labels. Or ``D(first channel || second)``, tested by rotating each trial in
        time.
    feature : {"log-power", "mean"}, default="log-power"
        A window's value. The mean of a band-passed signal is nearly zero.
    tmin : float, default=-1.0
        Rest lasts from here to the cue, in seconds. With 0, the index is the task's mean.
    tmax : float, default=3.0
        The task lasts from the cue to here.
    n_permutations : int, default=99
        The size of the permutation test.
    random_state : int or None, default=0
        Seeds the permutations.

    Returns
    -------
    Separability
        With the windows' ends as `times`; the relative entropy at each as `course`, in bits; the
        `index`, which is its mean in the task less that at rest; the 95th percentile of the index's
        permutation null distribution as `level`, and `p`; and the cross-validated `accuracy` of CSP
        and LDA on all channels.

    References
    ----------
    S. Ahn, S. Kang and S. C. Jun, "How much features in brain-computer interface are
    discriminative? Quantitative measure by relative entropy" (2011).

    Examples
    --------
    >>> import bcimi
    >>> X, y = bcimi.simulate(duration=400, ch_names=["C3", "C4"], erd=0.8).trials(-1, 3)
    >>> found = bcimi.metrics.separability(X, y, 160, cue=1, n_permutations=19)
    >>> found.index > found.level
    True
    """
    if (epochs := unpack_epochs(X)) and abs(epochs.sfreq - sfreq) > 1e-3 * epochs.sfreq:
        raise ValueError(f"the Epochs are sampled at {epochs.sfreq:g} Hz, but sfreq is {sfreq:g}")
    trials = as_finite(epochs.X if epochs else X, "X", "trials", "channels", "times")
    by_class = check_choice(compare, "compare", ("classes", "channels")) == "classes"
    rows = [check_count(row, "a channel", 0, trials.shape[1] - 1) for row in channels]
    if not rows or (not by_class and len(rows) != 2) or (by_class and y is None):
        raise ValueError("comparing channels takes two of them, and comparing classes takes y")
    codes = np.zeros(len(trials), np.intp) if y is None else as_labels(y, len(trials))[1]
    if (fewest := np.bincount(codes, minlength=1).min()) < FEWEST_TRIALS:
        raise ValueError(f"a class has {fewest} trial(s), but a density needs {FEWEST_TRIALS}")
    check_number(sfreq, "sfreq")
    check_number(tmin, "tmin", -np.inf, 0)
    check_number(tmax, "tmax", WINDOW, closed=True)
    start, onset, stop = (
        round((check_number(cue, "cue", closed=True) + t) * sfreq) for t in (tmin, 0, tmax)
    )
    if start < 0 or stop > trials.shape[2]:
        raise ValueError(
            f"the window from {tmin:g} to {tmax:g} s lies outside the trials, which run from "
            f"{-cue:g} to {trials.shape[2] / sfreq - cue:g} s around the cue"
        )

    filtered = band_passed(trials, sfreq, BAND)
    length = round(WINDOW * sfreq)
    starts = np.round(np.arange(start, stop - length + 0.5, STEP * sfreq)).astype(np.intp)
    values = sliding_window_view(filtered[:, rows], length, axis=2)[:, :, starts]
    if not np.ptp(values, axis=3).all():
        raise ValueError("a channel is constant within a trial, so it has no density")
    if check_choice(feature, "feature", ("log-power", "mean")) == "mean":
        table = values.mean(axis=3) / values.std()
    else:
        table = np.log(np.mean((values / values.std()) ** 2, axis=3))
    rest, task = starts + length <= onset, starts >= onset
    contrast = task / max(task.sum(), 1) - rest / max(rest.sum(), 1)

    rng = np.random.default_rng(random_state)
    course = _courses(table[np.newaxis], codes[np.newaxis] if by_class else None)[0]
    by_luck = np.empty(check_count(n_permutations, "n_permutations", low=0))
    for k in range(0, len(by_luck), batch := max(1, (1 << 18) // table.size)):
        count = min(batch, len(by_luck) - k)
        if by_class:
            found = _courses(
                table[np.newaxis], np.array([rng.permutation(codes) for _ in range(count)])
            )
        else:
            turns = [rng.integers(len(starts), size=(len(table), 1, 1)) for _ in range(count)]
            places = (np.array(turns) + np.arange(len(starts))) % len(starts)
            found = _courses(np.take_along_axis(table[np.newaxis], places, 3), None)
        by_luck[k : k + count] = found @ contrast
    index = float(course @ contrast)
    return Separability(
        times=(starts + length - onset) / sfreq,
        course=course,
        index=index,
        level=float(np.quantile(by_luck, 0.95)) if len(by_luck) else np.nan,
        p=float(1 + (by_luck >= index).sum()) / (1 + len(by_luck)),
        accuracy=np.nan if y is None else _accuracy(filtered[..., onset:stop], codes),
    )


def separability_correlation(results: Sequence[Separability]) -> tuple[float, float]:
    """Correlate the separability index with accuracy, across subjects.

    Parameters
    ----------
    results : sequence of Separability
        From `separability`, for at least three subjects.

    Returns
    -------
    r : float
        Pearson's correlation.
    p : float
        Its two-sided p-value.

    References
    ----------
    S. Ahn, S. Kang and S. C. Jun, "How much features in brain-computer interface are
    discriminative? Quantitative measure by relative entropy" (2011).

    Examples
    --------
    >>> import bcimi
    >>> options = {"cue": 1, "n_permutations": 0}
    >>> runs = [bcimi.simulate(duration=400, ch_names=["C3", "C4"], erd=e) for e in (0, 0.3, 0.8)]
    >>> found = [bcimi.metrics.separability(*run.trials(-1, 3), 160, **options) for run in runs]
    >>> bcimi.metrics.separability_correlation(found)[0] > 0
    True
    """
    from scipy.stats import pearsonr

    pairs = np.array([(result.index, result.accuracy) for result in results]).reshape(-1, 2)
    if len(pairs) < 3 or not np.isfinite(pairs).all() or not np.ptp(pairs, axis=0).all():
        raise ValueError("a correlation needs 3 subjects whose indices and accuracies differ")
    r, p = pearsonr(*pairs.T)
    return float(r), float(p)


def _courses(tables: Floats, codes: Integers | None) -> Floats:
    """From (tables, trials, channels, windows) to bits, (tables, windows).

    With `codes` of (labellings, trials), there is one table, and a row for each labelling.
    """
    if codes is None:
        groups, count = [tables[:, :, :1], tables[:, :, 1:]], len(tables)
    else:
        order, count = codes.argsort(axis=1, kind="stable"), len(codes)
        groups = [tables[0][own] for own in np.split(order, np.bincount(codes[0]).cumsum()[:-1], 1)]
    fitted = [fit_mixtures(np.moveaxis(own, 1, -1).reshape(-1, own.shape[1])) for own in groups]
    pairs = permutations(fitted, 2) if codes is not None else [tuple(fitted)]
    nats = np.mean([divergence(p, q, 65) for p, q in pairs], axis=0)
    return nats.reshape(count, -1, tables.shape[3]).mean(axis=1) / np.log(2)


def _accuracy(filtered: Floats, codes: Integers) -> float:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.model_selection import cross_val_predict
    from sklearn.pipeline import make_pipeline

    from bcimi.learning.csp import CSP

    model = make_pipeline(CSP(shrinkage=0.05), LinearDiscriminantAnalysis())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* have rank")
        return float((cross_val_predict(model, filtered, codes, cv=FEWEST_TRIALS) == codes).mean())
