"""What the manual promises of the default decoder, on the real recordings."""

import warnings

import numpy as np
import pytest
from support import EIGHT, FAULTS, NINE_SETS, with_fault

from bcimi import Recording, SelfPacedDecoder, evaluate


@pytest.mark.parametrize(("channels", "caught", "auc"), [("all", 0.45, 0.926), (EIGHT, 0.4, 0.816)])
def test_the_commands_can_be_relied_on(physionet, channels, caught, auc):
    decoder = SelfPacedDecoder(channels=channels)
    results = [evaluate(decoder, physionet(*which), baselines=False) for which in NINE_SETS]
    events = sum((result.events for result in results[1:]), results[0].events)
    assert events.caught >= caught
    assert events.useful >= 0.7
    assert events.false_per_minute <= 1.2
    assert events.latency <= 3
    assert np.mean([result.auc_from_proba for result in results]) >= auc
    # Blinks are largest at the front. Only lasting muscle activity at the sides costs a channel.
    lost = {name for result in results for name in result.bad_channels}
    assert lost <= (set() if channels == EIGHT else {"FC5", "C5", "TP7", "FT8"})


@pytest.mark.parametrize("subject", [1, 2, 4])
def test_an_axis_keeps_its_direction_in_every_fold(physionet, subject):
    decoder = SelfPacedDecoder(axis=("left", "right"))
    means = []
    for fold in evaluate(decoder, physionet(subject, (4, 8, 12)), baselines=False).folds:
        (out,) = fold.outputs
        codes = fold.decoder.windows_.states(out.run, ["left", "rest", "right"])
        left, rest, right = (out.decoding.control[codes == c].mean() for c in range(3))
        assert left < min(0, right - 1)
        assert abs(rest) < (right - left) / 3
        means.append(right)
    assert np.mean(means) > 0.5


@pytest.mark.parametrize("name", EIGHT)
def test_any_one_electrode_of_a_headset_can_be_lost(physionet, name):
    losses = []
    for subject in (1, 2, 4):
        *runs, test = (run.pick(EIGHT) for run in physionet(subject, (3, 7, 11)))
        decoder = SelfPacedDecoder().fit(runs)
        without = SelfPacedDecoder(channels=[c for c in EIGHT if c != name]).fit(runs)
        for fault in FAULTS:
            broken = with_fault(test, name, fault, 0.1)
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                out = decoder.decode(broken)
                assert (out.bad_channels, len(said)) == ((name,), 1)
                losses.append(without.score(test) - decoder.score(broken))
            assert out.valid[(out.times > 2) & (out.times <= 5.1)].any()
    assert np.reshape(losses, (3, -1)).mean(axis=0).max() < 0.03


def test_rounding_does_not_choose_the_windows_that_are_learned_from(physionet):
    """This person's artifact limit is the range of several overlapping windows."""
    runs, found = [run.pick(EIGHT) for run in physionet(13, (4, 8))], []
    for gain in 1 + 1e-14 * np.arange(8):
        scaled = [Recording(gain * r.data, r.sfreq, r.ch_names, events=r.events) for r in runs]
        found.append(SelfPacedDecoder().fit(scaled).decode(scaled[0]).proba)
    assert np.ptp(found, axis=0).max() < 1e-9
