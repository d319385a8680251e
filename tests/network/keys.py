"""Keys, as a window sees them on a virtual display of its own."""

import os
import signal
import subprocess
import sys
import threading
import time

from driving import Program, until
from Xlib import XK, X, display
from Xlib.ext import xtest

import bcimi
from bcimi import live

os.chdir(sys.argv[1])
reading, writing = os.pipe()
command = ["Xvfb", "-displayfd", str(writing), "-nolisten", "tcp", "-nolisten", "unix", "-noreset"]
server = subprocess.Popen(command, pass_fds=[writing], stderr=subprocess.DEVNULL)
os.close(writing)
with open(reading) as pipe:
    os.environ["DISPLAY"] = f":{int(pipe.readline())}"
screen, hand, seen = display.Display(), display.Display(), []
window = screen.screen().root.create_window(
    0, 0, 99, 99, 0, X.CopyFromParent, event_mask=X.KeyPressMask | X.KeyReleaseMask
)
window.map()
screen.sync()
window.set_input_focus(X.RevertToParent, X.CurrentTime)
screen.sync()
CODES = {hand.keysym_to_keycode(XK.string_to_keysym(n)): n for n in ("Left", "Right", "d", "F8")}


def watch():
    try:
        while event := screen.next_event():
            if event.type in (X.KeyPress, X.KeyRelease) and CODES[event.detail] != "F8":
                assert not event.send_event  # which games would ignore
                seen.append((CODES[event.detail], event.type == X.KeyPress))
    except display.error.ConnectionClosedError:
        pass


def strike_f8():
    for kind in (X.KeyPress, X.KeyRelease):
        xtest.fake_input(hand, kind, hand.keysym_to_keycode(XK.XK_F8))
    hand.sync()


def is_any_down():
    return any(hand.query_keymap())


def start(keys, speed):
    seen.clear()
    return Program("live", "me.bcimi", "--file", "run.fif", "--speed", speed, "--keys", keys)


threading.Thread(target=watch, daemon=True).start()
decoder = bcimi.SelfPacedDecoder().fit(bcimi.simulate(erd=0.8))
bcimi.save(decoder, "me.bcimi")
bcimi.simulate(erd=0.8, duration=120, random_state=1).to_mne().save("run.fif", verbose="error")
commands = [event.label for event in decoder.decode(bcimi.read("run.fif")).events]
assert len(commands) > 8

start("left=Left,right=d", "inf").finish()
keys = [{"left": "Left", "right": "d"}[label] for label in commands]
until(lambda: seen == [(key, down) for key in keys for down in (True, False)], seen)

program = start("left=Left,right=Right", 6)
until(lambda: seen)
strike_f8()
program.says("paused: no command")
time.sleep(0.3)
count = len(seen)
time.sleep(4)  # which holds two tasks or more
assert len(seen) == count
strike_f8()
until(lambda: len(seen) > count)
program.finish(stop=True)
assert not is_any_down()

for ending in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT):
    program = start("left=Left,right=Right", "inf")
    while not is_any_down():
        assert program.process.poll() is None, program.said
    program.process.send_signal(ending)
    program.process.wait(30)
    until(lambda: not is_any_down(), f"the release after {ending}")


class Failing:
    def chunks(self, stop):
        yield from live.FileSource(bcimi.read("run.fif").crop(0, 30), speed=99).chunks(stop)
        raise OSError("unplugged")


seen.clear()
try:
    live.run("me.bcimi", Failing(), [live.KeyOutput({"left": "Left", "right": "Right"})])
except OSError:
    assert seen
    assert not is_any_down()
else:
    raise AssertionError

assert start("left=Lfet", 1).says("there is no key 'Lfet'; try a character, or left")
assert start("feet=Left", 1).says("cannot press a key for feet: its commands are left, right")
program = start("left=Left,right=Right", 6)
until(lambda: seen)
server.terminate()
server.wait()
assert program.says("the keyboard was lost")
assert program.process.wait(30) == 2
assert start("left=Left", 1).says("keys need a desktop")
