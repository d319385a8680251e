"""Cued trials and their labels, checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, Integers, check_number
from bcimi._mne import unpack_epochs
from bcimi._names import MOST_CLASSES, listed, match_channels
from bcimi.learning.aar_features import stride_at
from bcimi.learning.fitting import TooLittleData
from bcimi.learning.trials import as_trials, numbered

FEWEST_TRIALS = 3


def check_trials(decoder: Any, trials: Floats, codes: Integers) -> int:
    """Check that there is enough to learn from, and return the samples before the cue."""
    sfreq, times = check_number(decoder.sfreq, "sfreq"), trials.shape[2]
    cue = round(check_number(decoder.cue, "cue", closed=True) * sfreq)
    if cue + stride_at(sfreq) > times:
        raise ValueError(
            f"the trials last {times / sfreq:g} s, so a cue at {decoder.cue:g} s leaves nothing "
            "to decode; check cue and sfreq"
        )
    if (count := len(decoder.classes_)) > MOST_CLASSES:
        raise ValueError(f"y has {count} classes, over the limit of {MOST_CLASSES}; choose some")
    for label, count in zip(decoder.classes_.tolist(), np.bincount(codes), strict=True):
        if count < FEWEST_TRIALS:
            raise TooLittleData(
                f"class {label!r} has {count} trial(s) to train on, and needs {FEWEST_TRIALS}"
            )
    return cue


def session_codes(sessions: ArrayLike | None, count: int) -> Integers:
    """Number the trials' sessions in the order in which they first come."""
    labels = np.zeros(count) if sessions is None else np.asarray(sessions)
    if labels.shape != (count,):
        raise ValueError(f"sessions needs one label for each of {count} trials, not {labels.shape}")
    _, firsts, codes = np.unique(labels.astype(str), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]


def new_labels(
    decoder: Any, X: Any, y: ArrayLike | None, ch_names: Sequence[str] | None
) -> tuple[Any, Integers]:
    """Return new trials for a fitted decoder, and the index of each one's class."""
    if epochs := unpack_epochs(X):
        count, y = len(epochs.X), epochs.y if y is None else y
    else:
        X, own = as_trials(X), decoder.ch_names_
        count = len(X)
        if ch_names is not None and len(ch_names) != X.shape[1]:
            raise ValueError(f"ch_names has {len(ch_names)} names for {X.shape[1]} channels")
        if ch_names is not None and own != numbered(len(own)):
            X = X[:, match_channels(own, list(map(str, ch_names)), "the new trials")]
    labels, classes = np.asarray(y), decoder.classes_.tolist()
    if labels.shape != (count,):
        raise ValueError(f"y needs one label for each of {count} trials, not {labels.shape}")
    codes = {key: k for k, label in enumerate(classes) for key in (str(label), label)}
    if strange := sorted({str(label) for label in labels.tolist() if label not in codes}):
        raise ValueError(
            f"the decoder knows {listed(list(map(str, classes)))}, but not {listed(strange)}; "
            "rename the labels, or calibrate afresh"
        )
    return X, np.array([codes[label] for label in labels.tolist()])
