"""The self-paced methods, fitted on two PhysioNet runs and run on a third."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from command_trials import HEADSET
from limits import tenfold
from numpy.lib.stride_tricks import sliding_window_view
from pyriemann.tangentspace import TangentSpace
from recordings import DATA, MISSING, physionet
from scipy import linalg, signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import f_classif
from sklearn.linear_model import LogisticRegression

import bcimi
from bcimi.parts.band_covariances import BANDS
from bcimi.recording.windows import Windows

SOS = bcimi.FilterBank.constant_q(160).sos.copy()
CLASSES = ["left", "right", "rest"]
TARGETS = {(64, 1): 10, (22, 1): 6, (8, 1): 4, (3, 1): 3, (22, 10): 6}
real = pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
sizes = pytest.mark.parametrize(
    "size",  # channels, and copies of each run
    [
        (64, 1),
        (22, 1),
        (8, 1),
        (3, 1),
        *(pytest.param((n, 10), marks=tenfold) for n in (64, 22, 3)),
    ],
)


def blocks(sos, x):
    """Return the band as (steps, channels, 80). A window is four of them."""
    y = signal.sosfilt(sos, x[:, : x.shape[1] // 80 * 80])
    return y.reshape(len(y), -1, 80).swapaxes(0, 1)


def over_windows(steps):
    return sliding_window_view(steps, 4, axis=0).sum(axis=-1)


def peer(train, codes, test):
    """It forms each step's products once, stops at LDA, and filters only the chosen components."""
    y, best = np.concatenate([c[c >= 0] for c in codes]), (-1,)
    centred = [run.data - run.data[:, :1] for run in train]
    for sos in SOS:
        bands, sums = [blocks(sos, x) for x in centred], 0
        for band, own in zip(bands, codes, strict=True):
            products = band @ band.swapaxes(1, 2)
            traces = over_windows(np.einsum("sii->s", products))
            weights = [np.convolve((own == c) / traces, np.ones(4)) for c in range(3)]
            sums += np.tensordot(weights, products, 1)
        means = sums / np.bincount(y)[:, None, None]
        pairs = [linalg.eigh(a, a + b)[1][:, [0, 1, -2, -1]] for a, b in combinations(means, 2)]
        filters = np.hstack(pairs).T
        powers = [over_windows(np.square(filters @ band).sum(axis=2)) for band in bands]
        table = np.log(np.concatenate([p[c >= 0] for p, c in zip(powers, codes, strict=True)]))
        scores = f_classif(table, y)[0]
        top = np.argsort(scores)[-3:]
        best = max(best, (scores[top].sum(), sos, filters[top], table[:, top]), key=lambda b: b[0])
    _, sos, filters, table = best
    components = filters @ test.data
    power = over_windows(np.square(blocks(sos, components - components[:, :1])).sum(axis=2))
    return LinearDiscriminantAnalysis().fit(table, y).transform(np.log(power))[:, 0]


def tangent_peer(train, codes, test):
    """It forms each step's products once, and maps about the arithmetic mean."""
    y, tables, unseen = np.concatenate([c[c >= 0] for c in codes]), [], []

    def covariances(sos, run, wanted=slice(None)):
        band = blocks(sos, run.data - run.data[:, :1])
        products = band @ band.swapaxes(1, 2)
        sums = (products[3:] + products[2:-1] + products[1:-2] + products[:-3])[wanted]
        n = len(run.data)
        return sums / np.einsum("sii->s", sums)[:, None, None] + np.eye(n) * 0.01 / n

    for sos in bcimi.FilterBank.from_bands(160, BANDS).sos.copy():
        space = TangentSpace(metric={"mean": "euclid", "map": "riemann"})
        own = [covariances(sos, run, c >= 0) for run, c in zip(train, codes, strict=True)]
        tables.append(space.fit_transform(np.concatenate(own)))
        unseen.append(space.transform(covariances(sos, test)))
    return LogisticRegression(max_iter=1000).fit(np.hstack(tables), y).predict(np.hstack(unseen))


def job(channels, copies=1):
    """Return two runs to fit, their windows' classes, and a third."""
    *train, test = runs = physionet(3, (4, 8, 12))
    if channels < 64 or copies > 1:
        names = {3: ["C3", "Cz", "C4"], 8: HEADSET}.get(channels, test.ch_names[:channels])
        rows, seconds = [test.ch_names.index(name) for name in names], test.data.shape[1] / 160
        noise = np.random.default_rng(0).normal(size=(channels, copies * test.data.shape[1]))
        *train, test = (
            bcimi.Recording(
                np.tile(run.data[rows], copies) + noise,
                160,
                names,
                events=[(t + k * seconds, *rest) for k in range(copies) for t, *rest in run.events],
            )
            for run in runs
        )
    return train, [Windows(320, 80).states(run, CLASSES) for run in train], test


def run_job(make, train, test):
    return make().fit(train).decode(test)


def race_job(race, name, size, runs, make, peer, peer_name, targets):
    channels, copies = size
    race(
        f"{name} self-paced job, {channels} channels, runs x {copies}",
        ours=partial(run_job, make, *runs),
        tenth=copies > 1 and partial(run_job, make, *job(channels)[::2]),
        peer=peer,
        peer_name=peer_name,
        rounds=7 if copies == 1 else 3,
        target=targets.get(size, 1),
    )


@real
@sizes
def test_the_published_decoder(race, size):
    (train, codes, test), make = job(*size), bcimi.SelfPacedDecoder.as_published

    # The two choose features by different estimates, so their signals agree without being equal.
    if size == (64, 1):
        assert (
            abs(np.corrcoef(run_job(make, train, test).control, peer(train, codes, test))[0, 1])
            > 0.7
        )
    race_job(
        race,
        "published",
        size,
        (train, test),
        make,
        lambda: peer(train, codes, test),
        "NumPy, SciPy",
        {(64, 1): 6},
    )


@real
@sizes
@pytest.mark.filterwarnings("ignore:held-out calibration")  # three channels show no control
def test_the_default_decoder(race, size):
    train, codes, test = job(*size)
    if size == (64, 1):  # the peer must be a working decoder
        truth = Windows(320, 80).states(test, CLASSES)
        resting = tangent_peer(train, codes, test) == 2
        assert resting[truth == 2].mean() > resting[(truth == 0) | (truth == 1)].mean()
    race_job(
        race,
        "default",
        size,
        (train, test),
        bcimi.SelfPacedDecoder,
        lambda: tangent_peer(train, codes, test),
        "pyRiemann",
        TARGETS,
    )
