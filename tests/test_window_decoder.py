import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC
from support import altered, assert_same_decoding, streamed

import bcimi
from bcimi import CSP, WindowDecoder


def log_power(X):
    return np.log(X.var(axis=2)).reshape(len(X), -1)


@pytest.fixture(scope="module", params=["in the engine", "in Python"])
def decoder(runs, request):
    steps = [FunctionTransformer()] * (request.param == "in Python")
    return WindowDecoder(make_pipeline(CSP(), *steps, LinearDiscriminantAnalysis())).fit(runs[:2])


def test_the_probabilities_are_the_classifiers_own_on_causal_windows(decoder, runs):
    out = decoder.decode(runs[2])
    band = bcimi.FilterBank.from_bands(160, (8, 30)).process(runs[2].data)[0]
    X = np.array([band[:, end - 320 : end] for end in np.round(out.times * 160).astype(int)])
    assert_allclose(out.proba, decoder.estimator_.predict_proba(X), atol=1e-9)
    assert decoder.score(runs[2]) > 0.8
    assert out.events


def test_it_has_the_defaults_windows_and_checks(decoder, runs):
    x = runs[2].data.copy()
    x[:, 3000:3010], x[:, 9000:9002] = np.nan, 5000
    ours, default = (
        one.decode(altered(runs[2], data=x))
        for one in (decoder, bcimi.SelfPacedDecoder().fit(runs[:2]))
    )
    assert_array_equal(ours.times, default.times)
    assert_array_equal(ours.valid, default.valid)
    assert not ours.valid[np.searchsorted(ours.times, [3010 / 160, 9002 / 160])].any()


@pytest.mark.parametrize("cuts", [[0, 1, 1, 319, 320, 5000], list(range(7, 9000, 331))])
def test_live_equals_offline(decoder, runs, cuts):
    x = runs[2].data[:, :9000].copy()
    x[:, 2000:2030] = np.nan
    stream = decoder.stream()
    whole = stream.process(x)
    stream.reset()
    assert_same_decoding(streamed(stream, x, cuts), whole)


def test_a_stream_finds_channels_by_name_and_survives_a_pickle(decoder, runs):
    run, copy = runs[2].crop(0, 30), pickle.loads(pickle.dumps(decoder))
    got = copy.stream(ch_names=run.ch_names[::-1]).process(run.data[::-1])
    assert_same_decoding(got, decoder.decode(run))


@pytest.mark.parametrize("band", [(8, 30), [(8, 13), (18, 26)]])
def test_a_classifier_without_probabilities_in_one_band_or_several(runs, band):
    estimator = make_pipeline(FunctionTransformer(log_power), LinearSVC())
    decoder = WindowDecoder(estimator, band=band).fit(runs[:2])
    assert decoder.estimator_[-1].n_features_in_ == len(runs[0].data) * np.size(band) // 2
    assert decoder.score(runs[2]) > 0.75


def test_mistakes_are_named(runs):
    class Broken(ClassifierMixin, BaseEstimator):
        def fit(self, X, y):
            self.classes_ = np.unique(y)
            return self

        def predict_proba(self, X):
            return np.full((len(X), 3), np.nan)

        predict = predict_proba

    with pytest.raises((TypeError, ValueError), match="classifier"):
        WindowDecoder(CSP()).fit(runs[0])
    with pytest.raises(ValueError, match="not finite"):
        WindowDecoder(Broken()).fit(runs[0])
