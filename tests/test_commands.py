"""Commands from accumulated evidence, and the joystick."""

import numpy as np
import pytest
from support import EIGHT, altered, rng

import bcimi
from bcimi import SelfPacedDecoder, evaluate, simulate
from bcimi.metrics import score_events


def person(seed, duration=300, **options):
    settings = {"ch_names": EIGHT, "erd": 0.7, "task_duration": (2, 10), "sfreq": 100} | options
    return simulate(duration=duration, random_state=seed, **settings)


def scored(decoder, run):
    return score_events(run.events, decoder.decode(run).events, run.duration)


@pytest.fixture(scope="module")
def calibration():
    return [person(1), person(2)]


@pytest.fixture(scope="module")
def decoder(calibration):
    return SelfPacedDecoder().fit(calibration)


@pytest.mark.parametrize("length", [3, 6, 10, (2, 10)])
def test_one_command_comes_for_an_act_of_any_length(decoder, length):
    found = scored(decoder, person(3, 900, task_duration=length))
    assert found.caught > 0.8
    assert found.useful > 0.7
    assert found.right_commands - found.hits <= 0.2 * found.trials
    assert found.false_per_minute < 1.2
    assert found.latency < 3


def test_tasks_no_longer_than_a_window_calibrate_too():
    first, second = (person(seed, task_duration=2) for seed in (1, 2))
    usual, eager = (scored(SelfPacedDecoder(false_events=k).fit(first), second) for k in (1, 2))
    assert usual.caught > 0.4
    assert eager.caught > 0.5
    assert min(usual.useful, eager.useful) > 0.85


@pytest.mark.parametrize("classes", [["feet"], ["left", "right", "feet"]])
def test_other_numbers_of_tasks(classes):
    runs = [person(seed, classes=classes, erd=0.8) for seed in (1, 2, 3)]
    found = scored(SelfPacedDecoder().fit(runs[:2]), runs[2])
    assert min(found.caught, found.useful) > 0.6


def test_it_holds_back_while_the_class_is_unsure():
    def coin(run, seed):
        return altered(
            run, events=[(t, d, rng(seed + int(t)).choice(["a", "b"])) for t, d, _ in run.events]
        )

    def mixed(seed):
        return coin(person(seed, classes=["left"], erd=0.9), seed)

    decoder, run = SelfPacedDecoder().fit([mixed(1), mixed(2)]), mixed(3)
    out = decoder.decode(run)
    assert (out.proba[:, 2] < 0.2).mean() > 0.15  # it does see the tasks
    assert len(out.events) < 0.2 * len(run.events)


def test_a_shifted_baseline_does_not_turn_into_commands(decoder):
    run = person(3, 600)
    gains = np.where(np.array(EIGHT) == "C3", 0.8, 1)[:, np.newaxis]
    shifted = altered(run, data=run.data * gains)
    resting = decoder.windows_.states(run, list(decoder.classes_)) == 1
    before, after = (decoder.decode(one).proba[resting].mean(axis=0) for one in (run, shifted))
    assert np.abs(after - before).max() > 0.1
    assert scored(decoder, shifted).useful > 0.7


def test_holding_repeats_a_command_while_its_task_lasts(calibration, decoder):
    run = person(3, task_duration=10)
    held = SelfPacedDecoder(hold=True, refractory=0).fit(calibration)
    once, repeated = scored(decoder, run), scored(held, run)
    assert repeated.right_commands > 10 * repeated.trials > 5 * once.right_commands
    assert repeated.hits >= once.hits


def test_dwell_and_refractory_keep_their_meaning(calibration):
    run, decoder = person(3, task_duration=10), SelfPacedDecoder(hold=True).fit(calibration)
    quick = scored(decoder, run).latency
    assert scored(decoder.set_params(dwell=2.0), run).latency >= quick + 1.5
    onsets = [e.onset for e in decoder.set_params(dwell=0.5, refractory=3).decode(run).events]
    assert np.diff(onsets).min() == pytest.approx(3.5)


def test_the_sweep_is_what_other_settings_give(calibration, decoder):
    run = person(3)
    swept = decoder.sweep_commands(decoder.decode(run))
    for rate in (0.1, 1, 4):
        assert (
            swept[rate] == SelfPacedDecoder(false_events=rate).fit(calibration).decode(run).events
        )
    assert len(swept[0.1]) < len(swept[4])
    result = evaluate(decoder, calibration, baselines=False)
    assert result.trade_off[1.0] == result.events
    assert result.trade_off[0.1].useful > result.trade_off[4.0].useful


@pytest.mark.parametrize("make", [SelfPacedDecoder, SelfPacedDecoder.as_published])
@pytest.mark.parametrize("axis", [("left", "right"), ("right", "left")])
def test_an_axis_is_a_joystick(calibration, make, axis, tmp_path):
    decoder, run = make(axis=axis).fit(calibration), person(3)
    bcimi.save(decoder, tmp_path / "m")
    control = bcimi.load(tmp_path / "m").decode(run).control
    codes = decoder.windows_.states(run, [axis[0], "rest", axis[1]])
    low, rest, high = (control[codes == c].mean() for c in range(3))
    assert low < -1 < -0.3 < rest < 0.3 < 1 < high
    assert decoder.class_order_ == [axis[0], "rest", axis[1]]


@pytest.mark.parametrize("axis", [("left", "up"), ("left", "rest"), ("left", "left"), "left"])
def test_an_axis_names_two_tasks(calibration, axis):
    with pytest.raises(ValueError, match="axis must name two of the tasks"):
        SelfPacedDecoder(axis=axis).fit(calibration)
