"""The three commands on the simulated person, in a real browser."""

import json
import os
import socket
import sys
from collections import Counter
from pathlib import Path

import mne
from driving import Program, assert_cues_on_time, chromium, look, until, wait_for
from pythonosc.osc_message import OscMessage

import bcimi

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PERSON = "--board", "simulated", "--no-browser"
COUNT_LOCKS = """() => {
  window.locks = 0;
  const lock = { release: () => --locks };
  navigator.wakeLock.request = async (kind) => (locks += kind === "screen", lock);
}"""
os.chdir(sys.argv[1])


def inbox(port):
    own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    own.bind(("127.0.0.1", port))
    own.setblocking(False)
    return own


def drain(own, into):
    try:
        while True:
            into.append(own.recv(65536))
    except BlockingIOError:
        return True


with chromium() as open_page:
    record = Program(
        "record", *PERSON, "--out", "day1.fif", "--trials", 4, "--duration", 3, "--rest", "3,4"
    )
    page = open_page(record.url)
    wait_for(page, "#electrodes", "C3")
    assert page.locator("#electrodes .good").count() == 8
    look(page, "setup")
    page.evaluate(COUNT_LOCKS)
    page.click("#start")
    page.wait_for_selector("#cue:not([aria-label=rest])")
    assert page.evaluate("locks") == 1
    assert page.locator("#cue").bounding_box()["width"] < 50
    look(page, "cue")
    page.keyboard.press("Space")
    wait_for(page, "#title", "Paused")
    assert page.evaluate("locks") == 0
    look(page, "paused")
    page.keyboard.press("Space")
    wait_for(page, "#count", "4 of 8")
    look(page, "rest")
    wait_for(page, "#title", "Finished")
    look(page, "finished")
    record.finish()

    run = bcimi.read("day1.fif")
    raw = mne.io.read_raw("day1.fif", verbose="error")
    assert Counter(event.label for event in run.events) == {"left": 4, "right": 4}
    assert {"BAD_setup", "BAD_interrupted", "BAD_pause"} <= set(raw.annotations.description)
    began = raw.info["meas_date"].timestamp()
    assert_cues_on_time(run, page.evaluate("seen"), lambda seconds: began + seconds)
    print(Program("calibrate", "day1.fif", "--out", "me.bcimi").finish())

    udp, osc, datagrams, messages = inbox(9000), inbox(9001), [], []
    game = Program(9002, python=[EXAMPLES / "udp_consumer.py"])
    until(lambda: game.out)
    outputs = (
        "--json",
        "--udp",
        "127.0.0.1:9000",
        "--osc",
        "localhost:9001",
        "--udp",
        "127.0.0.1:9002",
    )
    targets = "--show", "--out", "day2.fif", "--trials", 2, "--rest", "4,5"
    live = Program("live", "me.bcimi", *PERSON, *outputs, *targets)
    page = open_page(live.url)
    wait_for(page, "#validity", "Valid")
    look(page, "live")
    page.click("#start")
    for done in range(4):
        wait_for(page, "#count", f"{done + 1} of 4")
        drain(udp, datagrams), drain(osc, messages)
        look(page, "target")
    wait_for(page, "#title", "Targets finished")
    look(page, "targets finished")
    hits, on_page = int(page.inner_text("#score").split()[0]), page.inner_text("#commands").split()
    lines = live.finish(stop=True).splitlines()
    wait_for(page, "#title", "Stopped")
    look(page, "stopped")

drain(udp, datagrams), drain(osc, messages)
rows = list(map(json.loads, datagrams))
health = [(row.pop("fault"), row.pop("bad_channels")) for row in rows]
assert rows == list(map(json.loads, lines))
assert [bool(fault) for fault, _ in health] == [not row["valid"] for row in rows]
faults = [m.params[0] for m in map(OscMessage, messages) if m.address == "/bcimi/fault"]
assert faults == [fault for fault, _ in health]
assert (rows[-1]["valid"], rows[-1]["control"], rows[-1]["event"]) == (False, 0, "")
commands = [(row["time"], row["event"]) for row in rows if row["event"]]
labels, asked = [label for _, label in commands], bcimi.read("day2.fif").events
firsts = [
    next((own for t, own in commands if 0 < t - onset < length + 1), "")
    for onset, length, _ in asked
]
print(asked, commands)
assert len(asked) == 4
assert all(first in ("", event.label) for first, event in zip(firsts, asked, strict=True))
assert min(hits, sum(map(bool, firsts))) >= 3
assert " ".join(reversed(on_page)) in " ".join(labels)
assert len(on_page) >= hits
assert [m.params[0] for m in map(OscMessage, messages) if m.address == "/bcimi/event"] == labels
assert [line.split()[-1] for line in game.out[1:]] == labels
game.process.kill()
updated = Program("calibrate", "day2.fif", "--update", "me.bcimi", "--out", "me.bcimi").finish()
assert "left (2), right (2)" in updated, updated
