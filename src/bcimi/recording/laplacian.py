"""The large Laplacian: a channel less the mean of its four next-nearest neighbours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Bools, Floats, as_finite
from bcimi._names import channel_key, listed, match_channels
from bcimi.recording.channels import standard_positions

# The 10-10 grid, from front to back and from left to right.
ROWS = ("Fp", "AF", "F", "FC", "C", "CP", "P", "PO", "O")
COLUMNS = ("9", "7", "5", "3", "1", "z", "2", "4", "6", "8", "10")
TEMPORAL = {"FC": "FT", "C": "T", "CP": "TP"}  # what these rows are called from column 7 outward
OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def laplacian(
    ch_names: Sequence[str],
    centers: Sequence[str],
    *,
    positions: Mapping[str, ArrayLike] | None = None,
) -> Floats:
    """Return the weights of the large Laplacian: each centre less the mean of its neighbours.

    Neighbours lie two steps away on the 10-10 grid: those of C3 are F3, P3, T7 and Cz.

    Parameters
    ----------
    ch_names : sequence of str
        The recording's channels.
    centers : sequence of str
        The electrodes to derive.
    positions : mapping of str to array-like of shape (3,), default=None
        For other caps: each channel's place right of, in front of and above the head's centre. The
        neighbours are then the electrodes nearest to twice the cap's spacing, in each of the four
        directions.

    Returns
    -------
    ndarray, shape (n_centers, n_channels)
        Multiply it with the signal.

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010)
    016003.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.laplacian(["C3", "F3", "P3", "T7", "Cz"], ["C3"]).tolist()
    [[1.0, -0.25, -0.25, -0.25, -0.25]]
    """
    weights = np.zeros((len(centers), len(ch_names)))
    for row, index in zip(weights, match_channels(centers, ch_names, "the montage"), strict=True):
        center = ch_names[index]
        around = (
            _on_grid(center, ch_names)
            if positions is None
            else _by_place(center, ch_names, positions)
        )
        row[around], row[index] = -0.25, 1
    return weights


def nearest_neighbours(ch_names: Sequence[str], used: Bools) -> Floats:
    """Return Hjorth's weights: each used channel's four nearest, by their inverse distance."""
    points, rows = standard_positions(ch_names), np.flatnonzero(used)
    unknown = [ch_names[k] for k in rows.tolist() if np.isnan(points[k]).any()]
    if unknown or len(rows) < 2:
        others_named = listed(unknown or ch_names)
        raise ValueError(f"a Laplacian needs several channels with 10-05 names, not {others_named}")
    weights = np.zeros((len(used), len(used)))
    for k in rows:
        distances = np.linalg.norm(points[others := rows[rows != k]] - points[k], axis=1)
        nearest = np.argsort(distances, kind="stable")[:4]
        weights[k, others[nearest]] = (own := 1 / (distances[nearest] + 1e-9)) / own.sum()
    return weights


def _grid_name(row: int, column: int) -> str:
    if not (0 <= row < len(ROWS) and 0 <= column < len(COLUMNS)):
        return "one off the grid"
    outer = not 2 <= column <= 8
    return (TEMPORAL.get(ROWS[row], ROWS[row]) if outer else ROWS[row]) + COLUMNS[column]


def grid_neighbours(center: str) -> list[str]:
    """Return the names of an electrode's next-nearest neighbours."""
    key = OLD_NAMES.get(channel_key(center), channel_key(center))
    for row, column in np.ndindex(len(ROWS), len(COLUMNS)):
        if _grid_name(row, column).casefold() == key:
            steps = ((-2, 0), (2, 0), (0, -2), (0, 2))
            return [_grid_name(row + down, column + right) for down, right in steps]
    raise ValueError(
        f"{center} is not on the 10-10 grid; give positions, or turn the Laplacian off"
    )


def _on_grid(center: str, ch_names: Sequence[str]) -> list[int]:
    keys = [channel_key(name) for name in ch_names]
    keys = [key if OLD_NAMES.get(key) in keys else OLD_NAMES.get(key, key) for key in keys]
    around = grid_neighbours(center)
    if missing := [name for name in around if name.casefold() not in keys]:
        raise ValueError(
            f"the Laplacian of {center} lacks its neighbour {listed(missing)}; choose other "
            "electrodes, give positions, or turn the Laplacian off"
        )
    return [keys.index(name.casefold()) for name in around]


def _by_place(
    center: str, ch_names: Sequence[str], positions: Mapping[str, ArrayLike]
) -> list[int]:
    known = {channel_key(name): np.asarray(place) for name, place in positions.items()}
    placed = [k for k, name in enumerate(ch_names) if channel_key(name) in known]
    points = as_finite([known[channel_key(ch_names[k])] for k in placed], "positions")
    if channel_key(center) not in known or len(placed) < 5 or points.shape[1:] != (3,):
        raise ValueError(f"positions must give x, y and z for {center} and at least four others")
    points = points / np.linalg.norm(points, axis=1, keepdims=True)
    angles = np.arccos(np.clip(points @ points.T, -1, 1))
    reach = min(2 * np.median(np.sort(angles, axis=1)[:, 1]), np.radians(45))
    middle = points[placed.index(list(ch_names).index(center))]
    right = np.cross([0, 1, 0], middle)
    right /= max(np.linalg.norm(right), 1e-9)
    front, around = np.cross(middle, right), []
    for side, direction in zip(
        ("front", "back", "left", "right"), (front, -front, -right, right), strict=True
    ):
        distances = np.linalg.norm(
            points - np.cos(reach) * middle - np.sin(reach) * direction, axis=1
        )
        if distances.min() > 0.45 * reach:
            raise ValueError(
                f"the Laplacian of {center} lacks a neighbour at its {side}; choose other "
                "electrodes"
            )
        around.append(placed[distances.argmin()])
    return around
