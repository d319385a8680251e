import base64
import hashlib
import html
import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from support import altered

import bcimi
from bcimi import SelfPacedDecoder, evaluate, simulate
from bcimi._files import write_whole

EVENTS = "--events", "left,right"


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def pictures(page):
    """Return the text in each of a page's images, which must be well-formed."""
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return ["".join(ElementTree.fromstring(base64.b64decode(i)).itertext()) for i in images]


@pytest.mark.parametrize(
    ("decoder", "n_pictures"), [("self-paced", 21), ("cued", 13), ("switch", 19), ("cursor", 22)]
)
def test_demo_prints_the_answer_and_writes_a_whole_page(cli, tmp_path, decoder, n_pictures):
    (tmp_path / "quick.toml").write_text("max_samples = 400" * (decoder == "cursor"))
    options = "--config", tmp_path / "quick.toml", "--report", tmp_path / "demo.html"
    status, out, err = cli("demo", "--decoder", decoder, *options)
    page = (tmp_path / "demo.html").read_text()
    assert status == 0
    assert "simulated" in err
    assert "simulated" in page
    assert " ".join(out.split()).startswith(html.unescape(re.search("<h1>(.*)</h1>", page)[1]))
    assert len(pictures(page)) == page.count("<img") == n_pictures
    assert not re.search(r"https?:|<script|<link", page)


def test_json_is_alone_and_agrees_with_the_library(cli, files, runs, tmp_path):
    (tmp_path / "c.toml").write_text('window = 1.5\nchannels = ["C3", "C4"]\nreject = false')
    status, out, _ = cli("evaluate", *files, *EVENTS, "--json", "--config", tmp_path / "c.toml")
    record = strict_json(out)
    expected = evaluate(SelfPacedDecoder(window=1.5, channels=["C3", "C4"], reject=False), runs)
    assert status == 0
    assert record["auc"] == pytest.approx(expected.auc, abs=2e-3)
    assert record["parameters"]["window"] == 1.5
    assert record["inputs"][0]["sha256"] == hashlib.sha256(files[0].read_bytes()).hexdigest()


def test_labels_stay_text_and_chance_is_called_chance(cli, tmp_path):
    run = simulate(erd=0, ch_names=["C3", "C4"], duration=200)
    altered(run, ch_names=["<b>x", "$y^$"]).to_mne().save(tmp_path / "a_raw.fif", verbose="error")
    events, page = "left=<script>a</script>,right=$^$", tmp_path / "a.html"
    status, out, _ = cli("evaluate", tmp_path / "a_raw.fif", "--events", events, "--report", page)
    assert status == 0
    assert out.startswith("No control was found")
    assert "<script" not in page.read_text()
    assert any("<script>a</script> against $^$" in text for text in pictures(page.read_text()))


def test_events_can_differ_by_file(cli, files):
    renamed = "--events", "left=right"
    _, out, _ = cli("evaluate", files[0], "--test", files[1], *EVENTS, *renamed, "--json")
    assert strict_json(out)["windows"]["left"] == 0 < strict_json(out)["windows"]["right"]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ((), r"run0_raw.fif has left \(\d+\), right \(\d+\); name the tasks"),
        (("--events", "T1=left"), r"no event named 'T1'; it has left \(\d+\)"),
        (("--events", "left=,right"), "not like T1=left"),
        (("nowhere.edf", *EVENTS), "nowhere.edf: no such file"),
        ((*EVENTS, *EVENTS), "2 times for 1 files"),
        ((*EVENTS, "--duration", "1"), "at most 1 s"),
        ((*EVENTS, "--config", "nowhere.toml"), "nowhere.toml: No such file"),
        ((*EVENTS, "--report", "nowhere/a.html"), "folder nowhere does not exist"),
        ((*EVENTS, "--decoder", "magic"), "invalid choice"),
    ],
)
def test_a_mistake_ends_in_one_line(refused, files, extra, message):
    assert re.search(message, refused("evaluate", files[0], *extra))


@pytest.mark.parametrize(
    ("text", "message"),
    [("windw = 2", "did you mean window"), ("window = 2,5", "line 1"), ("step = 'a'", "step must")],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bad_config_is_explained(refused, files, tmp_path, text, message, encoding):
    (tmp_path / "c.toml").write_text(text + "\r\n", encoding)
    assert message in refused("evaluate", files[0], *EVENTS, "--config", tmp_path / "c.toml")


def test_a_report_never_replaces_a_recording(refused, files):
    before = files[0].read_bytes()
    assert "is an input" in refused("evaluate", *files, *EVENTS, "--report", files[0])
    assert "looks like a recording" in refused("evaluate", *EVENTS, "--report", *files)
    assert files[0].read_bytes() == before


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_whole(tmp_path / "a", b"old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_whole(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("kind", ["self-paced", "cued"])
def test_calibrate_and_decode_say_how_well_it_does(cli, files, tmp_path, kind):
    def headline(text):
        return " ".join(text.split("\n\n")[0].split())

    model, chosen = tmp_path / "m.bcimi", (*EVENTS, "--decoder", kind)
    said = cli("calibrate", *files[:2], *chosen, "--out", model)[1]
    assert headline(cli("evaluate", *files[:2], *chosen)[1]) in " ".join(said.split())
    _, out, err = cli("decode", model, files[2], *EVENTS)
    assert out.startswith("time,")
    tested = cli("evaluate", *files[:2], "--test", files[2], *chosen)[1]
    assert headline(err).endswith(".")
    assert headline(tested).startswith(headline(err))  # and goes on to recommend
    assert "Held out" not in cli("calibrate", files[0], *chosen, "--out", model, "--no-score")[1]


def test_decoding_a_file_does_not_wait_for_scikit_learn(tmp_path):
    run, model, path = bcimi.simulate(duration=80), tmp_path / "m.bcimi", tmp_path / "run.csv"
    bcimi.save(bcimi.EntropySwitch().fit(run), model)
    np.savetxt(path, run.data.T, delimiter=",", header=",".join(run.ch_names), comments="")
    code = "import sys, bcimi.cli; bcimi.cli.main(sys.argv[1:]); print('sklearn' in sys.modules)"
    command = [sys.executable, "-c", code, "decode", model, path, "--sfreq", str(run.sfreq)]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert lines[0].startswith("time,control")
    assert lines[-1] == "False"
