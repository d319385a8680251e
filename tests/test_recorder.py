"""Cues, the clock and the growing file, without a page."""

import errno
import io
from collections import Counter
from itertools import groupby

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import rng

import bcimi
from bcimi.engine.decoding import Event
from bcimi.live import Chunk, Task, fif
from bcimi.live.cues import Cues
from bcimi.live.quality import judge
from bcimi.live.recorder import Recorder
from bcimi.live.timing import SampleClock


def play(task, interrupt=()):
    """Be a page that draws at once, and pauses at those ticks. Return the marks."""
    marks = []

    def mark(label, moment, void):
        marks[-1:] = [(void or name, at) for name, at in marks[-1:]]
        marks.append((label, moment))

    cues, tick = Cues(task, mark), 0
    while cues.phase != "done":
        moment, tick = tick / 20, tick + 1
        cues.start(moment)
        cues.drawn(cues.number, moment)
        cues.pause("", moment) if tick in interrupt else cues.tick(moment)
    return marks


@pytest.mark.parametrize("trials", [1, 7, 20])
@pytest.mark.parametrize("interrupt", [(), range(130, 900, 170)])
def test_cues_are_balanced_however_they_are_interrupted(trials, interrupt):
    marks = play(Task(["a", "b", "c"], trials, random_state=0), interrupt)
    counts = Counter(label for label, _ in marks)
    assert [counts[label] for label in "abc"] == [trials] * 3
    assert bool(counts["BAD_interrupted"]) == bool(interrupt)


def test_the_order_is_random_and_the_rests_irregular():
    labels, times = zip(*play(Task(["a", "b"], random_state=0)), strict=True)
    lengths = np.diff(times)
    assert_allclose(lengths[1::2], 4, atol=0.11)
    assert 4 <= lengths[::2].min() < 4.5 < 6.5 < lengths[::2].max() <= 7.11
    assert 1 < max(len(list(run)) for _, run in groupby(labels[1::2])) <= 4
    assert labels != tuple(label for label, _ in play(Task(["a", "b"], random_state=1)))


def test_a_cue_that_is_never_drawn_pauses_the_task():
    cues = Cues(Task(["a"]), lambda *_: None)
    cues.start(0)
    cues.tick(10)
    assert (cues.phase, cues.done) == ("paused", 0)


@pytest.mark.parametrize("rate", [249, 250, 251])
def test_the_clock_sees_through_bursts_and_drift(rate):
    clock, delays = SampleClock(250, 2.0), rng().exponential(0.03, 6000)
    for k, delay in enumerate(delays, 1):
        clock.add(25, 7 + (25 * k - 1) / rate + delay, False)
    assert clock.seconds(7 + 149_000 / rate) == pytest.approx(149_000 / 250, abs=0.02)


def test_the_file_opens_after_every_write(tmp_path, monkeypatch):
    class Watched(io.BytesIO):
        def write(self, content):
            count = super().write(content[: max(4, len(content) * 3 // 4)])
            states.append(self.getvalue())
            return count

        def fileno(self):
            return 0

    monkeypatch.setattr(fif.os, "fsync", lambda _: None)
    states, x, names = [], rng().normal(size=(2, 300)), ["C3", "a name of over fifteen letters"]
    file = fif.GrowingFif(Watched(), names, 100, 1.7e9)
    file.append(x[:, :100], [])
    del states[:-1]
    file.append(x[:, 100:130], [Event(0.5, 0.25, "é:&amp;手")])
    file.append(x[:, 130:], [Event(k / 100, 0.25, "many") for k in range(200)])
    found = []
    for state in states:
        (tmp_path / "a_raw.fif").write_bytes(state)
        raw = mne.io.read_raw(tmp_path / "a_raw.fif", verbose="warning")
        assert raw.ch_names == names
        assert_allclose(raw.get_data(units="uV"), x[:, : raw.n_times], rtol=1e-6)
        found.append((raw.n_times, *set(raw.annotations.description)))
    assert list(dict.fromkeys(found)) == [(100,), (130, "é:&amp;手"), (300, "many")]


def recorded(path, run, lead=0):
    """Write a run as `record` would have, after so many seconds of loose electrodes."""
    x = np.hstack([np.zeros((len(run.data), 160 * lead)), run.data])
    x[0, : 160 * lead] = 1e4 * rng().normal(size=160 * lead)
    with Recorder(path) as recorder:
        recorder.add(Chunk(x, 160, run.ch_names, taken=(x.shape[1] - 1) / 160))
        recorder.mark("", lead)
        for onset, duration, label in run.events:
            recorder.mark(label, lead + onset)
            recorder.mark("", lead + onset + duration)
    return path


@pytest.mark.parametrize("decoder", ["self-paced", "cued", "switch"])
def test_calibrate_takes_a_recording_without_options(cli, runs, tmp_path, decoder):
    path = recorded(tmp_path / "day1_raw.fif", runs[0], lead=200)
    status, out, err = cli(
        "calibrate", path, "--decoder", decoder, "--no-score", "--out", tmp_path / "m"
    )
    assert (status, err) == (0, ""), err
    assert "left (6), right (7)" in out
    assert bcimi.load(tmp_path / "m").bad_channels_ == []


def test_the_time_before_the_start_spoils_no_electrode(runs, tmp_path):
    run = bcimi.read(recorded(tmp_path / "day1_raw.fif", runs[0], lead=200))
    assert_allclose(
        [e.onset - 200 for e in run.events], [e.onset for e in runs[0].events], atol=1e-4
    )
    assert bcimi.SelfPacedDecoder().fit(run).bad_channels_ == []


def test_a_recording_without_trials_says_so(refused, runs, tmp_path):
    path = recorded(tmp_path / "day1_raw.fif", runs[0]._with(events=()))
    assert "press Start" in refused("calibrate", path, "--out", tmp_path / "m")


def test_no_file_is_overwritten_or_left_empty(refused, files, tmp_path):
    (path := tmp_path / "day1.fif").write_text("mine")
    assert "exists already" in refused("record", "--file", files[0], "--out", path)
    assert path.read_text() == "mine"
    assert "end its name in .fif" in refused(
        "record", "--file", files[0], "--out", tmp_path / "a.edf"
    )
    with Recorder(tmp_path / "b.fif"):
        pass
    assert list(tmp_path.iterdir()) == [path]


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(fif.os, "fsync", full)
    with pytest.raises(OSError, match="No space"), Recorder(tmp_path / "a.fif") as recorder:
        recorder.add(Chunk(np.ones((1, 9)), 100, ["C3"]))


def test_a_source_that_changes_ends_the_recording_whole(tmp_path):
    def record():
        with Recorder(tmp_path / "a.fif") as recorder:
            for names, restarts in ((["C3"], False), (["C3"], True), (["C4"], True)):
                recorder.add(Chunk(rng().normal(0, 9, (1, 50)), 100, names, restarts=restarts))

    with pytest.raises(ValueError, match="channels changed"):
        record()
    run = bcimi.read(tmp_path / "a.fif")
    assert run.duration == 1
    assert (0.5, 0) in run.bad


def test_each_fault_of_an_electrode_is_named():
    x, t = rng().normal(0, 15, (6, 500)), np.arange(500) / 250
    x[0] += 4e4 + 900 * t
    x[1], x[2, :99], x[3] = 187_500, np.nan, 20 * x[3]
    x[4:] += 60 * np.sin(2 * np.pi * np.outer([50, 60], t))
    states, rms = judge(x, 250)
    assert states == ["good", "flat", "missing", "noisy", "mains hum", "mains hum"]
    assert rms[0] == pytest.approx(15 * np.sqrt(35 / 125), rel=0.25)


@pytest.mark.parametrize(
    "settings",
    [{"classes": c} for c in (["a", "a"], ["rest"], ["BAD_x"], [" "], "left", [])]
    + [{"trials": 0}, {"duration": np.nan}, {"rest": (5, 4)}, {"rest": 4}],
)
def test_a_bad_task_is_refused(settings):
    with pytest.raises(ValueError, match=r"must|cannot"):
        Task(**settings)


def test_any_channel_name_is_recorded(tmp_path):
    names = ["Électrode 1", "电极", "C3", "a very long name & more: é"]
    with Recorder(tmp_path / "a.fif") as recorder:
        recorder.add(Chunk(rng().normal(0, 20, (4, 500)), 250, names))
    assert bcimi.read(tmp_path / "a.fif").ch_names == names


def test_a_disk_that_is_full_already_leaves_no_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("bcimi.live.fif.GrowingFif._write", full)
    with (
        pytest.raises(OSError, match="nothing was recorded"),
        Recorder(tmp_path / "a.fif") as recorder,
    ):
        recorder.add(Chunk(rng().normal(0, 20, (1, 500)), 250, ["C3"]))
    assert not list(tmp_path.iterdir())
