"""From a window's last sample to the frame that shows it, in Chromium. Linux only.

The trainer and the browser are processes of their own, in a namespace with only loopback.
"""

import json
import math
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from test_live import NAMES

import bcimi
from bcimi import live

ENTER = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
RATE, TARGET = 256, 100  # Hz, at which windows end anywhere in a chunk; and ms
WATCH = """() => {
  window.drawn = new Map();
  const bar = document.getElementById("bar");
  new MutationObserver(() => {
    const end = Number(bar.dataset.time);  // what is drawn now shows when the next frame begins
    const note = () => drawn.has(end) || drawn.set(end, Date.now() / 1000);
    if (bar.offsetParent) requestAnimationFrame(note);
  }).observe(bar, { attributeFilter: ["data-time"] });
}"""


@pytest.mark.parametrize("channels", [8, 64])
def test_delay(remark, tmp_path, channels):
    needed = all(map(shutil.which, ("chromium", "unshare")))
    if not needed or subprocess.run([*ENTER, "true"], capture_output=True).returncode:
        pytest.skip("needs Chromium, and a network namespace")
    command = [*ENTER, sys.executable, __file__, "watch", str(channels)]
    found = json.loads(subprocess.check_output(command, cwd=tmp_path))
    windows, drawn = np.array(found["drawn"][2:]).T  # the first may be older than the bar
    taken, (starts, ends) = found["began"] + windows - 1 / RATE, np.array(found["updates"]).T
    during = ((starts < drawn[:, np.newaxis]) & (taken[:, np.newaxis] < ends)).any(axis=1)
    assert np.allclose(np.diff(windows), 0.5), "a window was not drawn"
    for name, own in (("between updates", ~during), ("during an update", during)):
        delays = 1e3 * (drawn - taken)[own]
        remark(
            f"sample to screen, {channels} channels, {name}: median {np.median(delays):.0f} ms, "
            f"worst of {len(delays)} {delays.max():.0f} ms; target {TARGET} ms "
            + ("met" if delays.max() < TARGET else "MISSED")
        )
    remark(f"an update from 10 minutes of {channels} channels: {np.median(ends - starts):.2f} s")


def train(channels):
    """Print the address, and at the end when the first sample was taken and the updates ran."""
    from bcimi.live.training.updater import Updater

    names = NAMES if channels == 64 else live.SimulatedPerson().ch_names
    earlier = bcimi.simulate(duration=600, sfreq=RATE, ch_names=names, erd=0.8)
    earlier = bcimi.Recording(earlier.data, RATE, names, events=earlier.events[-12:])
    live.train(live.FileSource(earlier, speed=math.inf), "me.bcimi")
    found, update = {"updates": []}, Updater.update

    def timed(*arguments):
        start, outcome = time.time(), update(*arguments)
        found["updates"].append([start, time.time()])
        return outcome

    class Person(live.SimulatedPerson):
        def chunks(self, stop):
            for chunk in super().chunks(stop):
                found.setdefault("began", chunk.times[0] - time.perf_counter() + time.time())
                yield chunk

    Updater.update, task = timed, live.Task(trials=8, duration=1, rest=(2, 2.5))
    course = {"task": task, "runs": 1, "baseline": 20, "uncued": 0, "keep_tasks": True}
    live.train(Person(ch_names=names, sfreq=RATE), "me.bcimi", show=print, **course)
    print(json.dumps(found))


def watch(channels):
    """The operator's page is open too."""
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-u", Path(__file__).resolve(), "train", str(channels)]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as trainer,
        sync_playwright() as own,
    ):
        try:
            url, browser = (
                trainer.stdout.readline().strip(),
                own.chromium.launch(executable_path=shutil.which("chromium")),
            )
            (page := browser.new_page()).goto(url)
            browser.new_page().goto(f"{url}operator")
            page.evaluate(WATCH)
            page.click("#start")
            page.wait_for_selector("#title:has-text('Finished')", timeout=200_000)
            found = json.loads(trainer.stdout.readline())
        finally:
            trainer.kill()
        print(json.dumps(found | {"drawn": page.evaluate("[...drawn]")}))


if __name__ == "__main__":
    {"train": train, "watch": watch}[sys.argv[1]](int(sys.argv[2]))
