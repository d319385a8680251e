"""The default self-paced features: a score for each class, from covariances in a tangent space."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.decoders.band_features import class_covariances
from bcimi.decoders.calibration import Calibration, Windows, swing_stream
from bcimi.learning.spatial import principal_axes, warn_if_deficient
from bcimi.recording.channels import sensorimotor
from bcimi.recording.events import REST, UNKNOWN
from bcimi.signal.covariance import WindowCovariance, tangent_vectors
from bcimi.signal.filter_design import band_sections

BANDS = ((8.0, 14.0), (14.0, 30.0), (8.0, 30.0), (30.0, 45.0))
# What the diagonal and the sensorimotor channels' own tangent space count for, beside the whole.
DIAGONAL_SHARE, CENTRAL_SHARE = 0.3, 0.5
RIDGE = 1.0
BLOCK = 16.0  # seconds that are left out at a time
MOST_WINDOWS, MOST_VALUES = 3000, 1 << 25  # longer calibrations are thinned evenly
MOST_CHANNELS, MOST_RING_VALUES = 256, 1 << 26


@dataclass(frozen=True)
class TangentFeatures:
    """Each view is a set of channels, with a whitener and weights for each band."""

    sos: Floats
    shrinkage: float
    views: list[Integers]
    whiteners: list[Floats]  # (bands, n, n)
    weights: Floats  # (features, classes)
    offsets: Floats
    # (tasks, channels): the change in log power from rest, in the band where it is most.
    patterns: Floats
    pattern_bands: Floats

    def stream(self, windows: Windows) -> "TangentStream":
        """Return a stream of the classes' scores."""
        return TangentStream(self, windows)

    def vectors(self, covariances: Floats) -> Floats:
        """Return (windows, features): each view's and band's upper triangle."""
        parts = [
            tangent_vectors(covariances, view, whiteners, self.shrinkage)
            for view, whiteners in zip(self.views, self.whiteners, strict=True)
        ]
        return np.hstack([part.reshape(len(part), -1) for part in parts])


def _in_chunks(stream: WindowCovariance, x: Floats, step: int) -> Iterator[Floats]:
    """Yield a few windows' covariances at a time: all of them would outweigh the signal."""
    length = step * max(1, (1 << 15) // len(x) ** 2)
    return (stream.process(x[:, start : start + length]) for start in range(0, x.shape[1], length))


class TangentStream:
    """From (channels, times) to (windows, classes), which are NaN without a signal."""

    def __init__(self, features: TangentFeatures, windows: Windows) -> None:
        channels = len(features.views[0])
        _check_size(channels, len(features.sos), windows)
        self._features, self._step = features, windows.step
        self._swing = swing_stream(channels, windows)
        self._covariances = WindowCovariance(features.sos, channels, windows.length, windows.step)

    def process(self, x: Floats) -> tuple[Floats, Floats]:
        """Also return each window's largest peak-to-peak range."""
        features, swing = self._features, self._swing.process(x)[1]
        scores, done = np.full((len(swing), len(features.offsets)), np.nan), 0
        for covariances in _in_chunks(self._covariances, x, self._step):
            if (usable := _usable(covariances, features.views)).any():
                vectors = features.vectors(covariances[usable])
                scores[done + np.flatnonzero(usable)] = (
                    vectors @ features.weights + features.offsets
                )
            done += len(covariances)
        return scores, swing


def _usable(covariances: Floats, views: list[Integers]) -> Bools:
    power = np.einsum("wbii->wbi", covariances)
    traces = np.hstack([power[..., view].sum(axis=2) for view in views])
    return np.asarray(((traces > 1e-280) & (traces < 1e280)).all(axis=1))


def _check_size(channels: int, bands: int, windows: Windows) -> None:
    if (
        channels > MOST_CHANNELS
        or bands * channels**2 * 2 * windows.length / windows.step > MOST_RING_VALUES
    ):
        raise ValueError(
            f"tangent features take at most {MOST_CHANNELS} channels, and fewer with many bands "
            f"or a short step; choose among the {channels} channels, or use features='csp'"
        )


def learn_tangent_features(
    calibration: Calibration, bands: Floats, shrinkage: float
) -> tuple[TangentFeatures, Floats, Integers]:
    """Return the features, held-out scores of calibration windows, and those windows' places.

    A place counts windows through all the runs.
    """
    first, windows, shrinkage = calibration.recordings[0], calibration.windows, max(shrinkage, 1e-6)
    names, sos = first.ch_names, band_sections(bands, first.sfreq)
    _check_size(len(names), len(bands), windows)
    codes = np.concatenate(calibration.codes)
    counts = np.bincount(codes[codes != UNKNOWN])
    means = np.einsum("bcij,c->bij", class_covariances(calibration, sos), counts / counts.sum())
    warn_if_deficient(max(len(principal_axes(mean)[0]) for mean in means), len(names))
    central = [
        names.index(name) for name in sensorimotor(names) if calibration.alive[names.index(name)]
    ]
    views = [np.arange(len(names))] + [np.array(central)] * (2 < len(central) < len(names))
    whiteners = [_whiteners(means[:, view[:, np.newaxis], view], shrinkage) for view in views]
    features = TangentFeatures(sos, shrinkage, views, whiteners, *np.empty((4, 0)))

    size = len(bands) * sum(len(view) * (len(view) + 1) // 2 for view in views)
    thinning = -(-counts.sum() // min(MOST_WINDOWS, MOST_VALUES // size))
    wanted = np.zeros(len(codes), bool)
    for c, count in enumerate(counts):
        wanted[np.flatnonzero(codes == c)[:: max(1, min(thinning, count // 20))]] = True
    x, powers, done, filled = np.empty((wanted.sum(), size)), [], 0, 0
    for run in calibration.recordings:
        stream = WindowCovariance(sos, len(names), windows.length, windows.step)
        for covariances in _in_chunks(stream, run.data, windows.step):
            taken = wanted[done : done + len(covariances)]
            taken &= _usable(covariances, views)
            if taken.any():
                x[filled : filled + taken.sum()] = features.vectors(covariances[taken])
                powers.append(np.einsum("wbii->wbi", covariances[taken]).copy())
            done, filled = done + len(covariances), filled + taken.sum()
    places = np.flatnonzero(wanted)
    x, labels = x[:filled], codes[places]

    centre = x.mean(axis=0)
    x -= centre
    gains = _balance(np.einsum("ij,ij->j", x, x) / len(x), views, len(bands))
    x *= gains
    overlap, block = windows.length / windows.step, BLOCK * first.sfreq / windows.step
    duals, held_out = _ridge(x @ x.T + 1, labels, places, overlap, block)
    weights = gains[:, np.newaxis] * (x.T @ duals)
    patterns, best = _patterns(np.concatenate(powers), labels, calibration.classes.index(REST))
    offsets = duals.sum(axis=0) - centre @ weights
    fitted = replace(
        features, weights=weights, offsets=offsets, patterns=patterns, pattern_bands=bands[best]
    )
    return fitted, held_out, places


def _whiteners(means: Floats, shrinkage: float) -> Floats:
    variances, axes = np.linalg.eigh(means)
    variances = np.abs(variances / variances.mean(axis=1, keepdims=True)) + shrinkage
    return axes / np.sqrt(variances)[:, np.newaxis] @ axes.transpose(0, 2, 1)


def _balance(variances: Floats, views: list[Integers], bands: int) -> Floats:
    """Return gains that give each band, and each part of it, its share of a total variance of 1."""
    gains, start = [], 0
    for view, share, extra in zip(views, (1, CENTRAL_SHARE), (DIAGONAL_SHARE, 0), strict=False):
        diagonal = np.eye(len(view))[np.triu_indices(len(view))]
        own = variances[start : start + bands * len(diagonal)].reshape(bands, -1) + 1e-24
        start += own.size
        whole = share * np.outer(1 / (own @ (2 - diagonal)), 2 - diagonal)
        gains.append((whole + extra * np.outer(1 / (own @ diagonal), diagonal)).ravel())
    squares = np.concatenate(gains)
    return np.sqrt(squares / (squares @ variances))


def _ridge(
    kernel: Floats, codes: Integers, places: Integers, overlap: float, block: float
) -> tuple[Floats, Floats]:
    """Regress on the classes, equally weighted. Return the dual weights and held-out predictions.

    Each block of windows is predicted as if it, and all that overlap it, had been left out. That
    has a closed form in the inverse of the kernel.
    """
    truth = np.eye(codes.max() + 1)[codes]
    kernel[np.diag_indices(len(kernel))] += RIDGE * (truth.mean(axis=0) * truth.shape[1])[codes]
    inverse = np.linalg.inv(kernel)
    duals, held_out = inverse @ truth, np.empty_like(truth)
    blocks = places // min(block, (np.ptp(places) + 1) / 8)
    for own in (blocks == number for number in np.unique(blocks)):
        out = (places > places[own][0] - overlap) & (places < places[own][-1] + overlap)
        missed = np.linalg.solve(inverse[np.ix_(out, out)], duals[out])
        held_out[own] = truth[own] - missed[own[out]]
    return duals, held_out


def _patterns(powers: Floats, codes: Integers, rest: int) -> tuple[Floats, Integers]:
    logs = np.log(powers + 1e-12 * powers.mean())
    means = np.array([logs[codes == c].mean(axis=0) for c in range(codes.max() + 1)])
    changes = np.delete(means - means[rest], rest, axis=0)
    best = np.abs(changes).max(axis=2).argmax(axis=1)
    return changes[np.arange(len(best)), best], best
