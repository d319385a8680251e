"""Each stage against its twin, and the engine's promises about chunks, threads and state."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, special
from support import chunks, cleaner, low_passes, rng

import bcimi
from bcimi.engine.pipeline import Pipeline, apply
from bcimi.engine.stages import Stage, affine
from bcimi.parts import FillGaps, RemoveHum
from bcimi.reference.engine import TWINS, run_stages
from bcimi.reference.repair_stages import THRESHOLDS

ROOT = Path(__file__).parent.parent
ROWS = Stage("last_sample", name="rows")


def normal(*shape):
    return rng(sum(shape)).normal(size=shape)


def checks(n, window, **more):
    watched = np.arange(n) != 1
    return Stage("channel_checks", watched=watched, repeats=6, memory=window + 2, **more)


def covariances(n):
    return Stage("window_covariance", sos=low_passes(3, 3))


def tangent(n):
    view = rng().permutation(n)[: n // 2 + 1]
    whiteners = np.eye(len(view)) + np.ones((3, len(view), len(view))) / 9
    return Stage("tangent_map", view=view, whiteners=whiteners, shrinkage=0.01, power_weight=0.3)


def rbf(n):
    columns = np.arange(n)[::-2]
    scaling = {"columns": columns, "mean": normal(len(columns)), "gain": normal(len(columns)) / 3}
    support = normal(131, len(columns))
    return Stage("rbf", **scaling, support=support, weights=normal(2, 131), offsets=normal(2))


def precision(n):
    used = np.arange(n) != 4
    return (np.eye(n) + 0.3 * np.cov(normal(n, 40)).reshape(n, n)) * np.outer(used, used)


def lost(n):
    ones, tones = np.ones(n), np.linalg.qr(normal(5, 4))[0].T
    usual = {"powers": ones / 3, "residuals": ones / 9, "limits": 30 * ones}
    timing = {"tones": tones, "repeats": 3, "patience": 2, "absent": np.arange(n) == 2}
    inputs = ["input", "input"]
    return Stage(
        "lost_channels", name="lost", inputs=inputs, precision=precision(n), **usual, **timing
    )


def probabilities(n):
    softmax = Stage("softmax", name="proba", gain=1 / n, offsets=np.zeros(4))
    return [ROWS.changed(inputs=["input"]), affine(normal(4, n), normal(4)), softmax]


def align(n):
    usual, bounds = np.eye(n) + 0.1, {"shrinkage": 0.1, "coupling": 0.01, "loudest": 2.0}
    start = {
        "learned": usual,
        "usual": usual,
        "expected": usual[np.newaxis],
        "prior": 2,
        "horizon": 9,
    }
    return Stage("align", sos=low_passes(1, 2)[0], **start, **bounds)


def running_mean(n):
    bounds = {"steps": np.ones(n), "limits": np.ones(n), "prior": 2, "horizon": 9}
    return Stage("running_mean", learned=normal(n), expected=normal(1, n), **bounds)


def ridge(n, classes):
    learned = normal(classes + 5 + (classes + 2) * (classes > 2), n + 1)
    learned[classes:, -1] **= 2
    sizes = {"classes": classes, "rest": 1, "rank": 2, "memory": 9, "prior": 1, "resting": 0}
    return Stage("ridge", learned=learned, gains=np.ones(n), spreads=np.ones(classes - 1), **sizes)


def tangent_scores(n, hop, first):
    mapping = tangent(n).changed(power_weight=None).parameters
    size = len(mapping["view"])
    scoring = {"weights": normal(3, 2, 3 * size * (size + 1) // 2), "offsets": normal(20, 2)}
    timing = {"hop": hop, "length": 2 * hop, "first": first, "basis": normal(20, 3)}
    lacking = {"inputs": ["input", "lost"], "variances": normal(3, size) ** 2}
    return Stage("tangent_scores", sos=low_passes(3, 3), **mapping, **scoring, **timing, **lacking)


def mixed(n):
    return [Stage("mix", weights=np.eye(n) + 0.3)]


def log_map(n, shrinkage, distances):
    whiteners = np.array([np.eye(n), np.eye(n) + np.cov(normal(n, 40))])
    estimate = Stage("sample_covariance", shrinkage=shrinkage)
    return [*mixed(n), estimate, Stage("log_map", whiteners=whiteners, distances=distances)]


def pairs(n, coupled):
    return [ROWS, affine(normal(6, n), normal(6)), Stage("one_vs_one", classes=4, coupled=coupled)]


def markov():
    moves = {"starts": 0.1, "ends": 0.3}
    return Stage("markov_filter", rest=2, gains=np.array([0.8, 1.2]), limit=2.0, **moves)


def baseline(n, w, **changes):
    settings = {"gains": np.array([0.8, 1.2]), "contrasts": np.array([-0.3, 0.6])}
    settings |= {"offsets": normal(4), "expected": np.array([-1.0, 2]), "resting": normal(4)}
    stage = Stage("rest_baseline", rest=2, prior=2.0, memory=9.0, **settings | changes)
    limited = checks(n, w, name="checks", limit=5.0 if w < 99 else 9.0)
    return [limited, *probabilities(n), stage.changed(inputs=["proba", "checks"])]


# For n channels and a window of w samples: stages that end in a table, and include that kind.
CASES = {
    "subtract_first": lambda n, w: [Stage("subtract_first"), ROWS],
    "fir": lambda n, w: [Stage("fir", taps=normal(n, 12)), ROWS],
    "mix": lambda n, w: [
        Stage("mix", weights=normal(6, n)),
        Stage("mix", weights=normal(5, 2)),
        ROWS,
    ],
    "filter": lambda n, w: [
        Stage("mix", weights=normal(9, n)),
        Stage("filter", sos=low_passes(3, 2)),
        ROWS,
    ],
    "square": lambda n, w: [Stage("square"), ROWS],
    "last_sample": lambda n, w: [ROWS],
    "channel_checks": lambda n, w: [checks(n, w, limit=5.0)],
    "window_power": lambda n, w: [Stage("window_power")],
    "window_covariance": lambda n, w: [covariances(n)],
    "adaptive_ar": lambda n, w: [Stage("adaptive_ar", order=3, update=0.01)],
    "burg_spectra": lambda n, w: [
        Stage("burg_spectra", order=3, centers=np.array([0.1, 0.3]), width=0.05, points=4)
    ],
    "spacing_entropy": lambda n, w: [Stage("spacing_entropy", m=3, normalize=True)],
    "tangent_map": lambda n, w: [covariances(n), tangent(n)],
    "log": lambda n, w: [
        ROWS,
        Stage("log", floor=0.0),
        Stage("log", floor=0.1),
    ],
    "affine": lambda n, w: [
        ROWS,
        affine(normal(3, n), normal(3), name="more"),
        Stage(
            "affine",
            inputs=["more", "rows"],
            until=np.array([0, 3, 4]),
            weights=normal(3, 2, n + 3),
            offsets=normal(3, 2),
        ),
    ],
    "rbf": lambda n, w: [ROWS, rbf(n)],
    "softmax": lambda n, w: [ROWS, Stage("softmax", gain=300.0, offsets=normal(n))],
    "lookup": lambda n, w: [
        ROWS,
        affine(normal(1, n) / n, 0.0),
        Stage("lookup", knots=np.sort(normal(9)) / 4, table=normal(3, 9)),
    ],
    "gate": lambda n, w: [
        checks(n, w, name="checks", limit=5.0 if w < 99 else 9.0),
        ROWS.changed(inputs=["input"]),
        Stage("gate", inputs=["rows", "checks"], faults=["stuck", "artifact"]),
    ],
    "running_sum": lambda n, w: [ROWS, Stage("running_sum", first=1, last=40)],
    "commands": lambda n, w: [
        ROWS,
        affine(normal(3, n), [0, 9, 1], name="scores"),
        affine([1, 0, 0], 0.0, name="strength"),
        Stage(
            "commands", inputs=["strength", "scores"], rest=1, threshold=-1.0, dwell=2, refractory=1
        ),
    ],
    "commands, once": lambda n, w: [
        *probabilities(n),
        markov(),
        Stage(
            "commands", rest=2, threshold=0.3, dwell=2, refractory=1, rearm=0.2, rested=2, lead=0.6
        ),
    ],
    "markov_filter": lambda n, w: [*probabilities(n), markov()],
    "rest_baseline": baseline,
    "rest_baseline, certainty": lambda n, w: baseline(n, w, certainty=1.5),
    "lost_channels": lambda n, w: [lost(n), Stage("window_power")],
    "predict_channels": lambda n, w: [
        lost(n),
        Stage("predict_channels", inputs=["input", "lost"], precision=precision(n), most=2),
        ROWS,
    ],
    "add_variance": lambda n, w: [
        covariances(n).changed(name="all"),
        ROWS.changed(inputs=["input"]),
        Stage("add_variance", inputs=["all", "rows"], variances=normal(3, n)),
    ],
    "align": lambda n, w: [align(n), ROWS],
    "ridge": lambda n, w: [ROWS, ridge(n, 3)],
    "ridge, one task": lambda n, w: [ROWS, ridge(n, 2)],
    "running_mean": lambda n, w: [ROWS, running_mean(n)],
    "lessons": lambda n, w: [
        checks(n, w, name="checks"),
        ROWS.changed(inputs=["input"]),
        Stage("lessons", inputs=["checks", "rows"], start=0, length=w),
    ],
    "sample_covariance": lambda n, w: [Stage("sample_covariance", shrinkage="none")],
    "sample_covariance, oas": lambda n, w: [*mixed(n), Stage("sample_covariance", shrinkage="oas")],
    "log_map": lambda n, w: log_map(n, "ledoit-wolf", False),
    "log_map, distances": lambda n, w: log_map(n, "oas", True),
    "one_vs_one": lambda n, w: pairs(n, False),
    "one_vs_one, coupled": lambda n, w: pairs(n, True),
    "lost_channels, other thresholds": lambda n, w: [
        lost(n).changed(**{name: 1.3 * value for name, value in THRESHOLDS.items()}),
        Stage("window_power"),
    ],
    "join": lambda n, w: [
        ROWS,
        affine(normal(3, n), normal(3), name="more"),
        Stage("join", inputs=["more", "rows"]),
    ],
    "channel_checks, filtered": lambda n, w: [
        Stage("fir", name="filtered", taps=normal(n, 30)),
        checks(n, w, inputs=["filtered", "input"]),
    ],
    "remove_hum": lambda n, w: [cleaner(RemoveHum(strong=0.3, steady=0.5)), ROWS],
    "fill_gaps": lambda n, w: [cleaner(FillGaps()), ROWS],
    "decision": lambda n, w: [ROWS, Stage("decision", at=2)],
}


def faulty(channels, times):
    """Noise with a missing first sample, a gap, an infinity, a stuck channel and a silence."""
    x = rng(channels).normal(size=(channels, times))
    x[0, 0], x[-1, 130:141], x[0, 217] = np.nan, np.nan, np.inf
    x[0, 300:320], x[:, 400:440] = 0.5, 0
    return x


def test_every_kind_has_a_case_a_twin_and_a_row_in_the_manual():
    kinds = set(re.findall(r'{"(\w+)", make_', (ROOT / "csrc/stages/kinds.cpp").read_text()))
    assert kinds == {case.split(",")[0] for case in CASES} | {"tangent_scores"}
    assert kinds == set(TWINS)
    manual = (ROOT / "docs" / "model-file.md").read_text("utf-8")
    assert [kind for kind in kinds if f"| `{kind}` |" not in manual] == []


@pytest.mark.parametrize("kind", CASES)
@pytest.mark.parametrize(
    ("channels", "window", "step"),
    [(1, 32, 8), (3, 50, 13), (13, 9, 25), (5, 17, 1), (9, 330, 160)],
)
def test_a_stage_matches_its_twin_through_any_chunks_and_pickles(isa, kind, channels, window, step):
    x, stages = faulty(channels, 901), CASES[kind](channels, window)
    assert kind.split(",")[0] in [stage.kind for stage in stages]
    assert_as_the_twins(stages, x, window, step)


@pytest.mark.parametrize(("channels", "hop", "first"), [(3, 20, 7), (13, 50, 130), (6, 9, 18)])
def test_tangent_scores_match_their_twin(isa, channels, hop, first):
    x = faulty(channels, 901)
    x[0, 0] = 1
    assert_as_the_twins([lost(channels), tangent_scores(channels, hop, first)], x, 1, 1)


def assert_as_the_twins(stages, x, window, step):
    channels = len(x)
    whole = Pipeline(stages, channels, window, step).process(x)
    expected = run_stages([{"kind": s.kind, **s.parameters} for s in stages], x, window, step)[""]
    known = np.isfinite(expected)
    assert known.any()
    assert_array_equal(np.isfinite(whole), known)
    assert_allclose(whole[known], expected[known], rtol=1e-9, atol=1e-10)

    stream, pieces = Pipeline(stages, channels, window, step), []
    for chunk in chunks(x, [0, *rng().integers(0, 901, 30)]):
        stream = pickle.loads(pickle.dumps(stream))
        pieces.append(stream.process(chunk))
    assert_array_equal(np.concatenate(pieces), whole)


@pytest.mark.parametrize("kind", ["window_covariance", "tangent_map", "burg_spectra", "rbf"])
@pytest.mark.parametrize(("window", "step"), [(3000, 40), (100, 2500)])
def test_no_bit_depends_on_the_threads_or_on_cuts_between_blocks(kind, window, step):
    x, stages = faulty(70, 9001), CASES[kind](70, window)
    bcimi.set_num_threads(3)
    whole = Pipeline(stages, 70, window, step).process(x)
    bcimi.set_num_threads(1)
    stream = Pipeline(stages, 70, window, step)
    pieces = [stream.process(chunk) for chunk in chunks(x, rng().integers(0, 9001, 50))]
    assert np.isfinite(whole[-1]).all()
    assert_array_equal(np.concatenate(pieces), whole)


def test_stages_match_scipy(isa):
    x, taps, sos = normal(3, 400), normal(3, 7), low_passes(1, 3)
    x[:, 0] = 0
    got = Pipeline([Stage("fir", taps=taps), Stage("filter", sos=sos), ROWS], 3, 1, 1).process(x)
    smoothed = [signal.lfilter(own, 1, row) for own, row in zip(taps, x, strict=True)]
    assert_allclose(got.T, signal.sosfilt(sos[0], smoothed), atol=1e-12)
    got = apply([Stage("softmax", gain=2.0, offsets=taps[:, 0])], x.T)
    assert_allclose(got, special.softmax(2 * x.T + taps[:, 0], axis=1), rtol=1e-12)
    positive = np.geomspace(1e-307, 1e308, 999).reshape(-1, 9)
    assert_allclose(apply([Stage("log", floor=0.0)], positive), np.log(positive), rtol=1e-14)


def test_dwell_and_refractory():
    decisions = np.array([1, 1, 0, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2])
    events = Stage("commands", inputs=["task", "p"], rest=0, threshold=0.5, dwell=3, refractory=2)
    got = apply([affine([-1, 0, 0], 1.0, name="task"), events], np.eye(3)[decisions], "p")[:, 0]
    assert {k: label for k, label in enumerate(got) if label >= 0} == {6: 2, 11: 2}


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(1, 12)), min_size=1),
    st.lists(st.integers(0, 99)),
)
def test_stuck_samples_are_those_that_end_seven_equal_ones(stretches, cuts):
    x = np.repeat(*np.transpose(stretches)).astype(float)[np.newaxis]
    stuck = [t >= 6 and np.ptp(x[0, t - 6 : t + 1]) == 0 for t in range(x.size)]
    stream = Pipeline([checks(1, 1).changed(memory=1)], 1, 1, 1)
    assert_array_equal(
        np.concatenate([stream.process(c)[:, 0] > 0 for c in chunks(x, cuts)]), stuck
    )
