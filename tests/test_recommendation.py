"""Which commands a person is told to use."""

import json
import re

import pytest
from support import EIGHT, altered, rng

import bcimi
from bcimi import SelfPacedDecoder, evaluate
from bcimi.metrics import score_events


def runs_of(subject=0, duration=200, **options):
    settings = {"ch_names": EIGHT, "erd": 0.7, "sfreq": 100, "subject": subject} | options
    return [
        bcimi.simulate(duration=duration, random_state=3 * subject + k, **settings)
        for k in range(3)
    ]


def confused(runs, label, names):
    """Give one task's trials some names at random."""
    random = rng()

    def named(onset, duration, old):
        return onset, duration, random.choice(names) if old == label else old

    return [altered(run, events=[named(*event) for event in run.events]) for run in runs]


def recommended(runs, decoder=None, **options):
    return evaluate(decoder or SelfPacedDecoder(), runs, baselines=False, **options).recommendation


def test_tasks_that_differ_are_all_recommended():
    result = evaluate(SelfPacedDecoder(), runs_of(), baselines=False)
    assert result.recommendation.classes == ["left", "right"]
    assert result.recommendation.events == result.events


def test_tasks_that_look_alike_become_one_command_which_is_scored_held_out():
    runs = confused(runs_of(classes=["left"]), "left", ["a", "b"])
    found = recommended(runs)
    assert (found.classes, found.tasks) == (["task"], ["a", "b"])
    assert found.fold_classes == [["task"]] * 3
    assert "--one-command" in found.advice
    merged = list(map(found.relabel, runs))
    assert found.events == evaluate(SelfPacedDecoder(), merged, baselines=False).events
    assert min(found.events.caught, found.events.useful) > 0.7


def test_of_three_tasks_a_pair_that_differs_is_chosen():
    runs = confused(runs_of(duration=400), "right", ["right", "other"])
    found = recommended(runs)
    assert found.classes in (["left", "other"], ["left", "right"])
    first, second, test = map(found.relabel, runs)
    said = SelfPacedDecoder().fit([first, second]).decode(test).events
    assert score_events(test.events, said, test.duration, ignore=test.bad).useful > 0.7


@pytest.mark.parametrize("subject", range(6))
def test_people_without_a_signal_get_nothing_but_advice(subject):
    runs = runs_of(subject, erd=0)
    found = recommended(runs)
    assert (found.classes, found.events.commands) == ([], 0)
    with pytest.raises(ValueError, match=r"no command is recommended.*electrodes"):
        found.relabel(runs[0])


def test_a_choice_does_not_see_its_test_run():
    *train, test = runs_of()
    found = recommended(train, test=altered(runs_of(erd=0)[2], events=test.events))
    assert found.classes == ["left", "right"]
    assert found.events.caught < 0.2
    assert recommended(runs_of(erd=0)[:2], test=test).classes == []


def test_each_fold_counts_once_where_the_choices_differ():
    *runs, last = map(altered, runs_of(duration=120))  # all have the same name
    other = {"left": "right", "right": "left"}
    runs.append(altered(last, events=[(t, d, other[label]) for t, d, label in last.events]))
    found = recommended(runs)
    assert len({tuple(own) for own in found.fold_classes}) > 1
    chosen = [run for run, own in zip(runs, found.fold_classes, strict=True) if own]
    assert found.events.trials == sum(len(run.events) for run in chosen)


def test_a_decoder_without_held_out_probabilities_has_none():
    assert recommended(runs_of(), SelfPacedDecoder.as_published()) is None
    assert recommended(runs_of(), bcimi.EntropySwitch()) is None


def test_the_commands_and_the_report_open_with_it(cli, tmp_path):
    runs, files = confused(runs_of(classes=["left"]), "left", ["a", "b"]), []
    for k, run in enumerate(runs):
        files.append(tmp_path / f"{k}_raw.fif")
        run.to_mne().save(files[-1], verbose="error")
    given, model, page = (*files, "--events", "a,b"), tmp_path / "m.bcimi", tmp_path / "r.html"
    assert "Calibrate with --one-command" in " ".join(
        cli("calibrate", *given, "--out", model)[1].split()
    )
    record = json.loads(cli("evaluate", *given, "--json", "--report", page)[1])
    assert record["recommendation"]["classes"] == ["task"]
    opening = r"</h1>\s*<p>Origin: [^<]*</p>\s*<p>Recommendation: Use any task as one"
    assert re.search(opening, page.read_text())

    out = cli("calibrate", *given, "--one-command", "--out", model)[1]
    assert "Use this one command" in " ".join(out.split())
    assert bcimi.load_stream(model).classes == ["rest", "task"]
    assert "caught" in cli("decode", model, files[0], "--events", "a,b")[2]
