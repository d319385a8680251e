"""A recording through strangers' requests, a closed tab, a stalled amplifier and `kill -9`."""

import http.client
import os
import sys
import threading
import time
from urllib.parse import urlsplit

import mne
import numpy as np
import pylsl
from driving import Program, assert_cues_on_time, chromium, look, wait_for

import bcimi

os.chdir(sys.argv[1])
HOSTILE, BEGAN, running = "<b>x</b> & 左:手", time.time(), threading.Event()
info = pylsl.StreamInfo("amplifier", "EEG", 5, 250, "double64", "amplifier")
info.set_channel_labels(["C3", "C4", "Cz", "Pz", "Trigger"])
info.set_channel_units("microvolts")
outlet = pylsl.StreamOutlet(info)


def amplify():
    """Pz holds the wall clock, so the file says by itself when each sample was taken."""
    rng, count = np.random.default_rng(0), 0
    while True:
        time.sleep(0.04)
        times = np.arange(count, count := int((time.time() - BEGAN) * 250)) / 250
        x = rng.normal(0, [10, 10, 0, 0, 0], (len(times), 5))
        x[:, 1] += 100 * np.sin(2 * np.pi * 50 * times)
        x[:, 3] = times
        if running.is_set() and len(times):
            outlet.push_chunk(x, (times + BEGAN - time.time() + pylsl.local_clock()).tolist())


def status(path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(address.hostname, address.port)
    connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
    return connection.getresponse().status


running.set()
threading.Thread(target=amplify, daemon=True).start()
task = "--classes", f"left,{HOSTILE}", "--duration", 1, "--rest", "0.5,1"
record = Program("record", "--out", "a.fif", "--no-browser", *task)
address = urlsplit(record.url)
own, start = address.path, '{"kind": "start", "sent": 1}'
assert (address.hostname, status(own), status(f"{own}page.js")) == ("127.0.0.1", 200, 200)
for name in ("", "page.js", "events", "message"):
    request = ("POST", start) if name == "message" else ()
    assert status(f"/{name}", *request) == status(f"/wrong/{name}", *request) == 403
    assert status(own + name, *request, Origin="http://elsewhere.test") == 403
    assert status(own + name, *request, Origin="null") == 403
    assert status(own + name, *request, Host=f"elsewhere.test:{address.port}") == 403
assert status(f"{own}page.js", Sec_Fetch_Site="cross-site") == 403
assert status(f"{own}index.py") == 404
for body in ("[1]", "{", "[" * 1000, " " * 2000):
    assert status(f"{own}message", "POST", body) == 400
for body in ('{"kind": "drawn", "sent": 1, "at": NaN}', '{"kind": [], "sent": "x"}'):
    assert status(f"{own}message", "POST", body) == 204

with chromium() as open_page:
    page = open_page(record.url)
    wait_for(page, "#electrodes", "mains hum")
    states = page.locator("#electrodes small").all_inner_texts()
    assert [text.partition(",")[0] for text in states] == ["good", "mains hum", "flat", "flat"]
    assert page.inner_text("#title") == "Check the electrodes"
    look(page, "bad electrodes")
    page.click("#start")
    wait_for(page, "#word", HOSTILE)
    look(page, "word")
    assert page.locator("#word b, #legend b").count() == 0
    wait_for(page, "#count", "3 of 40")
    seen = page.evaluate("seen")
    page.close()
    closed, page = time.time(), open_page(record.url)
    page.wait_for_selector("#title:has-text('closed or hidden')")
    page.click("#start")
    page.wait_for_selector("#stage", state="attached")
    running.clear()
    page.wait_for_selector("#title:has-text('the signal stopped')")
    assert page.is_disabled("#start")
    look(page, "no signal")
    running.set()
    page.click("#start")
    wait_for(page, "#count", "6 of 40")
    record.process.kill()
    killed = time.time()
    wait_for(page, "#title", "Stopped")

run = bcimi.read("a.fif")
clock = BEGAN + run.data[3]
print(f"the last {killed - clock[-1]:.2f} s are lost")
assert killed - clock[-1] < 1
assert run.ch_names == ["C3", "C4", "Cz", "Pz"]
assert np.isnan(clock).sum() >= 1
assert {event.label for event in run.events} == {"left", HOSTILE}
assert len(run.events) >= 6
assert mne.io.read_raw("a.fif", verbose="error").n_times == len(clock)
early = run._with(
    events=[e for e in run.events if clock[round(250 * e.onset)] < min(closed, seen[-1][1])]
)
assert len(early.events) >= 3
assert_cues_on_time(early, seen, lambda seconds: clock[round(250 * seconds)])
