"""Hum, gaps and resampling, beside what SciPy and soxr offer."""

import sys
from pathlib import Path

import numpy as np
import pytest
import soxr
from scipy import signal

import bcimi
from bcimi.engine.model import Model
from bcimi.engine.pipeline import filtered
from bcimi.engine.resampling import Resampler
from bcimi.parts import FillGaps, RemoveHum

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from rooms import with_hum, with_lost_samples
from support import EIGHT, cleaner

RUN = bcimi.simulate(sfreq=250, ch_names=EIGHT)


@pytest.mark.parametrize("size", [0, 200])
def test_hum(race, size):
    """The peer is five fixed notches, which neither find the hum nor spare the EEG at an alias."""
    x, stages = with_hum(RUN, 60, size).data, [cleaner(RemoveHum(), 250)]
    sos = np.array([np.concatenate(signal.iirnotch(f, f / 3, 250)) for f in (60, 120, 70, 10, 50)])
    assert (filtered(stages, x) - RUN.data)[:, 999:].std() < 5
    race(
        f"remove_hum, {'with' if size else 'without'} hum, 8 x 30,000",
        ours=lambda: filtered(stages, x),
        peer=lambda: signal.sosfilt(sos, x),
        peer_name="SciPy, 5 notches",
    )


def test_gaps(race):
    x, stages = with_lost_samples(RUN).data, [cleaner(FillGaps(), 250)]

    def peer():
        y, times = x.copy(), np.arange(x.shape[1])
        for row, lost in zip(y, np.isnan(x), strict=True):
            row[lost] = np.interp(times[lost], times[~lost], row[~lost])
        return y

    assert np.nanstd(filtered(stages, x) - peer()) < 5
    work = "fill_gaps, 2% lost, 8 x 30,000"
    race(work, ours=lambda: filtered(stages, x), peer=peer, peer_name="numpy.interp")


@pytest.mark.parametrize("name", ["SciPy", "soxr"])
def test_resampling(race, name):
    x, model = RUN.data, Model("", 160, EIGHT, 1, 1, [], 0, 2)
    frames = x.T.copy()
    peers = {
        "SciPy": lambda: signal.resample_poly(x, 16, 25, axis=1),
        "soxr": lambda: soxr.resample(frames, 250, 160, quality="LQ").T,
    }

    def ours():
        return Resampler(model, 250).process(x)

    assert np.corrcoef(ours()[0, 99:9999], peers[name]()[0, 99:9999])[0, 1] > 0.99
    race(
        f"resample 250 to 160 Hz, 8 x 30,000, beside {name}",
        ours=ours,
        peer=peers[name],
        peer_name=name,
    )
