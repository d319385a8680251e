"""The trainer, on recordings that it replays. test_training_live.py has it in a browser."""

import datetime
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import EIGHT, altered

import bcimi
from bcimi import live
from bcimi.live.training import journal
from bcimi.live.training.feed import Feed, Tape
from bcimi.live.training.progress import Trial, rise

pytestmark = pytest.mark.filterwarnings("ignore:.*seem to be swapped")
MODELS = Path(__file__).parent / "models"


def person(seed, duration=200, **options):
    settings = {"ch_names": EIGHT, "erd": 0.8, "sfreq": 100} | options
    return bcimi.simulate(duration=duration, random_state=seed, **settings)


def replay(run, path, **options):
    return live.train(live.FileSource(run, speed=math.inf), path, **options)


def sittings(path):
    return json.loads(journal.beside(path, ".json").read_text())["sittings"]


def joined(*runs):
    starts = np.cumsum([0, *(run.duration for run in runs)])
    events = [
        (t + at, *rest) for run, at in zip(runs, starts, strict=False) for t, *rest in run.events
    ]
    return altered(runs[0], data=np.hstack([run.data for run in runs]), events=events)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "me.bcimi"


@pytest.fixture
def on_day(monkeypatch):
    def choose(day):
        class Date(datetime.date):
            today = classmethod(lambda cls: cls(2030, 1, day))

        monkeypatch.setattr(journal, "datetime", type("Module", (), {"date": Date}))

    return choose


def test_a_person_who_improves_ends_with_a_rising_curve(path, on_day):
    for day, levels in enumerate([(0, 0.05), (0.2, 0.4), (0.6, 0.8)], 1):
        on_day(day)
        run = joined(*(person(10 * day + k, 150, erd=erd) for k, erd in enumerate(levels)))
        progress = replay(run, path, keep_tasks=True)
    trials = progress.to_dataframe()
    for name in ("direction", "caught"):
        assert (np.diff(trials.groupby("day")[name].mean()) > 0).all()
    assert trials.groupby(["day", "run"]).ngroups == 6
    assert progress.classes == ["left", "right"]
    assert "direction has risen" in str(progress)
    page = journal.beside(path, ".html").read_text()
    assert all(f"2030-01-0{day}" in page for day in (1, 2, 3))
    assert page.count("<img") == 2


@pytest.mark.parametrize("seed", [1, 2])
def test_a_person_without_a_signal_is_told_so(path, seed):
    progress = replay(person(seed, 400, erd=0, subject=seed), path)
    trials, (headline, table, *_) = progress.to_dataframe(), str(progress).split("\n\n")
    assert progress.classes == []
    assert headline.startswith("No control was found: the scores are no better than chance")
    assert "*" not in table
    assert "risen" not in str(progress)
    assert max(trials.direction.mean(), trials.detected.mean()) < 0.7


def test_a_trend_needs_the_same_number_of_commands():
    flat = [Trial(1, "a", 0, 0, 2 + (k < 60), k % (2 + (k < 60)) == 0) for k in range(120)]
    rising = [Trial(1, "a", 0, 0, 2, k > 30 or k % 2 == 0) for k in range(60)]
    assert rise(flat, "direction") > 0.3
    assert rise(rising, "direction") < 0.001


def test_a_trial_is_scored_before_the_decoder_sees_it(tmp_path):
    run = person(1, 130, erd=0.3)
    usual = replay(run, tmp_path / "a").to_dataframe()
    assert (usual.learned <= usual.index).all()
    assert (usual.learned == usual.index)[usual.commands > 0].all()
    for k in (5, 11):  # under the other name, the bar that was right is wrong
        other = {"left": "right", "right": "left"}[run.events[k].label]
        events = [e._replace(label=other) if j == k else e for j, e in enumerate(run.events)]
        changed = replay(altered(run, events=events), tmp_path / f"b{k}").to_dataframe()
        assert changed.direction[:k].equals(usual.direction[:k])
        assert changed.direction[k] == 1 - usual.direction[k]
        assert changed.detected[k] == usual.detected[k]


def test_real_runs_give_the_model_that_calibrate_does(cli, data, path, tmp_path):
    *files, test = (data / "physionet" / f"S002R{run:02}.edf" for run in (4, 8, 12))
    reading = "--events", "T1=left,T2=right", "--channels", ",".join(EIGHT)
    for file in files:
        status, out, _ = cli(
            "train", "--file", file, "--speed", "inf", *reading, "--out", path, "--keep-tasks"
        )
        assert status == 0
    assert "all      30" in out
    assert cli("calibrate", *files, *reading, "--no-score", "--out", tmp_path / "a")[0] == 0
    assert cli("calibrate", *tmp_path.glob("*.fif"), "--no-score", "--out", tmp_path / "b")[0] == 0
    test = bcimi.read(test, events={"T1": "left", "T2": "right"})
    ours, *others = (bcimi.load(own).score(test) for own in (path, tmp_path / "a", tmp_path / "b"))
    assert ours > 0.75
    assert np.abs(np.subtract(others, ours)).max() < 0.02


def test_tasks_that_are_alike_become_one_command_and_can_part_again(path, on_day, caplog):
    caplog.set_level("INFO")
    run = person(1, 400, classes=["right"])
    alike = [e._replace(label=("left", "right")[k // 2 % 2]) for k, e in enumerate(run.events)]
    on_day(1)
    progress = replay(altered(run, events=alike), path)
    assert progress.classes == ["task"]
    assert str(progress).startswith("One command works: any of left, right")
    assert "any of them gives one command" in caplog.text
    assert bcimi.load(path).classes_.tolist() == ["rest", "task"]
    assert np.isnan(progress.to_dataframe().direction.iloc[-1])
    on_day(2)
    assert replay(person(2, 300), path).classes == ["left", "right"]
    assert bcimi.load(path).classes_.tolist() == ["left", "rest", "right"]


def test_of_three_tasks_a_pair_that_can_be_told_apart_is_kept(path, caplog):
    caplog.set_level("INFO")
    run = person(1, 640)
    names = iter(["right", "tongue"] * 99)
    events = [e._replace(label=next(names)) if e.label == "right" else e for e in run.events]
    progress = replay(altered(run, events=events), path)
    assert progress.classes in (["left", "right"], ["left", "tongue"])
    assert "leaving out" in caplog.text
    assert sorted({*bcimi.load(path).classes_} - {"rest"}) == progress.classes


def test_a_task_that_the_prior_lacks_gets_feedback_once_it_is_learned(path):
    trials = replay(person(1, 220, classes=["left", "right", "feet"]), path).to_dataframe()
    assert trials.commands.drop_duplicates().tolist() == [0, 2, 3]
    assert trials[trials.label == "feet"].direction.dropna().tolist()[-2:] == [1, 1]


def test_channels_without_places_train_without_a_starter(path, caplog):
    run = altered(person(1), ch_names=[f"ch{k}" for k in range(8)])
    assert replay(run, path).to_dataframe().direction.tolist()[-5:] == [1] * 5
    assert caplog.text.count("no feedback until it has learned") == 1


def test_the_uncued_stretch_counts_false_commands_and_sets_the_threshold(tmp_path):
    cued = person(1)
    cued = cued.crop(0, sum(cued.events[-2][:2]) + 2)
    restless = altered(person(2, 150), events=())  # whose tasks are now false commands
    run = joined(cued, restless)
    replay(run, tmp_path / "a", uncued=0)
    assert "The threshold was then set there" in str(replay(run, tmp_path / "b", sensitivity=0.5))
    (sitting,), decoder = sittings(tmp_path / "b"), bcimi.load(tmp_path / "b")
    assert sittings(tmp_path / "a")[0]["uncued"] is None
    assert sitting["uncued"]["false_commands"] >= 10
    assert len(decoder.decode(restless).events) <= 2
    assert decoder.false_events == 0.5
    assert decoder.threshold_ == decoder._model.stage("events")["threshold"]
    assert decoder._model.sensitivity == pytest.approx(0.5)


def test_it_goes_on_from_another_model_and_keeps_that(path, tmp_path, on_day):
    on_day(1)
    replay(person(1, 100), first := tmp_path / "first.bcimi")
    before = first.read_bytes()
    on_day(2)
    trials = replay(person(2, 60, sfreq=250), path, start=first).to_dataframe()
    today = trials[trials.day == "2030-01-02"]
    assert len(today) < len(trials)
    assert today.direction.tolist() == [1] * len(today)
    assert first.read_bytes() == before == (tmp_path / "me-training-01.bcimi").read_bytes()
    assert bcimi.load(path).sfreq_ == 100
    again = replay(person(3, 60, sfreq=250), path, start=first).to_dataframe()
    assert again.learned[len(trials)] == len(today)


def test_a_model_of_an_earlier_release_trains_on(path):
    shutil.copy(MODELS / "v2-self-paced.bcimi", path)
    old = bcimi.load(path)
    own = {"ch_names": old.ch_names_, "sfreq": old.sfreq_}
    run = joined(person(1, 90, **own), person(2, 60, classes=(), **own))
    assert replay(run, path, start=path).to_dataframe().commands.tolist()[0] == 2
    bcimi.load_stream(path).set_sensitivity(2)


def test_a_model_that_was_replaced_is_kept_and_gone_on_from(path):
    replay(person(1, 60), path)
    bcimi.save(bcimi.SelfPacedDecoder(window=1.5).fit(person(2)), path)
    theirs = path.read_bytes()
    replay(person(3, 60), path)
    assert path.with_name("me-training-02.bcimi").read_bytes() == theirs
    assert bcimi.load(path).window == 1.5


def test_a_source_that_fails_loses_no_trial(path):
    run = person(1)

    class Failing(live.FileSource):
        def chunks(self, stop):
            yield from live.FileSource(run.crop(0, run.events[9].onset + 2), speed=math.inf).chunks(
                stop
            )
            raise OSError("unplugged")

    with pytest.raises(OSError, match="unplugged"):
        live.train(Failing(run), path)
    assert len(sittings(path)[0]["trials"]) == 9
    assert journal.beside(path, ".html").is_file()
    assert replay(person(2, 30), path).to_dataframe().learned[9] >= 9


@pytest.mark.parametrize("events", [[(0, 4, "left"), (4, 4, "right")], [(1, 30, "left")]])
def test_too_little_to_learn_from_is_no_error(path, events):
    assert "so few trials" in str(replay(altered(person(1, 12), events=events), path))
    assert not path.exists()


def test_a_new_decoder_joins_the_stream_without_a_gap():
    run, tape = person(2), Tape(100, EIGHT)
    decoder = bcimi.SelfPacedDecoder().fit(person(1))
    tape.add(run.data[:, :9_033])
    feed = Feed(decoder, tape, 0, adapt=False)
    tape.add(run.data[:, 9_033:])
    windows, whole = feed.advance(), decoder.decode(run)
    assert np.allclose([window.time for window in windows], whole.times[whole.times > 90.33])
    assert np.allclose(
        [window.proba for window in windows], whole.proba[-len(windows) :], atol=0.02
    )


def test_mistakes_are_named_and_lose_nothing(cli, path, tmp_path):
    run = person(1, 40)
    bcimi.save(bcimi.SelfPacedDecoder().fit(person(2)), theirs := tmp_path / "theirs.bcimi")
    before = theirs.read_bytes()
    with pytest.raises(ValueError, match="exists already; go on from it with --from"):
        replay(run, theirs)
    with pytest.raises(ValueError, match="only a default self-paced"):
        replay(run, path, start=MODELS / "v2-cursor.bcimi")
    with pytest.raises(ValueError, match="lacks"):
        replay(run.pick(["C3", "C4"]), path, start=theirs)
    with pytest.raises(ValueError, match="needs events that last"):
        replay(altered(run, events=()), path)
    for option in ({"runs": 0}, {"baseline": 5}, {"uncued": -1}, {"sensitivity": -1}):
        with pytest.raises(ValueError, match="must be"):
            replay(run, path, **option)
    assert cli("train", "--board", "simulated", "--classes", "left,nose", "--out", path)[0] == 2
    assert list(tmp_path.iterdir()) == [theirs]
    assert theirs.read_bytes() == before

    replay(run, path)
    files = {own: own.read_bytes() for own in tmp_path.iterdir()}
    with pytest.raises(ValueError, match="has a training of its own"):
        replay(run, path, start=theirs)
    with pytest.raises(ValueError, match="rate or channels are not those of today's"):
        replay(run.pick(["C3", "C4"]), path)
    assert {own: own.read_bytes() for own in tmp_path.iterdir()} == files


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "upgrade bcimi"),
        ('"run": 1', '"run": "1"', "is damaged"),
        ('"me-training-01.fif"', '"../other.fif"', "another folder"),
        ('"sittings"', '"sitting', "is damaged"),
    ],
)
def test_a_damaged_journal_is_refused(path, old, new, message):
    text = (MODELS / "training-v1.json").read_text()
    journal.beside(path, ".json").write_text(text.replace(old, new))
    with pytest.raises(ValueError, match=message):
        replay(person(1, 40), path)


def test_a_journal_of_version_1_opens(path):
    shutil.copy(MODELS / "training-v1.json", journal.beside(path, ".json"))
    trials = replay(person(1, 40), path).to_dataframe()
    assert trials.file.unique().tolist() == ["me-training-01.fif", "me-training-02.fif"]
    assert trials.direction[:12].sum() == 12
