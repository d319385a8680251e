"""Simulated people whose classes differ by a motor signal, or by something that passes for one."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

import bcimi
from bcimi.recording.channels import standard_positions
from bcimi.recording.simulator import MONTAGE

KINDS = {
    "motor": ["both hands", "hand and feet", "weak"],
    "visual": ["alpha block", "attention", "flicker", "evoked"],
    "eyes": ["gaze", "blinks", "held blinks"],
    "muscle": ["jaw", "one side", "neck", "brow"],
}


def person(source, seed, ch_names=MONTAGE, runs=3):
    """The kind, the size and the spread of the source are drawn from the seed."""
    kind, rng = KINDS[source][seed % len(KINDS[source])], np.random.default_rng([seed, 7])
    erd = rng.uniform(*((0.45, 0.55) if kind == "weak" else (0.55, 0.8))) * (source == "motor")
    classes = ("right", "feet") if kind == "hand and feet" else ("left", "right")
    size, reach, sfreq = rng.uniform(1, 2), rng.uniform(0.035, 0.06), rng.choice([128, 160, 250])
    options = {
        "erd": erd,
        "classes": classes,
        "subject": seed,
        "sfreq": sfreq,
        "ch_names": ch_names,
    }
    plain = [bcimi.simulate(**options, random_state=runs * seed + k) for k in range(runs)]
    return plain if source == "motor" else [_with(run, kind, size, reach, rng) for run in plain]


def _with(run, kind, size, reach, rng):
    t, places = np.arange(run.data.shape[1]) / run.sfreq, standard_positions(run.ch_names)

    def near(name):
        return np.exp(-np.linalg.norm(places - standard_positions([name]), axis=1) / reach)[:, None]

    def during(*labels):
        on = sum(
            ((t > e.onset + 0.2) & (t < sum(e[:2]) + 0.2)) for e in run.events if e.label in labels
        )
        return sosfiltfilt(butter(1, 6, fs=run.sfreq, output="sos"), 1.0 * on)

    def noise(low, high):
        sos = butter(2, [low, min(high, 0.48 * run.sfreq)], "band", fs=run.sfreq, output="sos")
        x = sosfiltfilt(sos, rng.standard_normal(len(t)))
        return x / x.std()

    def bumps(times, width):
        return sum(np.exp(-(((t - at) / width) ** 2)) for at in times)

    def blinks(rate):
        return 200 * near("Fpz") * bumps(t[rng.random(len(t)) < rate / run.sfreq], 0.09)

    left, right, either = during("left"), during("right"), during("left", "right")
    sides = ("PO8", left), ("PO7", right)
    added = {
        "alpha block": lambda: 25 * near("POz") * noise(9, 12) * (1 - 0.7 * either),
        "attention": lambda: sum(20 * near(n) * noise(9, 12) * (1 - 0.6 * on) for n, on in sides),
        "flicker": lambda: (
            8 * near("Oz") * (left * np.sin(24 * np.pi * t) + right * np.sin(34 * np.pi * t))
        ),
        "evoked": lambda: sum(
            25 * near({"left": "O2", "right": "O1"}[e.label]) * bumps([e.onset + 0.27], 0.08)
            for e in run.events
        ),
        "gaze": lambda: 50 * (near("F8") - near("F7")) * (right - left),
        "blinks": lambda: blinks(left + 0.5 * right) / size,
        "held blinks": lambda: blinks(0.9 * (1 - either)) / size,
        "jaw": lambda: sum(15 * near(n) * noise(15, 90) * (0.2 + either) for n in ("T7", "T8")),
        "one side": lambda: 15 * (near("T7") * left + near("T8") * right) * noise(10, 90),
        "neck": lambda: 15 * near("Iz") * noise(12, 90) * (0.2 + left + 0.5 * right),
        "brow": lambda: 12 * near("AFz") * noise(18, 60) * (0.2 + right),
    }[kind]()
    return bcimi.Recording(run.data + size * added, run.sfreq, run.ch_names, events=run.events)
