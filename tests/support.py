"""Builders and comparisons that several test files use."""

import subprocess
import sys
from itertools import pairwise

import numpy as np

import bcimi

SEVEN_SETS = [(s, runs) for runs in ((4, 8, 12), (3, 7, 11)) for s in (1, 2, 3)] + [
    (1, (6, 10, 14))
]


def rng(seed=0):
    return np.random.default_rng(seed)


def chunks(x, cuts):
    """Cut the last axis. A repeated cut gives an empty chunk."""
    return [x[..., a:b] for a, b in pairwise([0, *sorted(cuts), x.shape[-1]])]


def altered(recording, **changes):
    fields = {name: getattr(recording, name) for name in ("data", "sfreq", "ch_names", "events")}
    tracks = {"cursor": recording.cursor, "target": recording.target}
    return bcimi.Recording(**fields | tracks | changes)


def streamed(stream, x, cuts):
    """Feed a stream in chunks, and join what it returns."""
    parts = [stream.process(chunk) for chunk in chunks(x, cuts)]
    fields = ["times", "control", "valid"] + ["proba"] * (parts[0].proba is not None)
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in fields}
    return bcimi.Decoding(**joined, events=sum((part.events for part in parts), ()))


def assert_same_decoding(got, expected, tolerance=1e-9):
    np.testing.assert_array_equal(got.times, expected.times)
    np.testing.assert_array_equal(got.valid, expected.valid)
    np.testing.assert_allclose(got.control, expected.control, rtol=0, atol=tolerance)
    if expected.proba is not None:
        np.testing.assert_allclose(got.proba, expected.proba, rtol=0, atol=tolerance)
    assert got.events == expected.events


def python(code, *arguments, **options):
    """Run code in a new interpreter, and return what it prints."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
