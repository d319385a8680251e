"""A training through a skip, a closed tab, a lost amplifier, `kill -9` and a stop."""

import json
import os
import sys
import threading
import time
from collections import Counter

import mne
import pylsl
from driving import Program, chromium, look, wait_for

import bcimi
from bcimi.live import SimulatedPerson

os.chdir(sys.argv[1])
person, running = SimulatedPerson(), threading.Event()
info = pylsl.StreamInfo("amplifier", "EEG", 8, 250, "double64", "amplifier")
info.set_channel_labels(person.ch_names)
info.set_channel_units("microvolts")
outlet = pylsl.StreamOutlet(info)
rest = bcimi.simulate(duration=60, classes=(), ch_names=person.ch_names, sfreq=250)
bcimi.save(bcimi.starter(rest), "start.bcimi")
COURSE = "--runs", 2, "--trials", 4, "--duration", 2, "--rest", "1,1.5", "--baseline", 20
TRAIN = "train", "--no-browser", "--out", "me.bcimi", "--from", "start.bcimi", *COURSE


def amplify():
    for chunk in person.chunks(threading.Event()):
        chunk.data[7] *= not running.is_set() or "flat" not in faults
        if running.is_set():
            outlet.push_chunk(chunk.data.T.copy())


def trials():
    with open("me-training.json") as file:
        return [sitting["trials"] for sitting in json.load(file)["sittings"]]


faults = {"flat"}
running.set()
threading.Thread(target=amplify, daemon=True).start()
with chromium() as open_page:
    train = Program(*TRAIN)
    page, operator = open_page(train.url), open_page(f"{train.url}operator", "operator")
    wait_for(operator, "#advice", "Pz (flat)")
    operator.wait_for_selector("#scale:has-text('µV')")
    look(operator, "operator with a flat electrode")
    faults.clear()
    operator.wait_for_selector("#advice:empty", state="attached")
    operator.click("#start")
    page.wait_for_selector("#cue:not([aria-label=rest])")
    operator.click("#skip")
    wait_for(operator, "#summary", "today: 1.")
    page.close()
    wait_for(operator, "#title", "closed or hidden")
    page = open_page(train.url)
    page.wait_for_selector("#title:has-text('closed or hidden')")
    look(page, "train paused")
    page.click("#start")
    wait_for(operator, "#summary", "today: 3.")
    running.clear()
    page.wait_for_selector("#title:has-text('the signal stopped')")
    time.sleep(5)  # after which the stream is opened again
    running.set()
    page.click("#start")
    wait_for(operator, "#summary", "today: 5.")
    train.process.kill()
    wait_for(page, "#title", "Stopped")
    look(page, "train killed")
    (first,) = trials()
    recorded = [event.label for event in bcimi.read("me-training-01.fif").events]
    assert len(first) >= 5
    assert recorded[: len(first)] == [trial["label"] for trial in first]
    notes = mne.io.read_raw("me-training-01.fif", verbose="error").annotations.description
    assert {"BAD_skipped", "BAD_pause"} <= set(notes)
    assert bcimi.load("me.bcimi").classes_.tolist() == ["left", "rest", "right"]

    train = Program(*TRAIN)
    page, operator = open_page(train.url), open_page(f"{train.url}operator", "operator")
    wait_for(page, "#next", "goes on where it stopped")
    page.click("#start")
    wait_for(page, "#title", "Run 1 of 2 is done")
    wait_for(page, "#summary", "The bar")
    operator.click("#start")
    operator.wait_for_selector("#start:has-text('Go on')")
    operator.click("#start")
    wait_for(operator, "#summary", "today: 9.")
    operator.click("#stop")
    said = train.finish()
    wait_for(page, "#title", "Stopped")

before, after = trials()
assert before == first
assert after[0]["learned"] >= len(first)
assert Counter(t["label"] for t in before + after if t["run"] == 1) == {"left": 4, "right": 4}
assert after[-1]["run"] == 2
assert "No false commands were counted" in said
assert os.path.isfile("me-training.html")
