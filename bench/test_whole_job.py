"""The published self-paced method, fitted and run on three PhysioNet runs."""

from itertools import combinations

import mne
import numpy as np
import pytest
from limits import arithmetic
from numpy.lib.stride_tricks import sliding_window_view
from recordings import DATA, MISSING, physionet
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import mutual_info_classif

import bcimi
from bcimi.decoders.calibration import Windows

SOS = bcimi.FilterBank.constant_q(160).sos.copy()
OPERATIONS = (
    8 * (15 + 65 / 2) + 96 + 3
)  # a sample: each band's filter and products, and the components


def windows(x):
    return sliding_window_view(x, 320, axis=-1)[..., ::80, :].swapaxes(0, 1)


def peer(runs, codes):
    """It stops at LDA, and decodes by filtering only the chosen components."""
    y, best = np.concatenate([c[c >= 0] for c in codes]), (-1,)
    for sos in SOS:
        bands = [signal.sosfilt(sos, run.data - run.data[:, :1]) for run in runs]
        X = np.concatenate([windows(band)[c >= 0] for band, c in zip(bands, codes, strict=True)])
        csps = [
            mne.decoding.CSP(4, component_order="alternate", rank="full").fit(X[own], y[own])
            for own in (np.isin(y, pair) for pair in combinations(range(3), 2))
        ]
        filters = np.vstack([csp.filters_[:4] for csp in csps])
        table = np.log(((filters @ X) ** 2).mean(axis=2))
        scores = mutual_info_classif(table, y, random_state=0)
        top = np.argsort(scores)[-3:]
        best = max(best, (scores[top].sum(), sos, filters[top], table[:, top]), key=lambda b: b[0])
    _, sos, filters, table = best
    lda = LinearDiscriminantAnalysis().fit(table, y)
    components = [signal.sosfilt(sos, filters @ (run.data - run.data[:, :1])) for run in runs]
    return [lda.transform(np.log((windows(c) ** 2).mean(axis=2)))[:, 0] for c in components]


def ours(runs):
    decoder = bcimi.SelfPacedDecoder.as_published().fit(runs)
    return [decoder.decode(run).control for run in runs]


@pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
def test_beside_mne_and_scikit_learn(race):
    mne.set_log_level("error")
    runs = physionet(3, (4, 8, 12))
    codes = [Windows(320, 80).states(run, ["T1", "T2", "rest"]) for run in runs]
    # The two choose features by different estimates, so their signals agree without being equal.
    assert (
        abs(np.corrcoef(np.concatenate(ours(runs)), np.concatenate(peer(runs, codes)))[0, 1]) > 0.7
    )
    race(
        "published fit and decode, 3 PhysioNet runs",
        ours=lambda: ours(runs),
        peer=lambda: peer(runs, codes),
        peer_name="SciPy, MNE",
        rounds=3,
        limits=[arithmetic(sum(run.data.size for run in runs) * OPERATIONS)],
        target=50,
    )
