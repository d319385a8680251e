"""The cued decoder beside pyRiemann and filter-bank CSP: within a day, and on a later one."""

import warnings
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
from command_trials import HEADSET
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from recordings import graz_2b, physionet_trials, prior_without
from scipy.signal import butter, sosfilt, sosfilt_zi
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

import bcimi
from bcimi.parts.trial_tangents import BANDS

Array = np.ndarray
BLOCK = 20  # trials between updates with labels
ONSET = 0.5  # seconds after the cue, from which the peers take a trial
GRAZ = ["C3", "Cz", "C4"]


def covariances(X: Array, sfreq: float, cue: float, bands: Sequence[Any] = BANDS) -> list[Array]:
    """Return (trials, channels, channels) for each band, filtered causally."""
    found = []
    for band in bands:
        sos = butter(4, band, "bandpass", fs=sfreq, output="sos")
        start = sosfilt_zi(sos)[:, np.newaxis, np.newaxis] * X[..., :1]
        y = sosfilt(sos, X, zi=start)[0][..., round((cue + ONSET) * sfreq) :]
        found.append(Covariances("oas").transform(y))
    return found


def tangent_vectors(bands: list[Array], train: Array) -> Array:
    return np.hstack([TangentSpace().fit(own[train]).transform(own) for own in bands])


def recentred_vectors(bands: list[Array], days: Array) -> Array:
    """Each day is mapped at its own Riemannian mean, as ``tsupdate=True`` does with a test set."""
    each = ([own[days == day] for own in bands] for day in np.unique(days))
    return np.vstack([tangent_vectors(own, np.arange(len(own[0]))) for own in each])


def csp_powers(X: Array, y: Array, train: Array, days: Array | None = None) -> Array:
    """With `days`, each one's features are centred."""
    X = X[..., round(ONSET * 250) :]
    x = bcimi.FilterBankCSP(250).fit(X[train], y[train]).transform(X)
    for day in () if days is None else np.unique(days):
        x[days == day] -= x[days == day].mean(axis=0)
    return StandardScaler().fit(x[train]).transform(x)


def regressed(x: Array, y: Array, train: Array, test: Array) -> Array:
    return LogisticRegression(max_iter=1000).fit(x[train], y[train]).predict(x[test])


def refitted(features: Callable[[Array], Array], y: Array, blocks: list[Array]) -> Array:
    """Predict each block from all trials before it."""
    earlier = (np.arange(block[0]) for block in blocks)
    pairs = zip(earlier, blocks, strict=True)
    return np.concatenate([regressed(features(train), y, train, test) for train, test in pairs])


def ours_on_later_days(
    X: Array, y: Array, days: Array, train: Array, test: Array, prior: Any
) -> list[Array]:
    """Return the predictions: fixed, adapting without labels, and updated after each block too."""
    decoder = bcimi.CuedDecoder(250, prior=prior)
    decoder.fit(X[train], y[train], ch_names=GRAZ, sessions=days[train])
    fixed, free, updated = decoder.predict(X[test]), decoder.predict(X[test], adapt=True), []
    for block in _blocks(test):
        updated.append(decoder.predict(X[block], adapt=True))
        decoder.partial_fit(X[block], y[block])
    return [fixed, free, np.concatenate(updated)]


def later_days(person: int, first: Sequence[int], later: Sequence[int]) -> list[float]:
    """Return the accuracy fixed, label-free and labelled.

    Each is of bcimi with and without its prior, of pyRiemann and of filter-bank CSP.
    The peers' centring sees the whole test day, which no live decoder could.
    """
    X, y, days = graz_2b(person, [*first, *later])
    train, test = (np.flatnonzero(np.isin(days, own)) for own in (first, later))
    bands = covariances(X, 250, 0)
    centred = recentred_vectors(bands, days)
    riemann = [
        regressed(tangent_vectors(bands, train), y, train, test),
        regressed(centred, y, train, test),
        refitted(lambda _: centred, y, _blocks(test)),
    ]
    csp = [
        regressed(csp_powers(X, y, train), y, train, test),
        regressed(csp_powers(X, y, train, days), y, train, test),
        refitted(lambda known: csp_powers(X, y, known, days), y, _blocks(test)),
    ]
    ours = (ours_on_later_days(X, y, days, train, test, prior) for prior in ("auto", None))
    said = zip(*ours, riemann, csp, strict=True)
    return [100 * np.mean(own == y[test]) for kind in said for own in kind]


def with_one_class_alone(person: int) -> list[float]:
    """Return the accuracy, fixed and adapting, on each class of day 3 by itself."""
    X, y, days = graz_2b(person, [1, 2, 3])
    decoder = bcimi.CuedDecoder(250).fit(
        X[days < 3], y[days < 3], ch_names=GRAZ, sessions=days[days < 3]
    )
    runs = {label: X[(days == 3) & (y == label)] for label in decoder.classes_}
    return [
        100
        * np.mean(
            [np.mean(decoder.predict(own, adapt=adapt) == label) for label, own in runs.items()]
        )
        for adapt in (False, True)
    ]


def from_another_person(person: int, counts: Sequence[int]) -> list[list[float]]:
    """Test on the second half of day 3, after so many of its first trials.

    Return the accuracy from those alone, from each other person's model (their mean), and from one
    model of all the others.
    """
    X, y, _ = graz_2b(person, [3])
    others = [graz_2b(other, [1, 2, 3]) for other in range(1, 10) if other != person]
    others = [(*own[:2], 10 * k + own[2]) for k, own in enumerate(others)]
    others.append(tuple(map(np.concatenate, zip(*others, strict=True))))
    models = [bcimi.CuedDecoder(250).fit(*own[:2], sessions=own[2]) for own in others]

    def accuracy(decoder: Any) -> float:
        return 100 * np.mean(decoder.predict(X[-60:], adapt=True) == y[-60:])

    rows = []
    for n in counts:
        enough = n and min(np.sum(y[:n] == label) for label in set(y)) >= 3
        alone = accuracy(bcimi.CuedDecoder(250).fit(X[:n], y[:n])) if enough else np.nan
        scores = [accuracy(copy(one).partial_fit(X[:n], y[:n]) if n else one) for one in models]
        rows.append([alone, np.mean(scores[:-1]), scores[-1]])
    return rows


def ours_within_a_day(which: Any, names: list[str] | None, end: float, adapt: bool) -> float:
    """Leave out each run."""
    X, y, runs, every = physionet_trials(which, end)
    X, right = X[:, [every.index(name) for name in names or every]], 0
    for test in (runs == run for run in np.unique(runs)):
        decoder = bcimi.CuedDecoder(160, cue=1, prior=prior_without(which[0]))
        decoder.fit(X[~test], y[~test], ch_names=names or every, sessions=runs[~test])
        right += np.sum(decoder.predict(X[test], adapt=adapt) == y[test])
    return 100 * right / len(y)


def within_a_day(which: Any, headset: bool) -> list[float]:
    """Return ours with trials to 4, 3.9 and 4.1 s, ours adapting, and pyRiemann's two."""
    warnings.filterwarnings("ignore", "channel")
    names = HEADSET if headset else None
    settings = (4.0, False), (3.9, False), (4.1, False), (4.0, True)
    found = [ours_within_a_day(which, names, end, adapt) for end, adapt in settings]
    X, y, runs, every = physionet_trials(which)
    X = X[:, [every.index(name) for name in names or every]]
    for bands in (covariances(X, 160, 1, own) for own in ([(8, 30)], BANDS)):
        tests = [runs == run for run in np.unique(runs)]
        said = [regressed(tangent_vectors(bands, ~test), y, ~test, test) for test in tests]
        found.append(100 * np.mean(np.concatenate(said) == y))
    return found


def _blocks(test: Array) -> list[Array]:
    return np.split(test, range(BLOCK, len(test), BLOCK))
