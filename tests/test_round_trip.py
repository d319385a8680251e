"""A drawn recording comes back the same from every format. `make fuzz` draws many more."""

import os
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import LAYOUTS, SIZES, Drawn
from numpy.testing import assert_allclose
from support import rng
from writers import WRITERS, Truth, assert_events, read, written

ROUNDS = max(6, int(os.environ.get("BCIMI_FUZZ", "0")) // 25)
EEG = ["C3", "Cz", "C4", "CP3", "FC4", "Pz"]
OTHERS = ["EOGU", "lEOG", "EMGleft", "ECG", "EXG1", "Plet", "Temp", "SaO2", "Sync", "GyroX", "Knee"]
LABELS = [1, 2, 13, 769, "left", "right hand", "pie\u00f1", "pie\u00e9", "a=b", "1_0"]
WRONG_SUFFIXES = st.sampled_from([None, None, ".edf", ".bdf", ".csv", ".mat", ".dat", ".EEG", ""])


def renamed(path, suffix):
    """A file's name still counts where it leads to others."""
    by_name = path.suffix in (".easy", ".set", ".vhdr") or path.name.startswith("sub-")
    return path if suffix is None or by_name else path.rename(path.with_suffix(suffix))


def signal(draw, channels, samples):
    return rng(draw(st.integers(0, 99))).normal(0, 30, (channels, samples)).round()


@st.composite
def with_a_gap(draw):
    sfreq, seconds = draw(st.sampled_from([100, 128, 250])), draw(st.integers(12, 16))
    names = draw(st.permutations([*EEG[:4], draw(st.sampled_from(OTHERS))]))
    gap = draw(st.integers(1, seconds - 3))
    gap = range(gap, gap + draw(st.integers(1, 2)))
    free = [second for second in range(seconds) if second not in gap]
    starts = sorted(draw(st.sets(st.sampled_from(free), min_size=2)))
    cues = [(sfreq * at + draw(st.integers(1, 40)), draw(st.integers(1, 3))) for at in starts]
    data, gap = signal(draw, 5, sfreq * seconds), slice(sfreq * gap.start, sfreq * gap.stop)
    return Truth(data, list(names), sfreq, cues, gap)


@st.composite
def with_a_seam(draw):
    sfreq, seconds = draw(st.sampled_from([100, 128, 160, 250, 500])), draw(st.integers(5, 9))
    form = draw(st.sampled_from(["{}", "{}", "{}-A1", "EEG {}-CPz"]))
    names = [form.format(name) for name in draw(st.permutations(EEG))[: draw(st.integers(2, 6))]]
    starts = sorted(draw(st.sets(st.integers(0, seconds - 1), min_size=2)))
    labels = st.sampled_from(draw(st.lists(st.sampled_from(LABELS), min_size=1, max_size=3)))
    return Drawn(
        signal(draw, len(names), sfreq * seconds),
        names,
        sfreq,
        unit=draw(st.sampled_from([*SIZES])),
        cues=[(sfreq * at + draw(st.integers(1, 40)), draw(labels)) for at in starts],
        seam=draw(st.none() | st.integers(1, seconds - 1).map(sfreq.__mul__)),
        origin=draw(st.sampled_from([0.0, 2.0, 51234.5, 1.7e9])),
        spelling=draw(st.sampled_from(["{}", "{}.0", "{:.3f}"])),
        encoding=draw(st.sampled_from(["utf-8", "cp1252"])),
    )


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=ROUNDS)
@given(with_a_gap(), WRONG_SUFFIXES)
def test_gaps_and_other_channels_come_back(tmp_path_factory, name, truth, suffix):
    got, _ = read(renamed(written(tmp_path_factory.mktemp("same"), name, truth), suffix))
    rows = [k for k, channel in enumerate(truth.names) if channel not in OTHERS]
    assert (got.ch_names, got.sfreq, got.bad) == ([truth.names[k] for k in rows], truth.sfreq, ())
    assert_allclose(got.data, truth.with_nan[rows], atol=1e-3)
    assert_events(got.events, truth.events)
    assert set(truth.names) & set(OTHERS) <= got._origin.left_out.keys()


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=ROUNDS)
@given(with_a_seam(), WRONG_SUFFIXES)
def test_units_seams_clocks_and_labels_come_back(tmp_path_factory, name, drawn, suffix):
    path = tmp_path_factory.mktemp("same") / name
    with warnings.catch_warnings(action="ignore"):
        options = LAYOUTS[name](path, drawn) or {}
    got, _ = read(renamed(path, suffix), **options)
    assert (got.ch_names, got.sfreq) == (drawn.names, pytest.approx(drawn.sfreq))
    assert_allclose(got.data, drawn.data, atol=1e-3)
    assert_events(got.events, drawn.events)
    seams = {(round(at * drawn.sfreq), length) for at, length in got.bad}
    assert seams == {(drawn.seam, 0)} - {(None, 0)}
    places = [name.split()[-1].partition("-")[0] for name in drawn.names]
    assert np.array_equal(got.pick(places).data, got.data)
