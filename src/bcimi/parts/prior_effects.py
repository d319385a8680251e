"""From a prior to each class's expected tangent vector, on one person's electrodes and bands."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import REST, channel_key, listed
from bcimi.learning.prior import Prior
from bcimi.recording.channels import head_positions, sensorimotor, standard_positions
from bcimi.signal.covariance import tangent_vectors, whiteners_of

REACH = 0.03  # metres from one of the prior's electrodes, which takes in those between them
SAME_PERSON = 0.7  # of the median distance from the prior's subjects
_HAND = re.compile(r"(?:imagined\W?)?(left|right)\W?(?:hand|fist|arm)?")
_NO_HAND = re.compile("foot|feet|leg|tongue")


@dataclass(frozen=True, eq=False)
class TangentSpace:
    """The one in which a table's last columns lie."""

    ch_names: list[str]
    bands: Floats
    whiteners: Floats
    shrinkage: float
    power_weight: float = 0.0


def chosen_prior(choice: Any) -> Prior | None:
    """Resolve a decoder's `prior`."""
    if choice is None or choice is False or isinstance(choice, Prior):
        return choice or None
    if not isinstance(choice, str | os.PathLike):
        raise ValueError(f"prior must be 'auto', None, a Prior or its path, but is {choice!r}")
    if choice != "auto" and not os.path.isfile(os.path.expanduser(choice)):
        raise ValueError(
            f"prior must be 'auto', None, a Prior or its path, but {choice} is no file"
        )
    return Prior.load(None if choice == "auto" else choice)


def expected_effects(
    choice: Any, space: TangentSpace, classes: Sequence[str], positions: Any = None
) -> Floats | None:
    """Return (classes, entries), with those off the diagonal doubled; or None if it does not fit.

    That warns, unless the choice is "auto". A subject whom it recognises is left out of the prior.
    """
    if (prior := chosen_prior(choice)) is None:
        return None
    tasks, bands = _task_weights(prior, classes), _band_weights(prior, space.bands)
    places = tuple(interpolation(prior, space.ch_names, positions).ravel()) if tasks.any() else ()
    misfits = {
        f"tasks ({listed([c for c in prior.classes if c != REST])})": not tasks.any(),
        "bands (from 8 Hz on)": not bands.any(),
        "electrodes (the FC, C and CP rows)": np.isnan(places).any(),
    }
    if not any(misfits.values()):
        used, settings = bands.any(axis=1), (space.shrinkage, space.power_weight)
        means, each = _of_each_subject(prior, places, tuple(bands[used].ravel()), *settings)
        if (others := ~_recognised(means, space.whiteners[used], space.shrinkage)).any():
            effects = np.zeros((len(classes), len(bands), each.shape[-1]))
            effects[:, used] = np.tensordot(tasks, each[others].mean(axis=0), 1)
            n = len(space.ch_names)
            return (effects * (2 - np.eye(n)[np.triu_indices(n)])).reshape(len(classes), -1)
    if choice != "auto":
        what = next((name for name, misfit in misfits.items() if misfit), "subjects")
        warnings.warn(f"the prior is not used, as its {what} do not fit", stacklevel=2)
    return None


def noise_at_rest(choice: Any, space: TangentSpace, positions: Any, weights: Floats) -> Floats:
    """Return the standard deviations at rest, (subjects, outputs), of some weights' scores.

    `weights` are (outputs, entries), and the prior is one that `expected_effects` found to fit.
    """
    prior: Any = chosen_prior(choice)
    mix, bands = interpolation(prior, space.ch_names, positions), _band_weights(prior, space.bands)
    used, channels = bands.any(axis=1), np.arange(len(mix))
    own = mix @ np.einsum("kb,swbij->wskij", bands[used], prior.samples) @ mix.T
    flat = own.reshape(len(own), -1, len(mix), len(mix))
    whiteners = whiteners_of(flat.mean(axis=0), space.shrinkage)
    vectors = tangent_vectors(flat, channels, whiteners, space.shrinkage, space.power_weight)
    weights = weights.reshape(len(weights), len(bands), -1)[:, used].reshape(len(weights), -1)
    scores = np.nan_to_num(vectors).reshape(*own.shape[:2], -1) @ weights.T
    others = ~_recognised(own.mean(axis=0), space.whiteners[used], space.shrinkage)
    return np.asarray(scores[:, others].std(axis=0, ddof=1))


def interpolation(
    prior: Prior, ch_names: Sequence[str], positions: Mapping[str, Floats] | None
) -> Floats:
    """Return (channels, the prior's), with a row of NaN for one that is not among or near those."""
    keys = list(map(channel_key, prior.ch_names))
    weights = np.array([[float(channel_key(name) == key) for key in keys] for name in ch_names])
    central = set(sensorimotor(ch_names))
    new = [k for k, name in enumerate(ch_names) if not weights[k].any()]
    weights[new] = np.nan
    if not positions and not any(ch_names[k] in central for k in new):
        return weights
    from scipy.interpolate import RBFInterpolator

    known = standard_positions(prior.ch_names)
    if np.isfinite(known).all():
        places, standard = head_positions(ch_names, positions), standard_positions(ch_names)
        if positions:
            places = np.where(np.isfinite(standard), standard, _on_head(ch_names, positions, known))
        between = RBFInterpolator(known, np.eye(len(known)), kernel="linear", degree=0)
        for k in (k for k in new if ch_names[k] in central or np.isnan(standard[k, 0])):
            if np.linalg.norm(known - places[k], axis=1).min() < REACH:
                weights[k] = between(places[[k]])[0]
    return weights


def _on_head(ch_names: Sequence[str], positions: Mapping[str, Floats], known: Floats) -> Floats:
    """Return a recording's own places, at the standard head's radius."""
    names = list(dict.fromkeys([*ch_names, *positions]))
    own = head_positions(names, positions)[: len(ch_names)]
    return own * np.linalg.norm(known, axis=1).mean() / np.linalg.norm(own, axis=1, keepdims=True)


def knows_tasks(prior: Prior, tasks: Sequence[str]) -> bool:
    """Tell whether it has an effect for each."""
    return bool(_task_weights(prior, [*tasks, REST])[:-1].any(axis=1).all())


def hand_of(label: str) -> str:
    """Return what "left", "Left hand" and "left_fist" have in common."""
    found = _HAND.fullmatch(own := label.casefold().replace("_", " "))
    return found[1] if found else own


def _task_weights(prior: Prior, classes: Sequence[str]) -> Floats:
    """Return (classes, the prior's). A lone task that is none of the prior's is their mean."""
    theirs = np.array(list(map(hand_of, prior.classes)))
    weights = np.array([(theirs == hand_of(label)) * (label != REST) for label in classes], float)
    if len(classes) == 2 and REST in classes and not weights.any():
        task = 1 - list(classes).index(REST)
        weights[task] = (theirs != REST) * (not _NO_HAND.search(classes[task].casefold()))
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)


def _band_weights(prior: Prior, bands: Floats) -> Floats:
    """Return (bands, the prior's): their overlap. One that lies much outside them gets none."""
    (lows, highs), (starts, ends) = bands.T[..., np.newaxis], prior.bands.T
    overlap = np.maximum(np.minimum(highs, ends) - np.maximum(lows, starts), 0)
    inside = (lows >= starts.min()) & (overlap.sum(axis=1, keepdims=True) >= (highs - lows) / 2)
    return inside * overlap / (ends - starts)


@lru_cache(maxsize=8)
def _of_each_subject(
    prior: Prior,
    places: tuple[float, ...],
    bands: tuple[float, ...],
    shrinkage: float,
    power_weight: float,
) -> tuple[Floats, Floats]:
    """Return their mean covariances, and (subjects, classes, bands, entries) less those of rest.

    Each is recentred at its own mean. With left and right hands, its mirror image counts too.
    """
    mix = np.reshape(places, (-1, len(prior.ch_names)))
    summed = np.reshape(bands, (-1, len(prior.bands))), prior.covariances
    covariances, rest = np.einsum("kb,scbij->cskij", *summed), prior.classes.index(REST)

    def recentred(own: Floats) -> tuple[Floats, Floats]:
        flat = own.reshape(len(own), -1, len(mix), len(mix))
        means = (flat[rest] + np.delete(flat, rest, axis=0).mean(axis=0)) / 2
        whiteners = whiteners_of(means, shrinkage)
        vectors = tangent_vectors(flat, np.arange(len(mix)), whiteners, shrinkage, power_weight)
        effects = np.nan_to_num(vectors - vectors[rest]).reshape(*own.shape[:3], -1)
        return means.reshape(own.shape[1:]), effects.swapaxes(0, 1)

    means, effects = recentred(mix @ covariances @ mix.T)
    if mirror := _mirror(prior):
        mirrored = mix[:, mirror[1]]
        effects = (effects + recentred(mirrored @ covariances[mirror[0]] @ mirrored.T)[1]) / 2
    return means, effects


def _mirror(prior: Prior) -> tuple[list[int], list[int]] | None:
    """Return its classes' and channels' order with left and right swapped, if they can be."""

    def opposite(found: re.Match[str]) -> str:
        return str(int(found[0]) + (1 if int(found[0]) % 2 else -1))

    sides, keys = list(map(hand_of, prior.classes)), list(map(channel_key, prior.ch_names))
    swapped = [{"left": "right", "right": "left"}.get(side, side) for side in sides]
    others = [re.sub(r"\d+", opposite, key) for key in keys]
    if swapped == sides or set(swapped) != set(sides) or set(others) != set(keys):
        return None
    return list(map(sides.index, swapped)), list(map(keys.index, others))


def _recognised(means: Floats, whiteners: Floats, shrinkage: float) -> Any:
    """Tell which subjects' covariances are so near this person's that they may be the same."""
    vectors = tangent_vectors(means, np.arange(means.shape[-1]), whiteners, shrinkage)
    distances = np.linalg.norm(vectors.reshape(len(means), -1), axis=1)
    return distances < SAME_PERSON * np.median(distances)
