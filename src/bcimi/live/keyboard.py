"""The process that presses keys. It outlives its parent for as long as it takes to release one.

Its arguments are the key that pauses, and then the keys to press. It prints READY, or why it cannot
start. For each index on its input it presses that key and prints PRESSED, and it prints PAUSE
whenever the first key is struck. It ends with its input.
"""

import difflib
import os
import signal
import sys
import time
from typing import Any

READY, PRESSED, PAUSE = "ready", "pressed", "pause"
HOLD = 0.1  # seconds: a game that polls the keyboard sees it, and the key does not yet repeat
ALIASES = {"return": "enter", "escape": "esc", "control": "ctrl"}


def say(line: str) -> None:
    """One write is not torn by another thread's. The parent may be gone."""
    os.write(sys.stdout.fileno(), f"{line}\n".encode())


def key_named(keyboard: Any, name: str) -> Any:
    """Return pynput's key for a character, or for a name such as Left, Space or PageUp."""
    if len(name) == 1:
        # Under X11 pynput sends a character to one window as a synthetic event, which games ignore.
        as_key = keyboard.Controller.__module__.endswith("xorg") and name.isascii()
        return keyboard.KeyCode.from_vk(ord(name.lower())) if as_key else name.lower()
    known = {own.replace("_", ""): key for own, key in keyboard.Key.__members__.items()}
    plain = name.lower().replace("_", "")
    if (key := known.get(ALIASES.get(plain, plain))) is None:
        near = difflib.get_close_matches(plain, known) or ["left", "right", "space", "enter"]
        raise ValueError(f"there is no key {name!r}; try a character, or {', '.join(near)}")
    return key


def main(names: list[str]) -> None:
    """Serve until the input ends."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    try:
        from pynput import keyboard

        pause, *keys = (key_named(keyboard, name) for name in names)
        controller = keyboard.Controller()
    except ValueError as error:
        return say(str(error))
    except Exception as error:
        cause = str(error).partition("\n")[0]
        return say(f"keys need a desktop, and on Linux an X11 display in DISPLAY ({cause})")
    listener = keyboard.Listener(on_release=lambda key, *_: say(PAUSE) if key == pause else None)
    listener.start()
    listener.wait()
    say(READY)
    for line in sys.stdin:
        try:
            controller.press(keys[int(line)])
            time.sleep(HOLD)
        finally:
            controller.release(keys[int(line)])
        say(PRESSED)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except BrokenPipeError:
        os._exit(0)
