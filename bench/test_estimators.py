"""The estimators of trials, beside pyRiemann on covariances from one matrix product."""

from functools import partial

import numpy as np
import pytest
from limits import arithmetic, reading, tenfold
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from recordings import DATA, MISSING, graz_2b
from scipy import signal
from sklearn.linear_model import LogisticRegression

import bcimi
from bcimi.parts.trial_tangents import BANDS

LARGE = [pytest.param(2880, n, marks=tenfold) for n in (3, 22, 64)]
sizes = pytest.mark.parametrize(("count", "channels"), [(288, 22), (288, 3), (288, 64), *LARGE])


def trials(count, channels):
    X, y = np.random.default_rng(0).normal(size=(count, channels, 1000)), np.arange(count) % 2
    X[y == 0, 0] *= 1.5
    return X, y


def products(X):
    return X @ X.swapaxes(1, 2) / X.shape[2]


def peer_csp(X, y):
    return CSP(nfilter=min(4, X.shape[1]), metric="euclid").fit_transform(products(X), y)


def assert_one_source_is_found(ours, theirs, y):
    """Shrinkage, centring and the order of components differ, but not the telling component."""
    best = (f[:, np.abs(np.corrcoef(y, f.T)[0, 1:]).argmax()] for f in (ours, theirs))
    assert np.corrcoef(*best)[0, 1] > 0.99


@sizes
def test_csp(race, count, channels):
    X, y = trials(count, channels)
    assert_one_source_is_found(bcimi.CSP().fit_transform(X, y), peer_csp(X, y), y)
    race(
        f"CSP.fit_transform, {count:,} x {channels} x 1,000",
        ours=lambda: bcimi.CSP().fit_transform(X, y),
        tenth=count > 288 and (lambda: bcimi.CSP().fit_transform(X[:288], y[:288])),
        peer=lambda: peer_csp(X, y),
        peer_name="X @ X.T, pyRiemann",
        target=3 if (count, channels) == (288, 22) else 1,
        limits=[reading(X), arithmetic(X.size * (channels + 1) / 2)],
        rounds=5,
    )


@sizes
def test_filter_bank_csp(race, count, channels):
    X, y = trials(count, channels)
    X -= X[..., :1].copy()
    cascades = bcimi.FilterBank.constant_q(250).sos.copy()

    def ours(count=count):
        return bcimi.FilterBankCSP(250).fit_transform(X[:count], y[:count])

    def peer():
        return np.hstack([peer_csp(signal.sosfilt(sos, X), y) for sos in cascades])

    found = race(
        f"FilterBankCSP.fit_transform, {count:,} x {channels} x 1,000",
        ours=ours,
        peer=peer,
        tenth=count > 288 and partial(ours, 288),
        peer_name="sosfilt, pyRiemann",
        target=7 if (count, channels) == (288, 22) else 1,
        limits=[arithmetic(8 * X.size * (20 + (channels + 1) / 2))],
        rounds=3 if count == 288 else 2,
        keep=True,
    )
    assert_one_source_is_found(*(np.hsplit(table, 8)[-1] for table in found), y)


def race_cued(race, work, X, y, target, rounds):
    """The peer has one covariance a trial and band. Ours has 16, since it decodes in time."""
    cascades = bcimi.FilterBank.from_bands(250, BANDS).sos.copy()

    def peer():
        bands = (products(signal.sosfilt(sos, X)) for sos in cascades)
        table = np.hstack([TangentSpace().fit_transform(band) for band in bands])
        return LogisticRegression(max_iter=1000).fit(table, y), table

    def ours(count=None):
        return bcimi.CuedDecoder(250).fit(X[:count], y[:count])

    decoder, (classifier, table) = race(
        work,
        ours=ours,
        peer=peer,
        tenth=len(X) == 2880 and partial(ours, 288),
        peer_name="pyRiemann, 5 bands",
        target=target,
        rounds=rounds,
        keep=True,
    )
    assert np.mean(decoder.predict(X[:100]) == classifier.predict(table[:100])) > 0.7


@pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
def test_cued_on_real_trials(race):
    X, y, _ = graz_2b(4, (1, 2, 3))
    race_cued(race, "CuedDecoder.fit, 360 trials of graz-2b", X[:360], y[:360], 1, 9)


@sizes
def test_cued(race, count, channels):
    work = f"CuedDecoder.fit, {count:,} x {channels} x 1,000"
    race_cued(
        race,
        work,
        *trials(count, channels),
        6 if channels == 22 else 1,
        3 if count * channels < 8000 else 2 if count * channels < 50_000 else 1,
    )
