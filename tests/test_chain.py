"""Chains of built-in parts and of a user's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
from support import EIGHT, altered, assert_same_decoding, five_parts, python, riemannian

import bcimi
from bcimi import Chain
from bcimi.engine.linking import Fragment, link, unlink
from bcimi.parts import (
    BandCovariances,
    Commands,
    LogPower,
    Notch,
    Part,
    Readout,
    Reference,
    Stage,
    Tags,
    Tangent,
)


class Centre(Part):
    tags = Tags("table", "table", updates=True)

    def fit(self, data):
        self.mean_, self.rows_ = data.table.mean(axis=0), data.rows
        return self

    def partial_fit(self, data):
        self.mean_ = (self.mean_ + data.table.mean(axis=0)) / 2
        return self

    def stages(self):
        return [Stage("affine", weights=np.eye(len(self.mean_)), offsets=-self.mean_)]


def lda():
    return Readout(LinearDiscriminantAnalysis())


@pytest.fixture(scope="module")
def few(runs):
    return [run.pick(EIGHT) for run in runs]


@pytest.fixture(scope="module")
def own(few):
    return Chain([Reference(), LogPower(), Centre(), lda(), Commands()]).fit(few[:2])


@pytest.mark.parametrize("make", [five_parts, riemannian])
def test_it_is_evaluated_on_real_eeg(physionet, make):
    result = bcimi.evaluate(make(channels=EIGHT), physionet(7, (4, 8, 12)))
    assert result.auc_from_proba > 0.8
    assert result.events.hits > 10


def test_the_fitted_parts_are_clones_of_those_given(own):
    assert [type(part) for part in own.parts_] == [type(part) for part in own.parts]
    assert own.parts_[2].mean_.shape == (16,)
    assert not hasattr(own.parts[2], "mean_")


def test_built_in_decoders_show_their_parts(decoders):
    for decoder in decoders.values():
        assert all(isinstance(part, Part) for part in decoder.parts_)
        assert sum(len(part.stages_) for part in decoder.parts_) == len(decoder._model.stages)


def test_a_model_runs_and_is_saved_again_without_the_users_class(own, few, tmp_path):
    bcimi.save(own, tmp_path / "first")
    code = """
import sys, bcimi
decoder = bcimi.load(sys.argv[1])
bcimi.save(decoder, sys.argv[2])
print(decoder.parts_[2].mean_.shape)
try:
    decoder.fit(bcimi.simulate(ch_names=decoder.ch_names_))
except ValueError as error:
    print(error)
"""
    said = python(code, tmp_path / "first", tmp_path / "second")
    assert said.startswith("(16,)\na model file holds no code, so test_chain.Centre cannot")
    assert_same_decoding(bcimi.load(tmp_path / "second").decode(few[2]), own.decode(few[2]), 0)


def test_a_loaded_part_learns_on(own, few, tmp_path):
    bcimi.save(own, tmp_path / "model")
    loaded = bcimi.load(tmp_path / "model")
    assert_allclose(loaded.parts_[2].mean_, own.parts_[2].mean_)
    assert not np.allclose(loaded.partial_fit(few[2]).parts_[2].mean_, own.parts_[2].mean_)


@pytest.mark.filterwarnings("ignore:.*invalid")
def test_it_adapts_to_changed_gains(few):
    decoder = Chain([LogPower(), lda()], reject=False).fit(few[:2])
    day = altered(few[2], data=few[2].data * np.linspace(0.6, 1.6, 8)[:, np.newaxis])
    usual = decoder.decode(few[2]).proba[100:]
    fixed, adapted = (decoder.decode(day, adapt=a).proba[100:] - usual for a in (False, True))
    assert np.abs(adapted).mean() < 0.5 * np.abs(fixed).mean()


def test_a_notch_comes_before_the_artifact_check(few):
    hum = 400 * np.sin(np.arange(few[2].data.shape[1]) * 2 * np.pi * 50 / 160)
    humming = altered(few[2], data=few[2].data + hum)
    assert five_parts(repair=False).fit(few[:2]).decode(humming).valid.mean() > 0.8


def test_the_threshold_is_set_on_held_out_probabilities(few):
    """The labels mean nothing here, but 144 features separate the training windows."""
    rest = [bcimi.simulate(ch_names=EIGHT, classes=(), random_state=10 + k) for k in range(7)]
    noise = [altered(run, events=few[k % 3].events) for k, run in enumerate(rest)]
    decoder = Chain([BandCovariances(), Tangent(), lda(), Commands()])
    false = [decoder.fit(noise[k : k + 2]).decode(noise[6]).events for k in (0, 2, 4)]
    assert sum(map(len, false)) <= 6  # in six minutes


def test_scikit_learn_searches_over_it(few):
    grid = {"parts": [[LogPower([band]), lda()] for band in ((8, 30), (50, 70))]}
    search = GridSearchCV(Chain([]), grid, cv=3).fit(few)
    assert search.best_params_["parts"][0].bands == [(8, 30)]
    assert repr(clone(search.best_estimator_)) == repr(search.best_estimator_)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([], "must end in a table"),
        ([Notch(), BandCovariances()], "must end in a table"),
        ([Tangent(), lda()], "Tangent takes 'covariances', but the recording gives 'signal'"),
        ([LogPower(), Commands()], "Commands takes 'probabilities', but LogPower gives 'table'"),
        ([LogPower(), LinearDiscriminantAnalysis()], "put a classifier in Readout"),
        ([LogPower, lda()], "not a Part"),
        (LogPower(), "must be a list"),
        ([LogPower(), Readout(RandomForestClassifier(3))], "RandomForestClassifier.* cannot be"),
    ],
)
def test_mistakes_are_named(few, parts, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Chain(parts).fit(few[0])


def test_parts_may_use_the_same_names():
    own = [Stage("square", name="a"), Stage("square"), Stage("join", inputs=["a", "input"])]
    stages, _ = link([Fragment(own), Fragment(own[:2], "a"), Fragment(own)])
    names = [stage.name for stage in stages]
    assert len({*names} - {None}) == len(names) - names.count(None)
    assert list(stages[-1].parameters["inputs"]) == [names[5], names[3]]
    again, _ = link(unlink(stages, [(3, None), (2, "a"), (3, None)]))
    assert [stage.parameters for stage in again] == [stage.parameters for stage in stages]
