import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import ttest_1samp
from sklearn.svm import SVR
from support import altered, assert_same_decoding, rng, streamed

from bcimi import (
    CursorDecoder,
    OrthogonalRanking,
    WeightedRBFSVR,
    align_channels,
    evaluate,
    laplacian,
    read,
    simulate,
    simulate_cursor,
)
from bcimi.recording.channels import standard_positions
from bcimi.signal.alignment import LOOK_AHEAD, alignment_taps


@pytest.fixture(scope="module")
def sessions():
    return [simulate_cursor(n_trials=32, random_state=seed) for seed in (1, 2, 3)]


@pytest.fixture(scope="module", params=["lasso", "weighted-svr"])
def decoder(request, sessions):
    late = np.arange(len(sessions[0].data)) / len(sessions[0].data)
    first = altered(sessions[0], offsets=late) if request.param == "lasso" else sessions[0]
    return CursorDecoder(method=request.param, max_samples=800).fit([first, sessions[1]])


def test_interpolations_rank_as_their_order():
    offsets = np.arange(8) / 8
    t = np.arange(200) + offsets[:, None]
    x, errors = np.sin(0.7 * t), []
    for method in ("spline", "hermite", "linear", "nearest", "none"):
        aligned = align_channels(x, offsets, method=method)
        errors.append(np.abs(aligned - x[0])[:, 20:-20].max())
        causal = [
            np.convolve(row, taps)[LOOK_AHEAD:]
            for row, taps in zip(x, alignment_taps(offsets, method), strict=True)
        ]
        assert_allclose(np.array(causal)[:, 20:180], aligned[:, 20:180], atol=2e-3)
    assert errors == sorted(errors)
    assert errors[0] < 1e-3


def test_the_laplacian_by_name_and_by_place(sessions):
    names = sessions[0].ch_names
    (weights,) = laplacian(names, ["c3"])
    assert {n: w for n, w in zip(names, weights, strict=True) if w} == {"C3": 1} | dict.fromkeys(
        ["F3", "P3", "T7", "Cz"], -0.25
    )
    places = dict(zip(names, standard_positions(names), strict=True))
    assert_allclose(laplacian(names, ["C3"], positions=places), [weights])
    assert laplacian(["C3", "F3", "P3", "T3", "Cz"], ["C3"]).sum() == 0
    with pytest.raises(ValueError, match="C3 lacks its neighbour T7"):
        laplacian(["C3", "F3", "P3", "Cz"], ["C3"])
    with pytest.raises(ValueError, match="T9 lacks a neighbour"):
        laplacian(names, ["T9"], positions=places)


def test_ranking_finds_planted_features_and_skips_their_copies():
    X = rng().normal(size=(2000, 30))
    y = np.column_stack([X[:, 3] + 0.5 * X[:, 11], X[:, 7]]) + 0.5 * rng(1).normal(size=(2000, 2))
    X[:, 0], X[:, 20], X[:, 21] = 5, 2 * X[:, 7], X[:, 3] + 0.3 * X[:, 21]
    ranking = OrthogonalRanking(k=3).fit(X, y)
    assert set(ranking.get_support(indices=True)) in ({3, 7, 11}, {3, 20, 11})
    assert set(ranking.order_[-2:]) in ({0, 20}, {0, 7})


def test_the_weighted_svr_is_an_svr_on_stretched_columns():
    X = rng().normal(size=(300, 20)) * np.arange(1, 21)
    y = np.sin(X[:, 0]) + X[:, 1] / 4
    ours = WeightedRBFSVR(sigma=0.8, n_features=6).fit(X, y)
    assert_allclose(np.sort(ours.weights_)[-3:], [10 / 18, 10 / 13, 1])
    u = (X - X.mean(axis=0)) / X.std(axis=0) * np.sqrt(ours.weights_ / ours.weights_.sum())
    theirs = SVR(gamma=1 / (2 * 0.8**2)).fit(u, (y - y.mean()) / y.std()).predict(u)
    assert_allclose(ours.predict(X), y.mean() + y.std() * theirs, atol=5e-3)


@pytest.mark.parametrize("delay", [0.2, 1.0])
def test_the_search_recovers_the_planted_delay(delay):
    runs = [simulate_cursor(delay=delay, random_state=seed) for seed in (1, 2)]
    assert CursorDecoder(method="regression").fit(runs).delay_ == delay


def test_the_decoder_steers_the_user_to_the_targets(decoder):
    def hits(depth):
        session = simulate_cursor(n_trials=16, decoder=decoder, depth=depth, random_state=9)
        return sum(event.label == "hit" for event in session.events)

    assert hits(0.6) >= 14
    assert hits(0) <= 4


@given(st.lists(st.integers(0, 1600), max_size=30))
def test_any_chunking_gives_the_offline_output(decoder, sessions, cuts):
    short = sessions[2].crop(0, 10)
    data = short.data.copy()
    data[0, 792:801] = np.nan  # one sample more than is filled
    got = streamed(decoder.stream(), data, cuts)
    assert_same_decoding(got, decoder.decode(altered(short, data=data)))
    assert got.control.shape == (193, 2)
    assert 8 <= (~got.valid).sum() <= 10


def test_one_axis_and_a_step_longer_than_the_window(sessions):
    flat = [altered(s, cursor=s.cursor[0], target=s.target[0]) for s in sessions]
    decoder = CursorDecoder(method="lasso", step=0.7, delay=0.6).fit(flat)
    got = streamed(decoder.stream(), flat[0].data, range(0, 9000, 37))
    assert_same_decoding(got, decoder.decode(flat[0]))
    assert (decoder.axes_, got.control.shape[1]) == ("x", 1)


def test_the_comparison_on_whole_trials(sessions):
    result = evaluate(CursorDecoder(training="trials"), sessions)
    assert result.r2 > 0.5
    assert result.chance.p < 0.01
    lasso, base = result.methods["lasso"], result.methods["regression"]
    logs = np.log(np.divide(lasso.fold_r2s, base.fold_r2s))
    assert_allclose(
        [lasso.gain_low, lasso.gain_high], np.expm1(ttest_1samp(logs, 0).confidence_interval())
    )
    best = np.unravel_index(result.folds[0].decoder.ranking_[:2], (10, 17))
    assert set(best[0]) <= {2, 7}  # C3 and C4
    assert all(abs(8 + k - 12) <= 1 or abs(8 + k - 22) <= 2 for k in best[1])


def test_shuffled_targets_score_at_chance(sessions):
    def shuffled(run, seed):
        labels = rng(seed).permutation(["left", "right", "top", "bottom"] * 8)
        events = [(*event[:2], label) for event, label in zip(run.events, labels, strict=True)]
        return altered(run, cursor=None, target=None, events=events)

    result = evaluate(CursorDecoder(), [shuffled(run, k) for k, run in enumerate(sessions)])
    assert result.chance.p > 0.05
    assert result.r2 < 0.05


def test_missing_tracks_and_neighbours_are_refused(sessions):
    with pytest.raises(ValueError, match="no cursor and target tracks"):
        CursorDecoder().fit(altered(sessions[0], cursor=None, target=None))
    with pytest.raises(ValueError, match="FC3 lacks its neighbour AF3, FT7"):
        CursorDecoder().fit(simulate())
    with pytest.raises(ValueError, match="8 are needed"):
        CursorDecoder().fit(sessions[0].crop(0, 8))
    with pytest.raises(ValueError, match="cursor must have shape"):
        altered(sessions[0], cursor=sessions[0].cursor.T)


def test_physionet_as_four_targets(data):
    runs = [
        read(
            data / "physionet" / f"S001R{run:02}.edf",
            events=dict(zip(("T1", "T2"), names, strict=True)),
        )
        for names, numbers in ((("left", "right"), (4, 8, 12)), (("top", "bottom"), (6, 10, 14)))
        for run in numbers
    ]
    result = evaluate(CursorDecoder(), runs)
    assert (result.training, result.trials) == ("trials", 90)
    assert result.chance.p < 0.05


@pytest.mark.parametrize("counts", [(1, 20), (20, 1)])
def test_the_number_of_features_is_cross_validated_unless_given(sessions, counts):
    class Few(CursorDecoder):
        def _parts_for(self, spatial):
            *first, velocity, last = super()._parts_for(spatial)
            return [*first, velocity.set_params(feature_counts=counts), last]

    chosen = [
        make(training="trials").fit(sessions).settings_["n_features"]
        for make in (Few, Few.as_published)
    ]
    assert chosen == [20, 40]  # one feature cannot serve two axes
