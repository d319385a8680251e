"""A recording as it might come on another day. The benchmarks use it too."""

import warnings
from dataclasses import replace

import numpy as np

import bcimi
from bcimi.engine.health import InvalidOutputWarning
from bcimi.recording.channels import standard_positions

SHIFT, GAIN, SPREAD, DRIFT = 0.012, 1.4, 0.25, 0.15  # metres, and then logarithms but for GAIN


def another_day(recording, seed):
    """The cap is shifted, each channel has another gain, and the gains drift through the run."""
    rng, places = np.random.default_rng([seed, 7]), standard_positions(recording.ch_names)
    angle, (n, times) = rng.uniform(0, 2 * np.pi), recording.data.shape
    turned = np.cross(np.array([np.cos(angle), np.sin(angle), 0]), places)
    moved = places + SHIFT * turned / np.linalg.norm(places, axis=1, keepdims=True)

    def kernel(a):
        return np.exp(-np.square(a[:, np.newaxis] - places).sum(axis=2) / (2 * 0.04**2))

    inverse = np.linalg.inv(kernel(places) + 0.01 * np.eye(n))
    shift = np.eye(n) + (kernel(moved) - kernel(places)) @ inverse
    logs = rng.normal(0, SPREAD, (n, 1)) + rng.normal(0, DRIFT, (n, 1)) * np.linspace(-1, 1, times)
    data = GAIN ** rng.choice([-1, 1]) * np.exp(logs) * (shift @ recording.data)
    tracks = {name: getattr(recording, name) for name in ("events", "cursor", "target")}
    return bcimi.Recording(data, recording.sfreq, recording.ch_names, **tracks)


def score(decoder, recording, adapt):
    """As a decoder's `score`, but an invalid window counts too: rejecting all is no success."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InvalidOutputWarning)
        out = decoder.decode(recording, adapt=adapt)
    kept = out.valid[:, np.newaxis]
    blank = {"control": np.where(kept, out.control, 0)} if out.proba is None else {}
    if out.proba is not None:
        blank["proba"] = np.where(kept, out.proba, np.array(out.classes) == "rest")
    return decoder._score([recording], [replace(out, valid=np.ones(len(out), bool), **blank)])
