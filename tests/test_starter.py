"""A decoder from a minute of unlabelled signal."""

from copy import copy

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import EIGHT, altered, assert_same_decoding, printed_decoding, rng
from support import run as run_program

import bcimi
from bcimi import starter
from bcimi.metrics import score_events


def person(seed, duration=300, **options):
    settings = {"ch_names": EIGHT, "erd": 0.8} | options
    return bcimi.simulate(duration=duration, random_state=seed, **settings)


def resting(seed=0, duration=60, **options):
    return person(seed, duration, classes=(), **options)


def scored(decoder, run, **options):
    return score_events(run.events, decoder.decode(run, **options).events, run.duration)


@pytest.fixture(scope="module")
def decoder():
    return starter(resting())


@pytest.mark.parametrize(
    "options", [{}, {"sfreq": 250}, {"sfreq": 80}, {"ch_names": EIGHT[::-1]}], ids=str
)
def test_it_gives_commands_without_a_label(options):
    decoder, run = starter(resting(**options)), person(1, 600, **options)
    assert decoder.classes_.tolist() == ["left", "rest", "right"]
    assert decoder.score(run) > 0.75
    found = scored(decoder, run)
    assert found.caught > 0.3
    assert found.useful > 0.7


def test_two_electrodes_suffice():
    pair = {"ch_names": ["C4", "C3"]}
    assert starter(resting(**pair)).score(person(1, **pair)) > 0.75


def test_one_class_stands_for_any_task():
    decoder, run = starter(resting(), classes=["task"]), person(1, 600)
    found = scored(decoder, altered(run, events=[(t, d, "task") for t, d, _ in run.events]))
    assert found.caught > 0.3
    assert found.useful > 0.7
    assert decoder.partial_fit(run).score(person(2)) > 0.8


def test_false_commands_follow_the_setting():
    def rate(wanted):
        each = (
            scored(
                starter(resting(subject=k), false_events=wanted), resting(1, 900, subject=k)
            ).false_per_minute
            for k in range(6)
        )
        return np.mean(list(each))

    assert rate(0.25) < 0.6 < rate(1) < 1.6 < rate(3)


def test_events_and_other_channels_are_ignored():
    run, test = bcimi.simulate(duration=60), bcimi.simulate(random_state=1)
    decoder = starter(run)
    assert {name.rstrip("z123456") for name in decoder.ch_names_} == {"FC", "C", "CP"}
    far = ~np.isin(run.ch_names, decoder.ch_names_)
    other = altered(run, data=run.data + far[:, None] * rng().normal(0, 50, run.data.shape))
    same = starter(altered(other, events=()))
    assert_array_equal(same.decode(test).proba, decoder.decode(test).proba)


def test_it_saves_and_runs_from_c(decoder, program, tmp_path):
    run, model = person(1, 120), tmp_path / "m.bcimi"
    bcimi.save(decoder, model)
    expected = decoder.decode(run)
    assert expected.events
    assert_same_decoding(bcimi.load(model).decode(run), expected)
    x = run.pick(decoder.ch_names_).data.astype(np.float32)
    x.T.tofile(tmp_path / "samples")
    printed, expected = (
        run_program(*program, model, tmp_path / "samples"),
        decoder.stream().process(x),
    )
    assert_same_decoding(printed_decoding(printed, expected), expected)


def test_it_adapts_to_changed_gains(decoder):
    run = person(1, 600)
    changed = altered(run, data=run.data * np.linspace(0.5, 1.5, 8)[:, None])
    wanted = decoder.decode(run).proba
    fixed, adapting = (
        np.abs(decoder.decode(changed, adapt=adapt).proba - wanted).mean()
        for adapt in (False, True)
    )
    assert adapting < fixed / 2


def test_updates_bring_a_loaded_one_to_a_full_calibration(tmp_path):
    first, second, test = (person(seed, erd=0.45) for seed in (1, 2, 3))
    bcimi.save(starter(resting()), tmp_path / "m")
    decoder = bcimi.load(tmp_path / "m")
    updated = copy(decoder).partial_fit([first, second])
    best = bcimi.SelfPacedDecoder().fit([first, second])
    assert updated.score(test) > max(decoder.score(test) + 0.03, best.score(test) - 0.02)
    assert scored(updated, test).hits >= 0.8 * scored(best, test).hits


def test_labels_overturn_a_start_that_does_not_suit(decoder):
    def crossed(run):
        other = {"left": "right", "right": "left"}
        return altered(run, events=[(t, d, other[label]) for t, d, label in run.events])

    assert copy(decoder).partial_fit(crossed(person(1))).score(crossed(person(2))) > 0.9


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        (lambda: resting(duration=10), {}, "needs 20 s of signal, but has 10"),
        (lambda: resting(ch_names=["C3", "Oz"]), {}, "two electrodes over the motor cortex"),
        (lambda: altered(resting(), ch_names=list("abcdefgh")), {}, "name the channels"),
        (resting, {"classes": ["left", "feet"]}, "among the prior's left, right"),
        (resting, {"classes": ["left", "left"]}, "among the prior's"),
        (resting, {"classes": []}, "among the prior's"),
        (resting, {"prior": None}, "needs a prior"),
        (resting, {"bands": [(2, 7)]}, "fits its classes, channels and bands"),
        (lambda: altered(resting(), data=np.zeros((8, 9600))), {}, "(?i)flat|no signal|constant"),
    ],
)
def test_what_it_cannot_start_from_is_named(run, options, message):
    with pytest.raises(ValueError, match=message):
        starter(run(), **options)


@pytest.mark.parametrize(
    ("flags", "classes"), [((), ["left", "rest", "right"]), (("--one-command",), ["rest", "task"])]
)
def test_the_command_starts_and_then_updates(cli, refused, files, tmp_path, flags, classes):
    path, model = tmp_path / "rest_raw.fif", tmp_path / "m.bcimi"
    resting().to_mne().save(path, verbose="error")
    status, out, err = cli("calibrate", path, "--starter", *flags, "--out", model)
    assert status == 0, err
    assert "from 60 s without labels" in out
    assert bcimi.load_stream(model).classes == classes
    update = "calibrate", files[0], "--events", "left,right", "--update", model, "--out", model
    assert "takes no --update" in refused(*update, "--starter")
    assert cli(*update)[0] == 0
    assert bcimi.load_stream(model).classes == classes
