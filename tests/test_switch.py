import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import altered, assert_same_decoding, rng, streamed

from bcimi import EntropySwitch, FilterBank, evaluate, reference, simulate

both = pytest.mark.parametrize("make", [EntropySwitch, EntropySwitch.as_published])


@pytest.fixture(scope="module")
def regular():
    """A steady 31 Hz tone joins in during each task, and nothing else changes."""
    options = {"erd": 0, "regularity": 2, "task_duration": 8, "ch_names": ["C3", "C4"]}
    return [simulate(**options, random_state=seed) for seed in (1, 2, 3)]


def test_the_regular_band_is_found_without_labels(regular):
    switch = EntropySwitch.as_published().fit(altered(regular[0], events=[]))
    assert switch.band_[0] < 31 < switch.band_[1]
    best = [indices.max() for indices in switch.udi_.values()]
    assert (np.diff(best[:-1]) > 0).all()
    assert best[-1] <= best[-2]
    assert (switch.decode(regular[0]).control > 0).mean() == pytest.approx(0.1, abs=0.01)
    result = evaluate(EntropySwitch.as_published(), regular)
    assert result.auc > 0.95
    assert result.methods["selected-band entropy"] == result.methods["this switch"]
    assert result.methods["fixed-band energy"].auc < 0.7


def test_the_published_control_is_the_papers_formula(regular):
    switch, x = EntropySwitch.as_published().fit(regular[0]), regular[1].data
    count = len(switch.udi_)  # the search went one past the best
    y = FilterBank.uniform(160, count).process(x[0] - x[1])[switch.udi_[count].argmax(), 0]
    entropy = reference.sliding_spacing_entropy(y, 640, 16, normalize=True)
    expected = (entropy - switch.threshold_) * switch.gain_
    assert_allclose(switch.decode(regular[1]).control, expected, atol=1e-8)


def test_labels_choose_feature_and_direction(regular, runs):
    switch = EntropySwitch().fit(runs)
    assert (switch.feature_, switch.direction_) == ("energy", "low")
    assert EntropySwitch(feature="energy").fit(regular).direction_ == "high"
    assert EntropySwitch(use_labels=False).fit(regular).band_ == (8, 30)


@pytest.fixture(scope="module", params=[EntropySwitch, EntropySwitch.as_published])
def switch(request, regular):
    return request.param().fit(regular[0])


@given(st.lists(st.integers(0, 9600), max_size=30))
def test_any_chunking_gives_the_offline_output(switch, regular, cuts):
    data = regular[1].data[:, :9600].copy()
    data[0, 2000:2010], data[1, 5000:5030] = np.nan, 7
    got = streamed(switch.stream(), data, cuts)
    assert_same_decoding(got, switch.decode(altered(regular[1], data=data)))
    assert got.events
    assert (np.diff([event.onset for event in got.events]) >= switch.refractory).all()
    for start, stop in ((2000, 2010), (5008, 5030)):
        assert not got.valid[
            (got.times > start / 160) & (got.times - switch.window < stop / 160 - 0.01)
        ].any()
    assert got.valid[got.times > 40].all()


@both
def test_unit_and_offset_do_not_matter(make, regular):
    volts = altered(regular[0], data=1e-6 * (regular[0].data + np.array([[30_000], [-9000]])))
    assert_same_decoding(
        make().fit(volts).decode(volts), make().fit(regular[0]).decode(regular[0]), 1e-5
    )


def test_shuffled_trials_score_at_chance(runs):
    moved = [
        altered(run, events=[(t, 4, "go") for t in rng(k).permutation(np.arange(0, 116, 8.0))[:8]])
        for k, run in enumerate(runs)
    ]
    assert evaluate(EntropySwitch(), moved).chance.p > 0.05


@both
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda run: run.pick(["C3"]), "lacks channel C4"),
        (lambda run: run.crop(0, 3), "too short"),
        (lambda run: altered(run, data=0 * run.data + 1), "flat"),
        (lambda run: altered(run, data=run.data * [[1], [0]]), "flat"),
        (lambda run: altered(run, data=run.data[[0, 0]]), "copies"),
    ],
)
def test_bad_calibrations_are_refused(make, regular, spoil, message):
    with pytest.raises(ValueError, match=message):
        make().fit(spoil(regular[0]))
