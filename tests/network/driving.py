"""Commands in processes of their own, and their pages in Chromium. Loopback only."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
PATIENCE = 90  # seconds
# Notes, by the wall clock, the frame in which each change of the cue came to be seen.
WATCH = """() => {
  window.seen = [];
  let before = "rest";
  new MutationObserver(() => {
    const label = document.getElementById("cue").getAttribute("aria-label");
    if (label !== before) requestAnimationFrame((time) =>
      seen.push([label, (Date.now() - performance.now() + time) / 1000]));
    before = label;
  }).observe(document.getElementById("cue"), { attributes: true });
}"""


def until(condition, what=""):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
    return found


class Program:
    """Its lines gather in `out` and `said`."""

    def __init__(self, *arguments, python=("-m", "bcimi")):
        self.process = subprocess.Popen(
            [sys.executable, *python, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.out, self.said = [], []
        pairs = (self.out, self.process.stdout), (self.said, self.process.stderr)
        self._threads = [
            threading.Thread(target=self._keep, args=own, daemon=True) for own in pairs
        ]
        for thread in self._threads:
            thread.start()

    @staticmethod
    def _keep(lines, pipe):
        with pipe:
            for line in pipe:
                lines.append(line)

    def says(self, pattern):
        def found():
            ended = not self._threads[1].is_alive()
            match = re.search(pattern, "".join(self.said))
            assert match or not ended, self.said
            return match

        return until(found, (pattern, self.said))[0]

    @property
    def url(self):
        return self.says(r"http://\S+/(?=\n)")

    def finish(self, stop=False):
        if stop:
            self.process.send_signal(signal.SIGINT)
        status = self.process.wait(PATIENCE)
        for thread in self._threads:
            thread.join()
        assert status == 0, self.said
        return "".join(self.out)


@contextmanager
def serving(folder):
    """Serve its files on loopback, and give the address."""
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=shutil.which("chromium")), []

        def open_page(url, kind="cues"):
            own = "/".join(url.split("/")[:3]) + "/"
            page = browser.new_page(viewport={"width": 1000, "height": 720})
            page.set_default_timeout(1000 * PATIENCE)
            page.on("pageerror", faults.append)
            page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
            page.goto(url)
            if kind == "cues":
                page.evaluate(WATCH)
            return page

        yield open_page
        assert faults == []


def wait_for(page, selector, text):
    """A busy machine may starve the page, which pauses the cues. So this goes on after that."""

    def shown():
        if page.is_visible("#lobby #start") and "the page was" in page.inner_text("#title"):
            page.keyboard.press("Space")
        page.wait_for_timeout(200)
        return page.is_visible(selector) and text in page.inner_text(selector)

    until(shown, text)


def look(page, name):
    """Keep a picture, if BCIMI_SCREENS names a folder."""
    if folder := os.environ.get("BCIMI_SCREENS"):
        page.screenshot(path=f"{folder}/{name}.png", full_page=name.endswith("report"))


def assert_cues_on_time(run, seen, wall_time):
    """Each event starts and ends within 50 ms of what was seen. `wall_time` takes the file's."""
    labels, times = zip(*seen, strict=True)
    worst = 0
    for onset, duration, label in run.events:
        k = np.abs(np.subtract(times, wall_time(onset))).argmin()
        assert labels[k] == label
        worst = max(worst, abs(times[k] - wall_time(onset)))
        if k + 1 < len(times):
            worst = max(worst, abs(times[k + 1] - wall_time(onset + duration)))
    print(f"cues are within {1e3 * worst:.0f} ms")
    assert worst < 0.05, (seen, [(wall_time(t), wall_time(t + d)) for t, d, _ in run.events])
