"""A simulated person, for trying everything without hardware."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence

import numpy as np

from bcimi._arrays import Floats, check_number
from bcimi._names import listed
from bcimi.live.sources import Chunk, now
from bcimi.recording.simulator import CORTEX, simulate
from bcimi.signal.filter_bank import FilterBank
from bcimi.signal.filter_design import band_sections

HEADSET = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
TICK, RESPONSE = 0.02, 0.2  # seconds: a chunk, and the time constant of the rhythms
OWN_TASK, OWN_REST = 4.0, 5.0  # seconds, while nobody gives cues
MU, BETA, BACKGROUND, SENSOR = 9.0, 4.0, 5.0, 1.5  # microvolts, RMS


class SimulatedPerson:
    """EEG in real time, whose mu and beta rhythms obey the cues "left", "right" and "feet".

    Until a page gives cues, it does the left and the right task by turns. It is far easier to
    decode than a real person.

    Parameters
    ----------
    ch_names : sequence of str, default=None
        Names of the 10-05 system. None is FC3, FC4, C3, Cz, C4, CP3, CP4 and Pz.
    sfreq : float, default=250.0
        In Hz.
    erd : float, default=0.8
        The share of its amplitude that a rhythm loses during its task.
    subject : int, default=0
        Seeds the head.
    random_state : int or None, default=None
        Seeds the noise.

    Examples
    --------
    >>> import threading
    >>> from bcimi.live import SimulatedPerson
    >>> next(SimulatedPerson().chunks(threading.Event())).data.shape
    (8, 5)
    """

    def __init__(
        self,
        *,
        ch_names: Sequence[str] | None = None,
        sfreq: float = 250.0,
        erd: float = 0.8,
        subject: int = 0,
        random_state: int | None = None,
    ) -> None:
        self.ch_names, self.sfreq = list(ch_names or HEADSET), sfreq
        self._erd, self._rng = (
            check_number(erd, "erd", 0, 1, closed=True),
            np.random.default_rng(random_state),
        )
        truth = simulate(duration=1, sfreq=sfreq, ch_names=self.ch_names, subject=subject).truth
        self._patterns, n = np.array(list(truth.patterns.values())).T, len(self.ch_names)
        self._mixing = np.random.default_rng(subject).normal(size=(n, n)) / np.sqrt(n)
        bands = [(truth.mu - 1.5, truth.mu + 1.5), (truth.beta - 3, truth.beta + 3)]
        self._rhythms = FilterBank(band_sections(bands, sfreq), initial="zero")
        self._sizes = np.array([MU, BETA]) * np.sqrt(sfreq / 2 / np.ptp(bands, axis=1))
        pole = np.exp(-2 * np.pi * 2 / sfreq)
        self._background = FilterBank([np.sqrt(1 - pole**2), 0, 0, 1, -pole, 0], initial="zero")
        self._gains, self._obeys, self._task = np.ones(len(CORTEX)), False, ""

    def obey(self, label: str) -> None:
        """Do this task from now on. The page calls this as it draws each cue.

        Parameters
        ----------
        label : str
            "left", "right" or "feet"; a switch's "task", which is the right hand; or "" for rest.
        """
        self._check_task(label)
        self._obeys, self._task = True, "right" if label == "task" else label

    def _check_task(self, label: str) -> None:
        if label not in ("", "task", *CORTEX):
            raise ValueError(
                f"the simulated person knows {listed(list(CORTEX))}, and not {label!r}; "
                "choose the tasks with --classes"
            )

    def chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        """Yield the samples as their time comes.

        Parameters
        ----------
        stop : threading.Event
            Ends it.

        Yields
        ------
        Chunk
            50 a second.
        """
        taken = began = now()
        count = max(1, round(TICK * self.sfreq))
        while not stop.wait(max(0, (taken := taken + count / self.sfreq) - now())):
            cues = []
            if not self._obeys:
                trial, within = divmod(taken - began, OWN_REST + OWN_TASK)
                task = ("left", "right")[int(trial) % 2] * (within > OWN_REST)
                cues, self._task = [taken] * bool(task and not self._task), task
            yield Chunk(self._samples(count), self.sfreq, self.ch_names, taken, cues=cues)

    def _samples(self, count: int) -> Floats:
        goals = 1 - self._erd * (np.array(list(CORTEX)) == self._task)[:, np.newaxis]
        decay = np.exp(-np.arange(1, count + 1) / (RESPONSE * self.sfreq))
        gains = goals + (self._gains[:, np.newaxis] - goals) * decay
        self._gains, normal = gains[:, -1], self._rng.standard_normal
        rhythms = np.tensordot(self._sizes, self._rhythms.process(normal(gains.shape)), 1)
        slow, white = normal((2, len(self._mixing), count))
        background = BACKGROUND * self._mixing @ self._background.process(slow)[0]
        return self._patterns @ (gains * rhythms) + background + SENSOR * white
