"""Commands as key presses, for any game or switch-access program."""

import queue
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress

from bcimi._extras import require_extra
from bcimi._names import REST, listed
from bcimi.live import keyboard
from bcimi.live.controls import Controls
from bcimi.live.outputs import Update
from bcimi.live.sources import log

PAUSE_KEY = "F8"
PATIENCE = 30.0  # seconds for the keyboard's process to answer


class KeyOutput:
    """Press a key for 0.1 s at each command, in whichever window has the focus.

    F8 pauses and goes on, from any window. Another process does the pressing, so no key stays down
    even if this one is killed.

    Parameters
    ----------
    keys : mapping of str to str
        Each command's key: a character, or a name such as "Left", "Space", "Enter" or "PageDown". A
        command that has none presses nothing.

    Examples
    --------
    >>> from bcimi.live import KeyOutput
    >>> arrows = KeyOutput({"left": "Left", "right": "Right"})
    """

    def __init__(self, keys: Mapping[str, str]) -> None:
        require_extra("pynput", "keys")  # which cannot be imported without a display
        named = isinstance(keys, Mapping) and all(isinstance(k, str) and k for k in keys.values())
        if not named or not keys:
            raise ValueError(f"keys must give a key for each command, as left=Left, not {keys!r}")
        if PAUSE_KEY in map(str.upper, keys.values()):
            raise ValueError(f"{PAUSE_KEY} pauses, so no command can press it; choose another key")
        self._keys, self._controls = dict(keys), Controls()
        self._process: subprocess.Popen[str] | None = None

    def open(self, columns: Sequence[str], rate: float) -> None:
        """Check the commands and the keys, and take the keyboard.

        Parameters
        ----------
        columns : sequence of str
            The keys of `Update.row`.
        rate : float
            Windows a second.
        """
        known = [own[2:-1] for own in columns if own.startswith("p(") and own != f"p({REST})"]
        if unknown := [label for label in self._keys if label not in known]:
            has = f"its commands are {listed(known)}" if known else "it has no commands"
            raise ValueError(f"the model cannot press a key for {listed(unknown)}: {has}")
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", keyboard.__file__, PAUSE_KEY, *self._keys.values()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,  # a signal to our whole group passes it by
        )
        threading.Thread(target=self._listen, args=(self._process,), daemon=True).start()
        self._expect(keyboard.READY)
        log.info("commands press keys in the window that has the focus; %s pauses", PAUSE_KEY)

    def send(self, update: Update) -> None:
        """Press and release the key of the window's command, if it has one.

        Parameters
        ----------
        update : Update
            The window.
        """
        label = update.row["event"]
        if label in self._keys and update.row["valid"] and not self._controls.paused:
            if not (self._process and self._process.stdin):
                raise ValueError("the keys are not open")
            with suppress(OSError):  # then the answer says that it has ended
                print(list(self._keys).index(label), file=self._process.stdin, flush=True)
            self._expect(keyboard.PRESSED)

    def close(self) -> None:
        """Return once every key is up."""
        if (process := self._process) and process.stdin:
            self._process = None
            with suppress(OSError):
                process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()
            process.wait()

    def _expect(self, answer: str) -> None:
        found = "the keyboard does not answer"
        with suppress(queue.Empty):
            found = self._answers.get(timeout=PATIENCE)
        if found != answer:
            self.close()
            raise ValueError(found)

    def _listen(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdout
        answers = self._answers
        with process.stdout:
            for line in map(str.rstrip, process.stdout):
                if line == keyboard.PAUSE:
                    self._controls.paused = not self._controls.paused
                else:
                    answers.put(line)
        answers.put("the keyboard was lost, as when its display closes")
