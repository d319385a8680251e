"""The published self-paced method, fitted on two PhysioNet runs and run on a third."""

from itertools import combinations

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from recordings import DATA, MISSING, physionet
from scipy import linalg, signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import f_classif

import bcimi
from bcimi.decoders.windows import Windows

SOS = bcimi.FilterBank.constant_q(160).sos.copy()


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


def ours(train, test):
    return bcimi.SelfPacedDecoder.as_published().fit(train).decode(test).control


@pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
def test_the_published_decoder(race):
    *train, test = physionet(3, (4, 8, 12))
    codes = [Windows(320, 80).states(run, ["T1", "T2", "rest"]) for run in train]
    # The two choose features by different estimates, so their signals agree without being equal.
    assert abs(np.corrcoef(ours(train, test), peer(train, codes, test))[0, 1]) > 0.7
    race(
        "published self-paced: fit two runs, decode a third",
        ours=lambda: ours(train, test),
        peer=lambda: peer(train, codes, test),
        peer_name="NumPy, SciPy",
        rounds=5,
        target=8,
    )
