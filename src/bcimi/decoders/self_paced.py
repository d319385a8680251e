"""A continuous control signal for a self-paced BCI (Zhang and Guan 2010)."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Self

from numpy.typing import ArrayLike

from bcimi._arrays import check_choice, check_count
from bcimi.decoders.layout import cleaning, commanding, configured
from bcimi.learning.fitting import with_parameters
from bcimi.learning.prior import Prior
from bcimi.parts import Align, BandCovariances, MaxInformation, Part, RejectArtifacts, Tangent
from bcimi.parts.axis import Axis
from bcimi.parts.continuous import ContinuousDecoder
from bcimi.parts.csp_power import CspPower
from bcimi.parts.max_information import FeatureMapping
from bcimi.parts.probabilities import Probabilities
from bcimi.parts.recentre import Recentre
from bcimi.parts.ridge_readout import RidgeReadout
from bcimi.recording.recording import Recording, as_recordings
from bcimi.recording.selection import choose_channels


@with_parameters
class SelfPacedDecoder(ContinuousDecoder):
    """Turn continuous EEG into one control signal that tells tasks from each other and from rest.

    The signal is in standard deviations of the calibration's rest, and 0 at its mean. Of the tasks
    in alphabetical order the last lies above the first; a single task lies above rest.

    Parameters
    ----------
    window : float, default=2.0
        Each output comes from the last `window` seconds.
    step : float, default=0.5
        Seconds from one output to the next.
    channels : "all", "sensorimotor" or sequence of str, default="all"
        "sensorimotor" takes the FC, C and CP rows.
    features : "tangent" or "csp", default="tangent"
        A score for each class from whole covariances in several bands; or the paper's few CSP
        components. A single channel always takes the second, which has the paper's detector.
    bands : array-like, shape (n_bands, 2), default=None
        Pass bands in Hz. None stands for 8-14, 14-30, 8-30 and 30-45, or for CSP those of
        `FilterBank.constant_q`.
    n_components : int, default=4
        For CSP: its components for each pair of classes.
    shrinkage : float, default=0.01
        Regularisation in [0, 1]. CSP takes ``(1 - shrinkage) * C + shrinkage * trace(C) / n * I``,
        and the tangent space ``C + shrinkage * trace(C) / n * I``.
    n_features : int, default=3
        For CSP: how many components of one band to keep.
    reject : "auto", float or False, default="auto"
        A window is an artifact if a channel's peak-to-peak range exceeds this many microvolts.
        "auto" chooses the limit from the calibration.
    false_events : float or False, default=1.0
        The most false commands a minute of rest. The threshold is set on held-out runs, or with a
        single run on held-out blocks. False takes the paper's detector, which 10% of the rest's
        windows pass.
    dwell : float, default=None
        Seconds that a decision must hold to raise a command. None stands for 0 where evidence is
        accumulated, and for 1 with the paper's detector.
    refractory : float, default=2.0
        Seconds of silence after a command.
    hold : bool, default=False
        Repeat a command after each `refractory` time for as long as its task lasts, for continuous
        control. Otherwise it comes once, until the person has rested. The paper's detector repeats.
    axis : (str, str), default=None
        Two tasks, for a joystick: the control signal is below 0 for the first, above for the second
        and 0 at rest. It is the difference of their probabilities, taken from the recent baseline.
        None takes the most informative signal, whose order of classes is learned.
    repair : bool, default=True
        Leave out bad channels, and predict those that go bad later; see `parts.RepairChannels`.
    clean : bool, default=True
        Remove mains hum and fill short gaps; see `parts.RemoveHum` and `parts.FillGaps`.
    preprocess : sequence of Part, default=None
        Applied after the repair, such as ``[Reference("average"), RegressOut(["EOG1"])]``.
    prior : "auto", Prior, path-like or None, default="auto"
        What other people's EEG does, to start the weights from; see `fit_prior`. "auto" takes the
        shipped one, of the left and right hand, where the tasks' names and the electrodes fit. The
        person's own trials decide how far it counts. CSP features ignore it.

    Attributes
    ----------
    classes_ : ndarray of str, shape (n_classes,)
        Sorted, "rest" among them.
    parts_ : list of Part
        The fitted parts, in order.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    bad_channels_ : list of str
        Those that were bad in the calibration. A stream takes them, and ignores them.
    sfreq_ : float
        Their sampling rate, in Hz.
    uses_prior_ : bool
        For the default features: whether the prior fitted the tasks, electrodes and bands.
    band_ : (float, float)
        For CSP: the chosen band, in Hz.
    filters_ : ndarray, shape (n_features, n_channels)
        For CSP: the components' weights.
    patterns_ : ndarray, shape (n_tasks or n_features, n_channels)
        How each task changes log power from rest, in the band where it does so most. For CSP, how
        each component shows on the scalp.
    class_order_ : list of str
        The classes, from the lowest control signal in the calibration to the highest.
    choices_ : str
        For CSP, the band in words.
    reject_ : float
        The artifact limit in microvolts.
    threshold_ : float
        What a task's probability must pass for a command. It may be set after the fit.
    mapping_ : MaxMutualInformation
        From the features to the control signal, before its final scaling.

    References
    ----------
    H. Zhang and C. Guan, "A maximum mutual information approach for constructing a 1D continuous
    control signal at a self-paced brain-computer interface", J. Neural Eng. 7 (2010) 056009.

    Examples
    --------
    >>> import bcimi
    >>> first, second = (bcimi.simulate(random_state=seed) for seed in (1, 2))
    >>> bcimi.SelfPacedDecoder().fit(first).decode(second).control.shape
    (237,)
    """

    _thread_safe = True  # clones may be fitted in parallel. Subclasses do not inherit this
    _KIND = "self-paced"
    _ATTRIBUTES = "band_ filters_ patterns_ features_ reject_ threshold_ mapping_ class_order_"
    _ATTRIBUTES += " origin_ gain_ uses_prior_"

    window: float = 2.0
    step: float = 0.5
    channels: str | Sequence[str] = "all"
    features: str = "tangent"
    bands: ArrayLike | None = None
    n_components: int = 4
    shrinkage: float = 0.01
    n_features: int = 3
    reject: str | float | bool | None = "auto"
    false_events: float | bool | None = 1.0
    dwell: float | None = None
    refractory: float = 2.0
    hold: bool = False
    axis: Sequence[str] | None = None
    repair: bool = True
    clean: bool = True
    preprocess: Sequence[Part] | None = None
    prior: Prior | str | os.PathLike[str] | None = "auto"

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a decoder with the paper's settings.

        Parameters
        ----------
        **changes
            Parameters to set otherwise.

        Returns
        -------
        SelfPacedDecoder
            With CSP features, the paper's detector at a dwell of 2 s, and no shrinkage, cleaning
            or prior.
        """
        paper: dict[str, Any] = {"features": "csp", "shrinkage": 0.0, "false_events": False}
        paper |= {"dwell": 2.0, "repair": False, "clean": False, "prior": None}
        return cls(**paper | changes)

    def _layout(self, runs: list[Recording]) -> tuple[list[str], list[Part]]:
        check_count(self.n_components, "n_components")
        check_count(self.n_features, "n_features")
        names = choose_channels(runs, self.channels)
        return names, self._parts_for(len(names))

    def _parts_for(self, n_channels: int) -> list[Part]:
        tangent = check_choice(self.features, "features", ("tangent", "csp")) == "tangent"
        margin = RejectArtifacts.margin if tangent else 0.0  # as the published method is released
        parts = [*cleaning(self), RejectArtifacts(self.reject, margin=margin)]
        if tangent and n_channels > 1:
            parts += [
                Align(min_change=0.22),
                BandCovariances(self.bands),
                configured(Tangent, self),
            ]
            parts += [RidgeReadout(population=self.prior)]
            parts += [Recentre(), Probabilities(), MaxInformation(), *commanding(self, True)]
        else:  # which a single channel needs, as one variance has no shape
            parts += [Align(), configured(CspPower, self), Recentre(), FeatureMapping()]
            parts += commanding(self, False)
        return parts

    def fit_with_baselines(self, recordings: Any) -> dict[str, Any]:
        """Fit, and return this decoder beside the conventional mappings of the same features.

        `evaluate` calls this in place of `fit`, and scores each as one of its `methods`.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            As in `fit`.

        Returns
        -------
        dict of str to decoder
            Each is fitted. The others differ only in their control signal.
        """
        inputs = self._fit(as_recordings(recordings))
        methods, plain = {"mutual information" if self.axis is None else "axis": self}, self
        for part in self._parts:
            plain = plain._with_part(part, None) if isinstance(part, Axis) else plain
        for part, data in zip(self._parts, inputs, strict=False):
            for name, other in part._baselines(data).items():
                methods[name] = plain._with_part(part, other)
        return methods

    @property
    def fold_coupling(self) -> float:
        """How much crossing folds inflate the variance of its score; see `evaluate`."""
        return 1.0 if self.features == "tangent" else 0.35

    @property
    def choices_(self) -> str:
        """What calibration chose, in words."""
        return "{:.1f}-{:.1f} Hz".format(*self.band_) if hasattr(self, "band_") else ""
