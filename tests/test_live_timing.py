"""Lost samples, late windows and failing electrodes, without a socket."""

import math
import sys
import time

import numpy as np
import pytest
from support import rng

import bcimi
from bcimi import live
from bcimi.cli.meter import Meter, say
from bcimi.live.quality import Failures
from bcimi.live.timing import PackageCounter, SampleClock, lost_by_time

K = np.arange(6000)
COUNTERS = {
    "Cyton": (K % 256, 1),
    "Daisy": (2 * K % 256, 1),
    "Muse": (K // 12 % 65536, 12),
    "Unicorn": (K + 10**6, 1),
    "Ganglion": (np.resize(np.r_[0, np.repeat(np.arange(101, 201), 2)], len(K)), 2),
}


@pytest.mark.parametrize("board", COUNTERS)
def test_a_counter_shows_lost_packages_and_nothing_else(board):
    (counts, size), kept = COUNTERS[board], np.ones(len(K), bool)
    for start, packages in ((1236, 1), (2424, 3), (2555, 9 * (size == 1))):
        start += board == "Ganglion"
        kept[start : start + packages * size] = False
    counter, lost = PackageCounter(250), []
    for rows in np.array_split(K[kept], 700):
        lost += counter.lost(1.0 * counts[rows], np.full(len(rows), 0.004), 0 * rows).tolist()
    assert lost == (np.diff(K[kept], prepend=-1) - 1).tolist()


def test_a_counter_that_stands_still_leaves_it_to_the_timestamps():
    counter, by_time = PackageCounter(250), np.array([0, 300, 0])
    assert all(counter.lost(np.zeros(3), np.zeros(3), by_time) is by_time for _ in range(99))


def test_a_burst_is_no_loss_but_a_pause_is():
    burst = 10.5 + 1e-5 * np.arange(125)
    assert not lost_by_time(burst, 10, 250, 0.25).any()
    assert lost_by_time(burst + 1, 10, 250, 0.25).tolist() == [250] + [0] * 124


def test_a_backlog_that_comes_in_pieces_keeps_its_age():
    clock = SampleClock(250, 5)
    for k in range(1, 200):
        assert 0 <= k / 50 + 0.01 - clock.add(5, k / 50 + rng(k).uniform(0, 0.01)) < 0.021
    assert [7.98 - clock.add(250, 7.98) for _ in range(4)] == pytest.approx([3, 2, 1, 0], abs=0.02)


class Kept(list):
    send = list.append


@pytest.fixture(scope="module")
def person(decoders, tmp_path_factory):
    """A model, and the 6 s up to just after its first command."""
    bcimi.save(decoders["self-paced"], model := tmp_path_factory.mktemp("live") / "m")
    run = bcimi.simulate(ch_names=decoders["self-paced"].ch_names_, erd=0.8, blinks=0)
    return model, run.crop(0, decoders["self-paced"].decode(run).events[0].onset + 0.1)


def source_of(run, age):
    class Source:
        def chunks(self, stop):
            yield live.Chunk(run.data, 160, run.ch_names, time.perf_counter() - age)

    return Source()


@pytest.mark.parametrize(("age", "max_lag", "commands"), [(5, 1, 0), (5, 60, 1), (5, math.inf, 1)])
def test_an_old_window_has_its_age_and_raises_no_command(person, age, max_lag, commands):
    live.run(person[0], source_of(person[1], age), [kept := Kept()], max_lag=max_lag)
    assert sum(bool(update.row["event"]) for update in kept) == commands
    assert min(update.lag for update in kept[:-1]) >= age
    if not commands:
        assert {(u.row["valid"], u.row["control"], u.row["p(rest)"]) for u in kept} == {(0, 0, 1)}
        assert kept[0].fault == "the window came too late"


def test_a_slow_output_gets_no_old_command_after_the_source_has_ended(person):
    class Slow(Kept):
        def send(self, update):
            time.sleep(1.2 * (not self))
            self.append(update)

    live.run(person[0], source_of(person[1], 0), [slow := Slow()])
    assert len(slow) > 2
    assert not any(update.row["valid"] or update.row["event"] for update in slow[1:])


def test_an_input_can_be_skipped_on_the_command_line(refused, person):
    assert "need a BrainFlow board" in refused(
        "live", person[0], "--channels", "-,-,C3", "--port", 1
    )


def test_datagrams_carry_the_fault_and_the_bad_channels():
    from pythonosc.osc_message import OscMessage

    update = live.Update({"valid": False, "event": ""}, 0, 0, ("C3", "Cz"), "a channel is stuck")
    udp, osc = (
        object.__new__(kind)._datagrams(update) for kind in (live.UDPOutput, live.OSCOutput)
    )
    assert b'"fault": "a channel is stuck", "bad_channels": ["C3", "Cz"]' in udp[0]
    messages = {message.address: message.params for message in map(OscMessage, osc)}
    assert (messages["/bcimi/fault"], messages["/bcimi/bad"]) == (["a channel is stuck"], ["C3,Cz"])


def test_an_electrode_that_goes_bad_and_stays_so_is_named_once(caplog):
    def verdicts(*states):
        return [{"name": n, "state": s} for n, s in zip(("C3", "Cz", "C4"), states, strict=True)]

    failures = Failures(verdicts("good", "good", "noisy"))
    for t in np.arange(0, 20, 0.25):
        failures.update(
            verdicts("flat" if t > 9 else "good", "noisy" if t % 5 < 3 else "good", "noisy"), t
        )
        assert failures.failing == ({"C3": "flat"} if t > 13 else {})
    assert caplog.messages == ["C3 has gone bad (flat); pause with Space, and check it"]


def test_the_meter_writes_no_escape_code_to_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    Meter().send(live.Update({"control": 1.0, "event": ""}, 0, 0))
    say("news")
    printed = capsys.readouterr().err
    assert "\x1b" not in printed
    assert ["level" in printed, printed.rpartition("\r")[2]] == [True, "bcimi: news\n"]
