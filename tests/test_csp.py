import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from support import rng

from bcimi import CSP, FilterBank, FilterBankCSP, MutualInformationSelector

MIXING = rng(5).normal(size=(8, 8))


def trials(n_classes=2):
    """Source c is three times as large in class c."""
    y = np.arange(60) % n_classes
    sources = rng().normal(size=(60, 8, 200))
    sources[np.arange(60), y] *= 3
    return MIXING @ sources, y


def alike(a, b):
    return abs(a @ b) / np.linalg.norm(a) / np.linalg.norm(b)


def test_matches_mne():
    X, y = trials()
    X -= X.mean(axis=2, keepdims=True)
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(4, component_order="alternate").fit(X, y)
    ours = CSP().fit(X, y)
    for name in ("filters_", "patterns_"):
        cosines = list(map(alike, getattr(ours, name), getattr(theirs, name)))
        assert_allclose(cosines, np.ones(4), atol=1e-9)


@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_patterns_are_the_planted_sources(n_classes):
    csp = CSP(n_components=2).fit(*trials(n_classes))
    assert len(csp.patterns_) == n_classes * (n_classes - 1)
    for source in MIXING.T[:n_classes]:
        assert max(alike(source, pattern) for pattern in csp.patterns_) > 0.99


@pytest.mark.parametrize("shrinkage", [0, 0.1])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda X: (X - X.mean(axis=1, keepdims=True)).astype(np.float32),
        lambda X: X[:, [0, *range(8)]],
        lambda X: np.concatenate([X, np.full_like(X[:, :1], 30_000.1)], axis=1),
    ],
    ids=["average reference", "copy", "flat"],
)
def test_rank_deficient_data_fit_in_their_subspace(spoil, shrinkage):
    X, y = trials()
    X = spoil(X)
    model = make_pipeline(CSP(shrinkage=shrinkage), LinearDiscriminantAnalysis())
    with pytest.warns(UserWarning, match=f"rank {X.shape[1] - 1}"):
        model.fit(X[:40], y[:40])
    assert model.score(X[40:], y[40:]) == 1


def test_fewer_samples_than_channels_stay_finite():
    X = rng().normal(size=(4, 30, 3))
    with pytest.warns(UserWarning, match="rank 8"):
        assert np.isfinite(CSP().fit_transform(X, [0, 1, 0, 1])).all()


def test_full_shrinkage_leaves_orthogonal_filters():
    filters = CSP(shrinkage=1 - 1e-6).fit(*trials()).filters_
    assert alike(filters[0], filters[1]) < 1e-4 < alike(*CSP().fit(*trials()).filters_[:2])


@pytest.mark.parametrize("model", [CSP(), FilterBankCSP(100)])
def test_unit_and_offset_do_not_matter(model):
    X, y = trials()
    assert_allclose(model.fit_transform(1e-6 * X + 0.03, y), model.fit_transform(X, y), atol=1e-6)


def test_filter_bank_csp_is_csp_in_each_band():
    X, y = trials()
    bands = [(18, 25), (8, 12)]
    filtered = np.stack([FilterBank.from_bands(100, bands).process(trial) for trial in X], axis=1)
    expected = np.hstack([CSP(shrinkage=0.05).fit_transform(band, y) for band in filtered])
    assert_allclose(FilterBankCSP(100, bands=bands).fit_transform(X, y), expected, atol=1e-9)


def test_a_pipeline_decodes_simulated_trials(runs):
    X, y = map(np.concatenate, zip(*(run.trials(0.5, 4) for run in runs), strict=True))
    steps = FilterBankCSP(160), MutualInformationSelector(k=4), LinearDiscriminantAnalysis()
    assert cross_val_score(make_pipeline(*steps), X, y, cv=3).mean() > 0.85


@pytest.mark.parametrize("make", [CSP, lambda **options: FilterBankCSP(100, **options)])
def test_bad_input_is_refused(make):
    X, y = trials()
    for bad_X, bad_y, message in [
        (X[:, 0], y, r"\(trials, channels, times\)"),
        (X * np.nan, y, "NaN"),
        (X * 0 + 0.1, y, "constant"),
        (X, y * 0, "one class"),
        (X, y[1:], "60 labels"),
    ]:
        with pytest.raises(ValueError, match=message):
            make().fit(bad_X, bad_y)
    with pytest.raises(ValueError, match="shrinkage"):
        make(shrinkage=2).fit(X, y)
    with pytest.raises(NotFittedError):
        make().transform(X)
    with pytest.raises(ValueError, match="7 channels"):
        make().fit(X, y).transform(X[:, 1:])
