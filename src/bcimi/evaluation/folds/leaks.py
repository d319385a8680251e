"""Refusing runs that share samples: testing on one after training on the other would flatter."""

import numpy as np
from numpy.typing import NDArray

from bcimi._arrays import Floats
from bcimi._names import channel_key
from bcimi.recording.recording import Recording

SPAN, MOST_CHANNELS = 16, 3  # of the stretches that are compared


def refuse_shared_samples(runs: list[Recording]) -> None:
    """Find a copy, a crop or an overlap, whatever the order of the channels."""
    keys = [{channel_key(name): k for k, name in enumerate(run.ch_names)} for run in runs]
    common = [key for key in keys[0] if all(key in own for own in keys)]
    rows = [[own[key] for key in common] or list(own.values()) for own in keys]
    # The channels that change most often: a flat one would say nothing.
    changes = np.count_nonzero(np.nan_to_num(np.diff(runs[0].data[:, :2000][rows[0]])), axis=1)
    chosen = np.argsort(-changes[: min(map(len, rows))], kind="stable")[:MOST_CHANNELS]
    hashes = [_hashes(run.data[np.take(own, chosen)]) for run, own in zip(runs, rows, strict=True)]
    every, owners = np.concatenate(hashes), np.repeat(np.arange(len(runs)), list(map(len, hashes)))
    order = np.argsort(every, kind="stable")
    every, owners = every[order], owners[order]
    if len(shared := np.flatnonzero((every[1:] == every[:-1]) & (owners[1:] != owners[:-1]))):
        one, other = (runs[k].name for k in owners[shared[0] : shared[0] + 2])
        raise ValueError(
            f"{one} and {other} hold the same EEG, whole or in part, so testing on one after "
            "training on the other would flatter; give each sample once"
        )


def _hashes(x: Floats) -> NDArray[np.uint64]:
    """One for each stretch of SPAN samples in which the signal mostly moves."""
    if (count := x.shape[1] - SPAN + 1) < 1:
        return np.empty(0, np.uint64)
    with np.errstate(over="ignore", invalid="ignore"):  # single precision forgives a round trip
        bits = np.ascontiguousarray(x, np.float32).view(np.uint32).astype(np.uint64)
        moves = np.append(0, np.cumsum((np.abs(np.diff(x)) > 0).any(axis=0)))
    odd = np.random.default_rng(0).integers(2**63, size=len(x) + SPAN, dtype=np.uint64) * 2 + 1
    samples = odd[SPAN:] @ bits
    hashes = sum(odd[k] * samples[k : k + count] for k in range(SPAN))
    return np.asarray(hashes)[moves[SPAN - 1 :] - moves[:count] >= SPAN - 2]
