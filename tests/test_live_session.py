"""Sources, the decoder and outputs in one process, without a socket."""

import csv
import json
import math
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import run as run_program

import bcimi
from bcimi import live
from bcimi.cli.meter import Meter
from bcimi.live.feedback import Feedback


class Kept(list):
    send = list.append


@pytest.fixture
def model(decoders, tmp_path):
    bcimi.save(decoders["self-paced"], tmp_path / "m")
    return tmp_path / "m"


def test_json_lines_are_the_rows_of_the_csv(cli, model, files):
    expected = list(csv.DictReader(cli("decode", model, files[1])[1].splitlines()))
    status, out, _ = cli("live", model, "--file", files[1], "--speed", "inf", "--json")
    *rows, last = map(json.loads, out.splitlines())
    assert (status, last["valid"], last["event"]) == (0, False, "")
    assert [list(row) for row in rows] == [list(row) for row in expected]
    for row, other in zip(rows, expected, strict=True):
        assert row.pop("event") == other.pop("event")
        assert_allclose(list(row.values()), list(map(float, other.values())), atol=1e-12)


@pytest.mark.parametrize("kind", ["self-paced", "cursor"])
def test_a_stalled_source_gives_invalid_and_neutral_updates(decoders, tmp_path, kind):
    decoder, kept, stalled = decoders[kind], Kept(), threading.Event()
    run = bcimi.simulate_cursor(n_trials=2) if kind == "cursor" else bcimi.simulate(duration=10)
    bcimi.save(decoder, tmp_path / "m")

    class Source:
        def chunks(self, stop):
            for half in np.array_split(run.data, 2, axis=1):
                yield live.Chunk(half, run.sfreq, run.ch_names)
                stalled.wait(60)

    class Alarm:
        def send(self, update):
            if "no signal" in update.fault:
                stalled.set()

    live.run(tmp_path / "m", Source(), [kept, Alarm()], max_lag=math.inf)
    silent = [update.row for update in kept[:-1] if "no signal" in update.fault]
    assert silent
    for row in silent:
        assert not any(v for key, v in row.items() if key not in ("time", "p(rest)"))
    rows = [update.row["valid"] for update in kept if "no signal" not in update.fault]
    assert rows == decoder.decode(run).valid.tolist()


def test_a_blocked_output_holds_up_no_other(model, runs):
    kept, release = Kept(), threading.Event()

    class Blocked:
        def send(self, update):
            release.wait(120)

    live.run(model, live.FileSource(runs[1], speed=math.inf), [Blocked(), kept])
    release.set()
    assert len(kept) == len(bcimi.load(model).decode(runs[1])) + 1


def test_an_outputs_error_ends_the_run_and_the_others_hear_of_it(model, runs):
    class Broken:
        def send(self, update):
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        live.run(model, live.FileSource(runs[1], speed=20), [Broken(), kept := Kept()])
    assert not kept[-1].row["valid"]
    assert kept[-1].row["time"] < 100


def test_a_fast_replay_has_no_negative_lag(model, runs):
    live.run(model, live.FileSource(runs[1].crop(0, 10), speed=30), [kept := Kept()])
    assert min(update.lag for update in kept) >= 0
    assert_allclose(np.diff([update.stamp for update in kept[:-1]]), 0.5)


def test_the_meter_says_why_a_window_is_invalid(model, runs, capsys):
    x = runs[1].data[:, :800].copy()
    x[:, 100:120] = np.nan
    live.run(model, live.FileSource(runs[1]._with(data=x), speed=math.inf), [Meter()])
    assert "invalid: samples are missing" in capsys.readouterr().err


def test_adaptation_outlasts_a_new_connection(model, runs):
    class Source:
        def chunks(self, stop):
            for _ in range(2):
                yield live.Chunk(0.5 * runs[1].data, 160, runs[1].ch_names, restarts=True)

    stream = bcimi.load_stream(model, ch_names=runs[1].ch_names, adapt=True)
    first = stream.process(0.5 * runs[1].data).control
    stream.save(model.with_name("later"))
    later = bcimi.load_stream(model.with_name("later"), ch_names=runs[1].ch_names, adapt=True)
    live.run(model, Source(), [kept := Kept()], adapt=True, max_lag=math.inf)
    got = [update.row["control"] for update in kept if "no signal" not in update.fault]
    assert_allclose(got, [*first, *later.process(0.5 * runs[1].data).control], atol=1e-9)


def test_a_target_is_judged_by_its_first_command(decoders):
    feedback = Feedback(decoders["self-paced"]._model)
    for start, commands in enumerate([["left", "right"], ["right", "left"], [], ["left"]]):
        feedback.begin("left", 10 * start, 4)
        for label in commands:
            feedback.add(live.Update({"time": 0, "event": label}, 0, 0), 10 * start + 2)
    feedback.abandon()
    assert feedback.score == {"hit": 1, "wrong": 1, "missed": 1}


def test_the_simulated_person_obeys():
    person = live.SimulatedPerson(random_state=0)
    sizes = []
    for label in ("", "left", "right"):
        person.obey(label)
        band = bcimi.FilterBank.from_bands(250, [8, 30]).process(person._samples(10_000))[0]
        sizes.append(band[[2, 4]].std(axis=1))  # C3 and C4
    assert ((np.array(sizes[1:]) / sizes[0] < 0.6) == [[False, True], [True, False]]).all()
    with pytest.raises(ValueError, match="knows left, right, feet"):
        person.obey("tongue")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--udp", "9000"], "HOST:PORT"),
        (["--osc", "localhost:99999"], "HOST:PORT"),
        (["--out", "a.fif"], "add --show"),
        (["--port", "COM3"], "need a BrainFlow board"),
        (["--show", "--classes", "feet"], "the model knows left, right"),
        (["--rest", "4"], "two numbers"),
        (["--speed", "0"], "speed must be"),
        (["--channels", "Fp1"], "lacks channel"),
    ],
)
def test_mistakes_are_refused(refused, model, files, options, message):
    assert message in refused("live", model, "--file", files[0], *options)


@pytest.mark.skipif(not shutil.which("rustc"), reason="needs rustc")
def test_the_rust_example(model, runs, tmp_path):
    source, folder = (
        Path(__file__).parents[1] / "examples" / "run_model.rs",
        Path(bcimi.get_library()).parent,
    )
    linking = "-L", folder, "-C", f"link-arg=-Wl,-rpath,{folder}"
    run_program("rustc", source, "-D", "warnings", *linking, "-o", tmp_path / "run_model")
    stream = bcimi.load_stream(model)
    x = runs[1].pick(stream.ch_names).data.astype(np.float32)
    lines = run_program(tmp_path / "run_model", model, input=x.T.tobytes()).splitlines()
    rows, out = list(csv.reader(lines)), stream.process(x)
    assert_allclose([float(row[1]) for row in rows], out.control, atol=1e-9)
    assert [row[3] for row in rows if row[3]] == [event.label for event in out.events] != []


def test_the_controls_act_on_a_running_decoder(tmp_path):
    run, controls, kept = (
        bcimi.simulate(erd=0.4, duration=300, random_state=1),
        live.Controls(),
        Kept(),
    )
    decoder = bcimi.SelfPacedDecoder().fit(bcimi.simulate(erd=0.4))
    bcimi.save(decoder, tmp_path / "m")
    stream, decoded, expected = decoder.stream(), threading.Semaphore(0), []
    steps = [(None, False), (8, False), (8, True), (0.1, False), (None, False)]

    class Source:
        def chunks(self, stop):
            for x, (rate, paused) in zip(np.split(run.data, 5, axis=1), steps, strict=True):
                controls.sensitivity, controls.paused = rate, paused
                stream.set_sensitivity(rate or 1)
                out = stream.process(x)
                expected.extend(event.onset for event in out.events if not paused)
                yield live.Chunk(x, run.sfreq, run.ch_names, replayed=True)
                assert all(decoded.acquire(timeout=60) for _ in out.times)

    class Counter:
        def send(self, update):
            if "no signal" not in update.fault:
                decoded.release()

    live.run(tmp_path / "m", Source(), [kept, Counter()], controls=controls)
    assert [update.row["time"] for update in kept if update.row["event"]] == expected
    assert expected != [e.onset for e in decoder.decode(run).events if not 120 < e.onset <= 180]
    assert {u.row["time"] for u in kept if u.fault == "paused"} == {*np.arange(120.5, 180.1, 0.5)}


def test_wrong_controls_and_keys_are_refused(cli, files):
    for name, value in (("sensitivity", -1), ("paused", "yes")):
        with pytest.raises(ValueError, match=name):
            setattr(live.Controls(), name, value)
    fixed = "live", Path(__file__).parent / "models" / "v2-cursor.bcimi", "--file", files[0]
    for options, message in (
        (("--sensitivity", 2), "sensitivity is fixed"),
        (("--keys", "left=Left"), "it has no commands"),
        (("--keys", "left=F8"), "F8 pauses"),
        (("--origin", "https://a.test"), "--origin is for --websocket"),
        (("--websocket", 1, "--origin", "*"), "an origin is a site"),
        (("--websocket", 70000), "port must be"),
    ):
        status, _, said = cli(*fixed, *options)
        assert (status, message in said) == (2, True), said
