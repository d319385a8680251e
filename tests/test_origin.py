"""Where the signal comes from. bench/accuracy.py counts the verdicts on many people."""

import json

import numpy as np
import pytest
from impostors import KINDS, person
from support import EIGHT, altered

import bcimi
from bcimi.evaluation.results.plain import plain
from bcimi.report.display import summary_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EVERY = [(source, k) for source, kinds in KINDS.items() for k in range(len(kinds))]


def evaluated(runs, decoder=None):
    return bcimi.evaluate(decoder or bcimi.SelfPacedDecoder(), runs, baselines=False)


@pytest.mark.parametrize(("source", "seed"), EVERY)
def test_each_source_is_named(source, seed):
    origin = evaluated(person(source, seed)).origin
    assert origin.verdict == source
    assert origin.evidence[source].significant


def test_jaw_muscle_is_not_praised_even_through_motor_channels():
    result = evaluated(person("muscle", 0), bcimi.SelfPacedDecoder(channels="sensorimotor"))
    summary = summary_of(result)
    assert result.chance.p <= 0.05
    assert summary.headline.startswith("Probably muscle, and not motor imagery.")
    assert summary.advice.startswith("Origin: muscle.")
    assert json.loads(json.dumps(plain(result)))["origin"]["verdict"] == "muscle"


def test_a_motor_signal_falls_on_the_opposite_side():
    runs = person("motor", 0)
    decoder = bcimi.CuedDecoder(runs[0].sfreq)
    found = evaluated(runs, decoder).origin.evidence["motor"]
    assert found.contrast == "right against left"
    assert (found.effect < 0) == (int(found.channel[-1]) % 2 == 1)
    assert found.follows > 0.1
    other = {"left": "right", "right": "left"}
    swapped = [altered(r, events=[(*e[:2], other[e.label]) for e in r.events]) for r in runs]
    assert evaluated(swapped, decoder).origin.verdict == "unknown"


def test_the_decoders_own_channels_count():
    mixed = [
        altered(one, data=one.data + other.data - plain.data)
        for one, other, plain in zip(
            person("visual", 1), *(_beside(1, erd) for erd in (0.8, 0)), strict=True
        )
    ]
    for channels, verdict in ((EIGHT, "motor"), (["O1", "Oz", "O2"], "visual")):
        assert evaluated(mixed, bcimi.SelfPacedDecoder(channels=channels)).origin.verdict == verdict


def _beside(seed, erd):
    sfreq = person("visual", seed, runs=1)[0].sfreq
    return [
        bcimi.simulate(erd=erd, subject=seed, sfreq=sfreq, random_state=3 * seed + k)
        for k in range(3)
    ]


@pytest.mark.parametrize(
    ("source", "names", "words"),
    [
        ("motor", ["C3", "Cz", "C4"], "no electrode lies behind"),
        ("visual", EIGHT, "hindmost row"),
        ("eyes", EIGHT, "differs clearly"),
    ],
)
def test_a_montage_that_cannot_tell_says_so(source, names, words):
    origin = evaluated(person(source, 0, names)).origin
    assert (origin.verdict, words in origin.reason) == ("unknown", True), origin.reason


def test_no_signal_no_names_and_no_time_give_no_verdict():
    runs = [bcimi.simulate(erd=0, ch_names=EIGHT, random_state=k) for k in (1, 2)]
    assert evaluated(runs).origin.verdict == "unknown"
    unnamed = [altered(run, ch_names=list("abcdefgh")) for run in person("motor", 0, EIGHT)]
    assert evaluated(unnamed).origin.verdict == "unknown"
    X, y = runs[0].trials(0, 0.8)
    short = bcimi.Recording.from_trials(np.vstack([X, 2 * X[::-1]]), np.r_[y, y[::-1]], 160, EIGHT)
    assert "too few clean trials" in evaluated(short, bcimi.CuedDecoder(160)).origin.reason
