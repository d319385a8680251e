"""Cursor control in one or two dimensions (Fruitet, McFarland and Wolpaw 2010)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from bcimi._arrays import Floats
from bcimi._names import channel_key, match_channels
from bcimi.decoders.layout import cleaning, configured, through_blinks
from bcimi.engine.decoding import Decoding
from bcimi.engine.pipeline import apply
from bcimi.learning.fitting import TooLittleData, with_parameters
from bcimi.learning.regressions import GRIDS, correlations
from bcimi.parts import Align, Burg, Part
from bcimi.parts.continuous import ContinuousDecoder
from bcimi.parts.derivations import Derivations
from bcimi.parts.label_source import LabelSource
from bcimi.parts.velocity import Velocity, examples_of
from bcimi.recording.cursor_simulator import ELECTRODES
from bcimi.recording.cursor_task import Examples, find_trials, streamed_goals
from bcimi.recording.laplacian import laplacian
from bcimi.recording.recording import Recording, as_recordings, check_rate
from bcimi.signal.burg import CENTERS


@with_parameters
class CursorDecoder(ContinuousDecoder):
    """Turn EEG into a velocity, (windows, axes), of about -1 to 1 on each axis.

    It learns from a recording's `cursor` and `target` tracks, or from events named left, right, top
    and bottom. Each recording counts as a session, and settings are chosen by leaving sessions out.
    A calibration takes at least 8 trials.

    Parameters
    ----------
    method : str, default="weighted-svr"
        The regression from log spectra to the velocity: "regression", "selected-regression",
        "lasso", "linear-svr", "rbf-svr" or "weighted-svr".
    training : "windows", "trials" or "auto", default="auto"
        Learn from single windows, or from each trial's mean. "auto" takes windows if there is a
        cursor track.
    delay : "auto", float or "none", default="auto"
        A window's goal is ``tanh((target - cursor) / scale)``, with the cursor as it was this many
        seconds before the window's middle. "none" takes the cursor at the trial's start.
    scale : "auto" or float, default="auto"
        In the tracks' unit. "auto" is half the typical distance to a target.
    electrodes : sequence of str, default=the paper's ten
        Where the spectra are taken.
    laplacian : bool, default=True
        Take each electrode's large Laplacian.
    positions : mapping, default=None
        As in `bcimi.laplacian`.
    alignment : str, default="spline"
        A method of `align_channels`. It applies if the recording has `offsets`, and then delays the
        output by 5 samples.
    window : float, default=0.4
        Each output comes from the last `window` seconds.
    step : float, default=0.05
        Seconds from one output to the next.
    order : int, default=16
        Of Burg's autoregressive model.
    centers : sequence of float, default=8 to 24
        Of the spectrum's bins, in Hz.
    width : float, default=3.0
        Of each bin, in Hz.
    n_features : "auto" or int, default="auto"
        How many of the best features the weighted SVR takes. "auto" cross-validates 10, 20, 40 and
        80, once its other settings are chosen at 40.
    max_samples : int, default=3200
        An SVR sees at most this many examples, and a quarter as many while its settings are chosen.
    reject : "auto", float or False, default="auto"
        A window is invalid, and its velocity 0, if a channel's peak-to-peak range exceeds this many
        microvolts. "auto" is 8 times the calibration's median, which blinks stay under.
    repair : bool, default=True
        Leave out bad channels, and predict those that go bad later; see `parts.RepairChannels`.
    clean : bool, default=True
        Remove mains hum and fill short gaps; see `parts.RemoveHum` and `parts.FillGaps`.
    preprocess : sequence of Part, default=None
        Applied after the repair, such as ``[Reference("average"), RegressOut(["EOG1"])]``.

    Attributes
    ----------
    axes_ : "x", "y" or "xy"
        The axes along which the targets varied.
    electrodes_ : list of str
        Those that were not flat.
    delay_ : float or None
        The chosen delay, in seconds.
    scale_ : float
        The chosen scale.
    settings_ : dict
        The method's chosen settings.
    delay_scores_ : dict
        The inner cross-validation's r^2 for each delay that was tried.
    training_ : "windows" or "trials"
        What it learned from.
    ranking_ : ndarray, shape (n_electrodes * n_bins,)
        The features, best first, as `OrthogonalRanking` has them.
    patterns_ : ndarray, shape (n_axes, n_electrodes, n_bins)
        The correlation of each log power with the goal.
    reject_ : float
        The artifact limit in microvolts.
    parts_ : list of Part
        The fitted parts, in order.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    bad_channels_ : list of str
        Those that were bad in the calibration. A stream takes them, and ignores them.
    sfreq_ : float
        Their sampling rate, in Hz.

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010)
    016003.

    Examples
    --------
    >>> import bcimi
    >>> session = bcimi.simulate_cursor(n_trials=16)
    >>> bcimi.CursorDecoder(method="lasso").fit(session).decode(session).control.shape[1]
    2
    """

    fold_coupling = 0.35  # how much crossing folds inflate the variance of its score
    _thread_safe = True  # clones may be fitted in parallel. Subclasses do not inherit this
    _KIND = "cursor"
    _ATTRIBUTES = "axes_ electrodes_ delay_ scale_ settings_ delay_scores_ training_ ranking_"
    _ATTRIBUTES += " patterns_ reject_ trials_seen_"

    method: str = "weighted-svr"
    training: str = "auto"
    delay: str | float = "auto"
    scale: str | float = "auto"
    electrodes: Sequence[str] = ELECTRODES
    laplacian: bool = True
    positions: Mapping[str, ArrayLike] | None = None
    alignment: str = "spline"
    window: float = 0.4
    step: float = 0.05
    order: int = 16
    centers: Sequence[float] = CENTERS
    width: float = 3.0
    n_features: int | str = "auto"
    max_samples: int = 3200
    reject: str | float | bool | None = "auto"
    repair: bool = True
    clean: bool = True
    preprocess: Sequence[Part] | None = None

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a decoder with the paper's method.

        Parameters
        ----------
        **changes
            Parameters to set otherwise.

        Returns
        -------
        CursorDecoder
            The default, but without cleaning or repair, and with 40 features. The paper
            cross-validates their number, as ``n_features="auto"`` does.
        """
        return cls(**{"n_features": 40, "repair": False, "clean": False, **changes})

    def _layout(self, runs: list[Recording]) -> tuple[list[str], list[Part]]:
        find_trials(first := runs[0])  # so that their absence is the first complaint
        if not isinstance(self.electrodes, list | tuple) or not self.electrodes:
            raise ValueError(f"electrodes must be names, but is {self.electrodes!r}")
        rows = match_channels(self.electrodes, first.ch_names, first.name)
        spatial = np.eye(len(first.data))[rows]
        if self.laplacian:
            spatial = laplacian(first.ch_names, self.electrodes, positions=self.positions)
        used = np.flatnonzero(spatial.any(axis=0))
        return [first.ch_names[k] for k in used], self._parts_for(spatial[:, used])

    def _parts_for(self, spatial: Floats) -> list[Part]:
        mixing = Derivations(weights=spatial, electrodes=self.electrodes, alignment=self.alignment)
        parts = [*cleaning(self), through_blinks(self), Align(), mixing]
        return [*parts, configured(Burg, self), configured(Velocity, self), LabelSource()]

    def fit_with_baselines(self, recordings: Any) -> dict[str, Any]:
        """Fit, and return this decoder beside the paper's other methods.

        `evaluate` calls this in place of `fit`, and scores each as one of its `methods`.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            As in `fit`.

        Returns
        -------
        dict of str to decoder
            Each is fitted. Multiple regression comes first, as the one that gains are measured
            from. Regression on C3 and C4 alone is there if they are among several electrodes.
        """
        runs, methods = as_recordings(recordings), dict.fromkeys(GRIDS, self)
        for data, part in zip(self._fit(runs), self._parts, strict=False):
            for method, other in part._baselines(data).items():
                methods[method] = self._with_part(part, other).set_params(method=method)
                methods[method]._parameters = self._parameters | {"method": method}
        pair = [name for name in self.electrodes_ if channel_key(name) in ("c3", "c4")]
        if len(self.electrodes_) > len(pair) == 2:
            online = clone(self).set_params(method="regression", electrodes=pair)
            methods["regression, C3 and C4"] = online.fit(runs)
        return methods

    def decode_trial_means(self, recording: Any) -> Floats:
        """Apply the regression to each trial's mean features, as the paper's whole-trial analysis.

        No stream emits this, since it needs the whole trial. It scores far higher than `decode`.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            With tracks, or with events named for directions.

        Returns
        -------
        ndarray, shape (n_trials, n_axes)
            NaN for a trial without a valid window.
        """
        (run,), parts = as_recordings(recording), self._current_parts()
        check_rate(run, self.sfreq_, "the calibration")
        velocities = np.full((len(find_trials(run)), len(self.axes_)), np.nan)
        data = self._prepared(run.pick(self.ch_names_))
        with suppress(TooLittleData):
            for part in parts:
                if "control" in part.tags.provides:
                    means = examples_of(data, 1)[0].means()
                    velocities[means.trial_of] = apply(part.stages_, means.features)
                data = part._transform(data)
        return velocities

    def _score(self, runs: list[Recording], outputs: list[Decoding]) -> float:
        sessions = []
        for run, out in zip(runs, outputs, strict=True):
            velocities = np.where(out.valid[:, np.newaxis], out.control, np.nan)
            ends = self.windows_.ends(0, run.data.shape[1])
            sessions.append(Examples.of(run, velocities, ends, self.windows_.length))
        examples = Examples.joined(sessions)
        r = correlations(examples.features, streamed_goals(self, examples, self.axes_))
        if np.isnan(r).all():
            raise ValueError("the targets do not differ along an axis of this decoder")
        return float(np.nanmean(np.maximum(r, 0) ** 2))
