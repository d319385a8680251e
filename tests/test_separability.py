import json

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from support import altered, rng

from bcimi import metrics, relative_entropy, simulate
from bcimi.information.mixtures import divergence, fit_mixtures


def gaussian_divergence(a, b):
    first, second = (np.atleast_2d(np.cov(x.T, ddof=0)) for x in (a, b))
    shift, ratio = a.mean(axis=0) - b.mean(axis=0), np.linalg.solve(second, first)
    distance = shift @ np.linalg.solve(second, shift)
    return (ratio.trace() + distance - len(shift) - np.linalg.slogdet(ratio)[1]) / 2


def two_humps(n, seed):
    return rng(seed).normal(size=n) + 6 * (np.arange(n) % 4 == 0)


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("shift", [0, 1, 200])
def test_matches_the_closed_form_for_gaussians(dimensions, shift):
    a, b = rng().normal(size=(2, 2000, dimensions))
    b = 2 * b + shift
    assert relative_entropy(a, b) == pytest.approx(gaussian_divergence(a, b), rel=1e-9)


def test_mixtures_match_quadrature_in_both_estimators():
    def p(x):
        return 0.75 * norm.pdf(x) + 0.25 * norm.pdf(x, 6)

    expected = quad(lambda x: p(x) * np.log(p(x) / norm.pdf(x, 1, 3)), -9, 15)[0]
    a, b = two_humps(8000, 0), rng(1).normal(1, 3, 8000)
    assert relative_entropy(a, b) == pytest.approx(expected, abs=0.03)
    assert relative_entropy(a, b, n_components=1) < expected / 4
    batch = divergence(fit_mixtures(np.stack([a, b])), fit_mixtures(np.stack([b, b])), 65)
    assert batch == pytest.approx([relative_entropy(a, b), 0], abs=2e-3)


@pytest.mark.parametrize("unit", [1e-200, 1e-6, -1e9])
def test_the_unit_does_not_matter(unit):
    a, b = two_humps(300, 0), 2 * two_humps(300, 1)
    assert relative_entropy(unit * a, unit * b) == pytest.approx(relative_entropy(a, b), rel=1e-6)


@pytest.mark.parametrize(
    ("a", "message"),
    [
        ([1, 1, 1], "constant"),
        ([1, 2], "more samples"),
        ([1, 2, np.nan], "NaN"),
        (np.eye(5, 2), "2 dim"),
    ],
)
def test_bad_samples_are_refused(a, message):
    with pytest.raises(ValueError, match=message):
        relative_entropy(a, [1, 2, 4])


def trials(erd):
    return simulate(duration=500, erd=erd, ch_names=["C3", "C4"], sfreq=80).trials(-2, 4)


def test_the_index_rises_with_the_effect_and_follows_accuracy():
    found = [
        metrics.separability(*trials(erd), 80, cue=2, n_permutations=39) for erd in (0, 0.4, 0.9)
    ]
    assert found[0].index < found[0].level
    assert found[2].index > found[2].level
    assert found[0].p > 0.05 > found[2].p
    assert found[2].times[found[2].course.argmax()] > 0
    assert metrics.separability_correlation(found)[0] > 0.7


def test_channel_against_channel_sees_a_one_sided_change():
    X = rng().normal(size=(60, 2, 400))
    options = {"cue": 2, "compare": "channels", "n_permutations": 39}
    assert metrics.separability(X, None, 80, feature="mean", **options).p > 0.05
    X[:, 0, 160:] *= 3
    for feature in ("mean", "log-power"):
        assert metrics.separability(X, None, 80, feature=feature, **options).p < 0.05


def test_a_window_outside_the_trial_and_few_trials_are_refused():
    X, y = trials(0.5)
    with pytest.raises(ValueError, match="outside the trials"):
        metrics.separability(X, y, 80, cue=0.5)
    with pytest.raises(ValueError, match="4 trial"):
        metrics.separability(X[:8], y[:8], 80, cue=2)


def test_inspect_names_flat_and_clipped_channels(cli, runs, files, tmp_path):
    data = runs[0].data.copy()
    data[0], data[1, 500:600] = 0, 900
    altered(runs[0], data=data).to_mne().save(tmp_path / "a_raw.fif", verbose="error")
    _, out, _ = cli("inspect", tmp_path / "a_raw.fif")
    assert "Flat: Fp1\n  Clipped: Fp2" in out
    page = tmp_path / "a.html"
    record = json.loads(
        cli("inspect", *files, "--events", "left,right", "--json", "--report", page)[1]
    )
    assert (record["files"][0]["sfreq"], record["files"][0]["duration"]) == (160, 120)
    assert record["separability"]["accuracy"] > 0.8
    assert "<img" in page.read_text()
