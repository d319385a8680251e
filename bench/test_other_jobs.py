"""The switch and the cursor decoder, fitted on one simulated run and run on another."""

from functools import partial

import numpy as np
import pytest
from limits import tenfold
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR
from test_burg import numba_burg

import bcimi
from bcimi.learning.band_search import udi
from bcimi.recording.cursor_task import Examples
from bcimi.signal.burg import CENTERS

sizes = pytest.mark.parametrize("copies", [1, pytest.param(10, marks=tenfold)])


@sizes
def test_the_switch(race, copies):
    """Both read C3 and C4 alone, however many channels there are."""
    settings = {"task_duration": 8, "regularity": 2.5, "erd": 0.9}
    (train, test), short = (
        [bcimi.simulate(duration=180 * k, **settings, random_state=seed) for seed in (1, 2)]
        for k in (copies, 1)
    )
    decoder = bcimi.EntropySwitch.as_published()
    length, step = round(decoder.window * train.sfreq), round(decoder.step * train.sfreq)

    def entropies(run, sos):
        x = np.subtract(*run.pick(["C3", "C4"]).data)
        windows = sliding_window_view(signal.sosfilt(sos.copy(), x - x[0]), length)[::step]
        found = stats.differential_entropy(windows, method="van es", axis=1)
        return found - np.log(windows.std(axis=1))

    def peer():
        best = (-np.inf, None)
        for count in range(2, decoder.max_bands + 1):
            bank = bcimi.FilterBank.uniform(train.sfreq, count).sos
            indices = [udi(entropies(train, sos), decoder.quantile) for sos in bank]
            if max(indices) <= best[0]:
                break
            best = max(indices), bank[np.argmax(indices)]
        return entropies(test, best[1])

    def ours(train=train, test=test):
        return decoder.fit(train).decode(test).control

    assert abs(np.corrcoef(ours(), peer())[0, 1]) > 0.99
    race(
        f"published switch job, {3 * copies} minutes",
        ours=ours,
        peer=peer,
        tenth=copies > 1 and partial(ours, *short),
        peer_name="SciPy",
        target=1,
        rounds=3 if copies == 1 else 2,
    )


@sizes
def test_the_cursor(race, copies):
    """The peer is given our delay and scale, and searches a third of our grid."""
    (train, test), short = (
        [bcimi.simulate_cursor(n_trials=16 * k, random_state=seed) for seed in (1, 2)]
        for k in (copies, 1)
    )
    decoder = bcimi.CursorDecoder.as_published().fit(train)
    spatial = bcimi.laplacian(train.ch_names, decoder.electrodes_)
    frequencies = np.add.outer(CENTERS, np.linspace(-1.4, 1.4, 15))
    distinct, places = np.unique(frequencies.round(9), return_inverse=True)
    phases = 2 * np.pi * np.outer(np.arange(1, 17), distinct / train.sfreq)
    means = np.eye(len(distinct))[places.reshape(frequencies.shape)].mean(axis=1).T

    def spectra(run):
        windows = sliding_window_view(spatial @ run.data, 64, axis=1)[:, ::8].swapaxes(0, 1)
        a, residual = numba_burg(windows.reshape(-1, 64), 16)
        power = 1 / ((1 - a @ np.cos(phases)) ** 2 + (a @ np.sin(phases)) ** 2) @ means
        return np.log(residual[:, None] * power).reshape(len(windows), -1)

    def peer():
        table = spectra(train)
        examples = Examples.of(train, table, 64 + 8 * np.arange(len(table)), 64)
        goals = examples.goals("xy", decoder.scale_, decoder.delay_)
        scaler = StandardScaler().fit(examples.features)
        x, unseen, outputs = (
            scaler.transform(examples.features),
            scaler.transform(spectra(test)),
            [],
        )
        few, many = (slice(None, None, -(-len(x) // most)) for most in (1067, 3200))
        for goal in goals.T:
            best = np.argsort(-np.abs(goal @ x))[:20]
            grid = {"C": [0.3, 3], "gamma": [1 / 40, 1 / 160]}
            search = GridSearchCV(SVR(), grid, cv=KFold(4), refit=False).fit(
                x[few, best], goal[few]
            )
            outputs.append(
                SVR(**search.best_params_).fit(x[many, best], goal[many]).predict(unseen[:, best])
            )
        return np.column_stack(outputs)

    def ours(train=train, test=test):
        return bcimi.CursorDecoder.as_published().fit(train).decode(test).control

    assert np.corrcoef(ours().ravel(), peer().ravel())[0, 1] > 0.6
    race(
        f"cursor job, {16 * copies} trials",
        ours=ours,
        peer=peer,
        tenth=copies > 1 and partial(ours, *short),
        peer_name="Numba, libsvm",
        target=1,
        rounds=3,
    )
