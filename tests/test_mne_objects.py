import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from support import rng

import bcimi
from bcimi import CSP, CuedDecoder, FilterBankCSP, Recording, SelfPacedDecoder, evaluate

pytestmark = pytest.mark.usefixtures("quiet_mne")


@pytest.fixture(scope="module")
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def epochs_of(raw, **options):
    options = {"tmin": -1, "tmax": 3, "baseline": None, "preload": True} | options
    return mne.Epochs(raw, *mne.events_from_annotations(raw), **options)


@pytest.fixture(scope="module")
def epochs(quiet_mne):
    raw = bcimi.simulate(duration=300, erd=0.9, ch_names=["Fz", "C3", "Cz", "C4"]).to_mne()
    raw.info["bads"] = ["Fz"]
    return epochs_of(raw)


@pytest.fixture(scope="module")
def noise_with_a_trigger(quiet_mne):
    data = np.vstack([rng().normal(0, 1e-5, (3, 30000)), np.zeros(30000)])
    data[3, 100:-300].reshape(-1, 400)[:, :10] = rng(1).permutation([1, 2] * 37)[:, np.newaxis]
    info = mne.create_info(["C3", "Cz", "C4", "STI 014"], 100, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(data, info)
    return mne.Epochs(raw, mne.find_events(raw), tmin=0, tmax=2, baseline=None, preload=True)


@pytest.mark.parametrize("steps", [[CSP()], [FilterBankCSP(100)], []], ids=repr)
def test_a_trigger_channel_is_not_decoded(noise_with_a_trigger, steps):
    model = make_pipeline(*steps, LinearDiscriminantAnalysis()) if steps else CuedDecoder(100)
    y = noise_with_a_trigger.events[:, 2]
    assert cross_val_score(model, noise_with_a_trigger, y, cv=3).mean() < 0.7
    assert evaluate(model, noise_with_a_trigger, cv=3).error > 0.3


def test_epochs_are_their_good_eeg_in_microvolts_by_name(epochs):
    X = 1e6 * epochs.get_data(["C3", "Cz", "C4"])
    decoder = CuedDecoder(160, cue=1).fit(epochs)
    y = np.array(["left", "right"])[epochs.events[:, 2] - 1]
    plain = CuedDecoder(160, cue=1).fit(X, y, ch_names=["C3", "Cz", "C4"])
    assert decoder.ch_names_ == ["C3", "Cz", "C4"]
    reordered = epochs.copy().reorder_channels(["C4", "Fz", "Cz", "C3"])
    assert_allclose(decoder.decision_function(reordered), plain.decision_function(X))
    assert_array_equal(decoder.predict(epochs), plain.predict(X))


def test_the_rate_of_epochs_is_checked(epochs):
    for model in (CuedDecoder(250), FilterBankCSP(250)):
        with pytest.raises(ValueError, match=r"160 Hz, but .* 250 Hz"):
            model.fit(epochs)
    with pytest.raises(ValueError, match="80 Hz, but"):
        CSP().fit(epochs).transform(epochs.copy().resample(80))


def test_epochs_in_a_grid_search_and_an_evaluation(epochs):
    search = GridSearchCV(
        CuedDecoder(160, cue=1, order=0), {"bands": [[(40, 50)], [(8, 13)]]}, cv=2
    )
    assert search.fit(epochs, epochs.events[:, 2]).best_index_ == 1
    result = evaluate(CuedDecoder(160, cue=1), epochs, cv=3)
    assert (result.ch_names, result.classes) == (["C3", "Cz", "C4"], ["left", "right"])
    assert result.error < 0.15


def test_overlapping_epochs_never_straddle_folds():
    raw = bcimi.simulate(ch_names=["C3", "C4"]).to_mne()
    raw.set_annotations(mne.Annotations(5 + 2 * np.arange(50), 0, ["a", "b"] * 25))
    seen = []

    class Spy(CuedDecoder):
        def fit(self, X, y):
            seen.append(X[:, 0])
            return super().fit(X, y)

    result = evaluate(Spy(160, cue=1, order=0), epochs_of(raw), cv=3, baselines=False)
    assert len(seen) == 3
    for trained, fold in zip(seen, result.folds, strict=True):
        assert not any(np.isin(out.recording.data[0], trained).any() for out in fold.outputs)


def test_raw_with_events(runs):
    raws = [run.pick(["C3", "C4"]).to_mne() for run in runs]
    result = evaluate(SelfPacedDecoder(), raws, events={"left": "go"})
    assert result.classes == ["go", "rest"]
    assert list(SelfPacedDecoder().fit(raws, events=["right"]).classes_) == ["rest", "right"]


def test_the_montage_is_kept(runs):
    raw = runs[0].to_mne().set_montage("standard_1020")
    places = raw.get_montage().get_positions()["ch_pos"]
    run = Recording.from_mne(raw).pick(["C4", "C3"]).crop(0, 10)
    assert_allclose(run.to_mne().get_montage().get_positions()["ch_pos"]["C3"], places["C3"])


@pytest.mark.parametrize("step", [CSP(), FilterBankCSP(160)], ids=repr)
def test_transformers_name_their_features(epochs, step):
    pipeline = make_pipeline(step, bcimi.MutualInformationSelector(k=2))
    table = pipeline.set_output(transform="pandas").fit_transform(epochs, epochs.events[:, 2])
    assert list(table.columns) == list(pipeline.get_feature_names_out())
    assert len(set(table.columns)) == 2


def test_the_defaults_patterns_peak_over_the_motor_cortex(decoders):
    for name in ("self-paced", "cued"):
        left, right = decoders[name].patterns_.argmin(axis=1)
        assert (left, right) == (3, 1), name  # C4 and C3
    assert decoders["switch"].patterns_.max() < 0
    assert decoders["cursor"].patterns_.shape == (2, 2, 2)
