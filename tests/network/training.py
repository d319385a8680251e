"""`bcimi train` on the simulated person, in a real browser, to its end and on into `live`."""

import json
import os
import sys
import time
from collections import Counter

import mne
import numpy as np
from driving import Program, assert_cues_on_time, chromium, look, until, wait_for

import bcimi
from bcimi.cli import build_parser

PERSON = "--board", "simulated", "--no-browser"
# Notes how far the bar reaches to the right of the cross, as it is on the screen.
WATCH_BAR = """() => {
  window.bars = [];
  const middle = (id) => {
    const box = document.getElementById(id).getBoundingClientRect();
    return box.width ? box.left + box.width / 2 : null;
  };
  setInterval(() => middle("bar") === null ||
    bars.push([Date.now() / 1000, middle("bar") - middle("cue")]), 100);
}"""
os.chdir(sys.argv[1])
usual = build_parser().parse_args(["train", "--out", "m"])

with chromium() as open_page:
    began = time.time()
    course = "--runs", 2, "--trials", 3, "--rest", "3,4", "--baseline", 20, "--uncued", 25
    train = Program("train", *PERSON, "--out", "me.bcimi", *course)
    page = open_page(train.url)
    operator = open_page(train.says(r"http://\S+/operator"), "operator")
    wait_for(page, "#electrodes", "C3")
    look(page, "train setup")
    page.evaluate(WATCH_BAR)
    page.click("#start")
    wait_for(page, "#count", "Relax")
    assert page.evaluate("document.fullscreenElement !== null")
    assert not page.is_visible("#bar")
    look(page, "train first rest")
    page.wait_for_selector("#cue:not([aria-label=rest])")
    assert page.is_visible("#bar")
    waited = time.time() - began + usual.baseline - 20 + usual.rest[1] - 3
    print(f"with the usual rests, feedback starts within {waited:.0f} s")
    assert waited < 90
    page.wait_for_timeout(3000)
    look(page, "train cue")
    wait_for(operator, "#scores", "of 2")
    assert operator.evaluate(
        "traces.getContext('2d').getImageData(0, 0, 400, 200).data.some(Boolean)"
    )
    look(operator, "operator")
    wait_for(page, "#title", "Run 1 of 2 is done")
    wait_for(page, "#summary", "The bar")
    look(page, "train break")
    operator.click("#skip")
    wait_for(page, "#title", "Run 2 of 2 is done")
    wait_for(page, "#summary", "The bar")
    look(page, "train last break")
    look(operator, "operator break")
    page.keyboard.press("Space")
    wait_for(operator, "#title", "Uncued")
    page.wait_for_selector("#cue")
    still = page.screenshot()
    look(page, "train uncued")
    page.wait_for_timeout(5000)
    assert page.screenshot() == still
    wait_for(page, "#title", "Finished")
    look(page, "train finished")
    look(operator, "operator finished")
    said, seen, bars = train.finish(), page.evaluate("seen"), page.evaluate("bars")
    print(said)

    run, raw = (
        bcimi.read("me-training-01.fif"),
        mne.io.read_raw("me-training-01.fif", verbose="error"),
    )
    start = raw.info["meas_date"].timestamp()
    assert Counter(event.label for event in run.events) == {"left": 6, "right": 6}
    assert_cues_on_time(run, seen, lambda seconds: start + seconds)
    reaches = [
        np.mean([reach for t, reach in bars if 2 < t - start - onset < length])
        * (1 if label == "right" else -1)
        for onset, length, label in run.events
    ]
    print("the bar's middle went the cued way by", np.round(reaches), "pixels")
    assert np.sum(np.greater(reaches, 20)) >= 11
    notes = list(raw.annotations.description)
    assert sum(note.startswith("bcimi: update") for note in notes) >= 13
    assert {"bcimi: baseline", "bcimi: run 2", "bcimi: uncued", "bcimi: threshold"} <= set(notes)
    with open("me-training.json") as file:
        (sitting,) = json.load(file)["sittings"]
    assert all(trial["learned"] <= k for k, trial in enumerate(sitting["trials"]))
    assert sum(trial["direction"] for trial in sitting["trials"]) >= 11
    assert sitting["uncued"]["sensitivity"] == 1
    assert "False commands in the uncued stretch" in said
    report = open_page(f"file://{os.getcwd()}/me-training.html", "report")
    assert report.inner_text("h1") == said.splitlines()[0]
    look(report, "train report")

    live = Program("live", "me.bcimi", *PERSON, "--json")
    until(lambda: {"left", "right"} <= {json.loads(line)["event"] for line in live.out}, live.out)
    live.finish(stop=True)
