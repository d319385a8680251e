"""A cued decoder's parameters and labels, checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Bools, Floats, Integers, check_choice, check_count, check_number
from bcimi._mne import unpack_epochs
from bcimi._names import listed, match_channels
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.cued.aar import AarRecipe, stride_at
from bcimi.decoders.cued.tangent import BANDS, MOST_CHANNELS
from bcimi.learning.trials import as_trials, numbered
from bcimi.signal.adaptive_ar import MAX_ORDER
from bcimi.signal.filter_design import as_bands, constant_q_bands

FEWEST_TRIALS = 3
AAR_DEFAULTS = {"order": 6, "update": 0.02, "n_bands": 3}


def cue_sample(decoder: Any, trials: Floats, codes: Integers) -> int:
    """Check that there is enough to learn from, and return the samples before the cue."""
    sfreq, times = check_number(decoder.sfreq, "sfreq"), trials.shape[2]
    cue = round(check_number(decoder.cue, "cue", closed=True) * sfreq)
    if cue + stride_at(sfreq) > times:
        raise ValueError(
            f"the trials last {times / sfreq:g} s, so a cue at {decoder.cue:g} s leaves nothing "
            "to decode; check cue and sfreq"
        )
    for label, count in zip(decoder.classes_.tolist(), np.bincount(codes), strict=True):
        if count < FEWEST_TRIALS:
            raise TooLittleData(
                f"class {label!r} has {count} trial(s) to train on, and needs {FEWEST_TRIALS}"
            )
    return cue


def varying(trials: Floats) -> Bools:
    """Tell which channels of each trial are not flat."""
    found = (trials[..., :8] != trials[..., :1]).any(axis=2)  # the start nearly always settles it
    found[~found] = np.ptp(trials[~found], axis=1) > 0
    if not found.any():
        raise ValueError(
            "the signal is constant in every trial; check the amplifier and the export"
        )
    return found


def aar_recipe(decoder: Any, cue: int, channels: int) -> AarRecipe | None:
    """Return None if the decoder is to take covariances."""
    summed = check_choice(decoder.evidence, "evidence", ("summed", "instant")) == "summed"
    given = {k: value for k in AAR_DEFAULTS if (value := getattr(decoder, k)) is not None}
    if summed and not given and channels > 1 and decoder.n_features_in_ <= MOST_CHANNELS:
        return None
    given, sfreq = AAR_DEFAULTS | given, float(decoder.sfreq)
    order = check_count(given["order"], "order", 0, MAX_ORDER)
    update = check_number(given["update"], "update", high=0.5, closed=True)
    if order == (n_bands := check_count(given["n_bands"], "n_bands", 0)) == 0:
        raise ValueError("order and n_bands are both 0, which leaves no features")
    bands = as_bands(decoder.bands) if n_bands else np.empty((0, 2))
    if decoder.bands is None:
        bands = bands[bands[:, 1] < max(sfreq / 2, constant_q_bands()[1, 1])]
    return AarRecipe(sfreq, cue, order, update, bands, n_bands, summed)


def tangent_bands(decoder: Any) -> Floats:
    """Return the given bands, or those of the default that the rate allows."""
    fitting = [band for band in BANDS if band[1] < decoder.sfreq / 2] or BANDS
    return as_bands(fitting if decoder.bands is None else decoder.bands)


def session_codes(sessions: ArrayLike | None, count: int) -> Integers:
    """Number the trials' sessions in the order in which they first come."""
    labels = np.zeros(count) if sessions is None else np.asarray(sessions)
    if labels.shape != (count,):
        raise ValueError(f"sessions needs one label for each of {count} trials, not {labels.shape}")
    _, firsts, codes = np.unique(labels.astype(str), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]


def labelled(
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
