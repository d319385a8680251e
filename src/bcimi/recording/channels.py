"""Channel names: where they lie on the head."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi._names import channel_key, key_and_reference

_SENSORIMOTOR = re.compile(r"(fc|fcc|cfc|c|ccp|cp)([1-6]h?|z)")


def sensorimotor(ch_names: Sequence[str]) -> list[str]:
    """Return the names that lie in the FC, C and CP rows."""
    return [name for name in ch_names if _SENSORIMOTOR.fullmatch(channel_key(name))]


@cache
def _montage() -> dict[str, tuple[str, Floats]]:
    from mne.channels import get_builtin_montages, make_standard_montage

    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"
    positions = make_standard_montage(name).get_positions()["ch_pos"]
    centre = _centre(np.array(list(positions.values())))
    return {channel_key(name): (name, point - centre) for name, point in positions.items()}


def _centre(points: Floats) -> Floats:
    """Of the sphere that fits best: |p|^2 = 2 p . centre + a constant."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    return np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3].astype(np.float64)


def standard_names(ch_names: Sequence[str]) -> list[str]:
    """Spell each name as the 10-05 system does, where it is one of them and no other takes it."""
    keys = ["-".join(filter(None, key_and_reference(name))) for name in ch_names]
    return [
        _montage()[key][0] if key in _montage() and keys.count(key) == 1 else name
        for name, key in zip(ch_names, keys, strict=True)
    ]


def standard_positions(ch_names: Sequence[str]) -> Floats:
    """Return metres to the right, front and top of the head's centre. NaN for an unknown name."""
    unknown = ("", np.full(3, np.nan))
    return np.array([_montage().get(channel_key(name), unknown)[1] for name in ch_names])


def head_positions(ch_names: Sequence[str], montage: Mapping[str, Floats] | None) -> Floats:
    """As `standard_positions`, but from the recording's own montage if that knows more."""
    standard = standard_positions(ch_names)
    own = np.array([(montage or {}).get(name, np.full(3, np.nan)) for name in ch_names])
    known = np.isfinite(own[:, 0])
    if known.sum() < max(8, np.isfinite(standard[:, 0]).sum()):
        return standard
    return own - _centre(own[known])


def flat_positions(positions: Floats) -> Floats:
    """Return (channels, 2) as seen from above, with the ears' level on the unit circle."""
    x, y, z = positions.T
    radius, angle = np.arctan2(np.hypot(x, y), z) / np.radians(105), np.arctan2(y, x)
    return np.asarray(radius[:, np.newaxis] * np.column_stack([np.cos(angle), np.sin(angle)]))


def choose_views(ch_names: Sequence[str], non_flat: Bools) -> list[Integers]:
    """Return all channels, and then the sensorimotor ones if they are some of them."""
    central = [k for k in map(list(ch_names).index, sensorimotor(ch_names)) if non_flat[k]]
    return [np.arange(len(ch_names))] + [np.array(central)] * (2 < len(central) < len(ch_names))
