"""A continuous control signal for a self-paced BCI (Zhang and Guan 2010)."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import check_choice, check_count, check_number
from bcimi._names import REST, listed
from bcimi.decoders.adaptation import for_classes
from bcimi.decoders.calibration import Calibration, NoControlWarning, TooLittleData, choose_channels
from bcimi.decoders.self_paced.base import CommandDecoder
from bcimi.decoders.self_paced.baselines import fit_baselines
from bcimi.decoders.self_paced.outputs import class_order
from bcimi.decoders.self_paced.published import BandFeatures, calibrate_published
from bcimi.decoders.self_paced.recipe import Mapped
from bcimi.decoders.self_paced.tangent import BANDS, PowerChanges, calibrate_tangent, map_scores
from bcimi.decoders.self_paced.update import Memories, NewRun
from bcimi.decoders.windows import Windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import NO_SIGNAL, affine, gate
from bcimi.learning.fitting import all_or_nothing
from bcimi.recording.events import EventChoice, count_events, describe_events
from bcimi.recording.recording import Recording, as_recordings
from bcimi.signal.filter_design import as_bands

# An update also sets the outputs anew if it holds this share of all windows, and so many a class.
RECALIBRATING, FEWEST_TO_RECALIBRATE = 0.35, 15


class SelfPacedDecoder(CommandDecoder):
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
        Leave out channels that are bad in the calibration or go bad later, and predict the later
        ones from the others. It takes four channels or more.

    Attributes
    ----------
    classes_ : ndarray of str, shape (n_classes,)
        Sorted, "rest" among them.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    bad_channels_ : list of str
        Those that were bad in the calibration. A stream takes them, and ignores them.
    sfreq_ : float
        Their sampling rate, in Hz.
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

    _thread_safe = True  # clones may be fitted side by side. Subclasses do not inherit this
    _SAVED = (
        *("classes_", "class_order_", "band_", "filters_", "patterns_", "reject_"),
        *("mapping_", "memories_"),
    )

    def __init__(
        self,
        *,
        window: float = 2.0,
        step: float = 0.5,
        channels: str | Sequence[str] = "all",
        features: str = "tangent",
        bands: ArrayLike | None = None,
        n_components: int = 4,
        shrinkage: float = 0.01,
        n_features: int = 3,
        reject: str | float | bool | None = "auto",
        false_events: float | bool | None = 1.0,
        dwell: float | None = None,
        refractory: float = 2.0,
        hold: bool = False,
        axis: Sequence[str] | None = None,
        repair: bool = True,
    ) -> None:
        self.window = window
        self.step = step
        self.channels = channels
        self.features = features
        self.bands = bands
        self.n_components = n_components
        self.shrinkage = shrinkage
        self.n_features = n_features
        self.reject = reject
        self.false_events = false_events
        self.dwell = dwell
        self.refractory = refractory
        self.hold = hold
        self.axis = axis
        self.repair = repair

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
            With CSP features, the paper's detector at a dwell of 2 s, and no shrinkage or repair.
        """
        paper: dict[str, Any] = {"features": "csp", "shrinkage": 0.0, "false_events": False}
        paper |= {"dwell": 2.0, "repair": False}
        return cls(**paper | changes)

    @all_or_nothing
    def fit(self, recordings: Any, y: None = None, *, events: EventChoice | None = None) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            One person's runs. Each event label is a task, and all other time is rest.
        y : None, default=None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            The events that mark tasks, and their new names, as in `read`. None keeps all.

        Returns
        -------
        self
            The fitted decoder.
        """
        self._check()
        runs = as_recordings(recordings, events)
        self.ch_names_, self.sfreq_ = choose_channels(runs, self.channels), runs[0].sfreq
        self.windows_ = windows = Windows.from_seconds(self.window, self.step, self.sfreq_)
        runs = self._screened([run.pick(self.ch_names_) for run in runs])
        tangent = (
            self.features == "tangent" and len(self.ch_names_) > 1
        )  # one variance has no shape
        calibration = Calibration.prepare(runs, windows, self.reject, lenient=tangent)
        calibration = replace(calibration, repair=self._repair)
        self._mapped = mapped = self._map(calibration, tangent)
        self.mapping_ = mapped.mapping
        self.memories_, indices = mapped.memories, mapped.window_indices
        rest = calibration.classes.index(REST)
        adaptation, shifted = for_classes(runs, windows, indices, mapped.codes, mapped.table, rest)
        front = [*mapped.to_features, shifted, gate("shifted", NO_SIGNAL, "present")]
        self._install_outputs("self-paced", calibration, mapped, front, adaptation)
        return self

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
        methods = {"mutual information" if self.axis is None else "axis": self.fit(recordings)}
        mapped, classes = self._mapped, self.classes_.tolist()
        table = apply(mapped.from_features, mapped.table, "present", mapped.mapping_input)
        for name, (weights, offset) in fit_baselines(table, mapped.codes, classes).items():
            methods[name] = other = copy.copy(self)
            control = affine(weights, offset, inputs=[mapped.mapping_input])
            other._model = self._model.changed({"control": control.parameters})
            other.class_order_ = class_order(table @ weights, mapped.codes, classes)
        return methods

    @property
    def fold_coupling(self) -> float:
        """How much crossing folds inflate the variance of its score; see `evaluate`."""
        return 1.0 if self.features == "tangent" else 0.35

    @property
    def choices_(self) -> str:
        """What calibration chose, in words."""
        return "{:.1f}-{:.1f} Hz".format(*self.band_) if hasattr(self, "band_") else ""

    def _learn(self, run: Recording, out: Decoding) -> None:
        """The paper's few components have no weights that an update could move."""
        classes = self.classes_.tolist()
        if not (labels := count_events(run.events).keys() - {REST}) or labels - set(classes):
            raise ValueError(
                f"{run.name} has {describe_events(run.events)}, but the decoder learns "
                f"{listed([c for c in classes if c != REST])}; name those tasks with events"
            )
        shares = np.where(out.valid[:, np.newaxis], self.windows_.shares(run, classes), np.nan)
        if np.isnan(shares).all():
            raise TooLittleData(f"{run.name}: has no valid window outside its bad stretches")
        if self.memories_:
            (aligned,) = self._aligned([run.data])
            new, (old, memories) = (
                NewRun.of(self._model, aligned, shares),
                (self._model, self.memories_),
            )
            model, self.memories_ = new.added_to(old, memories)
            self._install(model)
            if len(new.x) >= RECALIBRATING * self.memories_[0].counts.sum():
                with suppress(TooLittleData, NoControlWarning), warnings.catch_warnings():
                    warnings.simplefilter("error", NoControlWarning)
                    self._recalibrate(run, new, old, memories)

    def _recalibrate(self, run: Recording, new: NewRun, old: Model, memories: Memories) -> None:
        """Fit the probabilities, the control signal and the commands, if all classes came."""
        calibration = Calibration.prepare([run], self.windows_, False, lenient=True)
        counts = np.bincount(calibration.codes[0][new.indices] + 1, minlength=len(old.classes) + 1)
        if calibration.classes != list(old.classes) or counts[1:].min() < FEWEST_TO_RECALIBRATE:
            return
        mapped = map_scores(calibration, new.indices, new.held_out(old, memories))
        stages = list(self._model.stages)
        front = stages[: [stage.name for stage in stages].index("present") + 1]
        back, self.mapping_ = self._output_stages(calibration, mapped), mapped.mapping
        self._install(replace(self._model, stages=[*front, *back, stages[-1]]))

    def _check(self) -> None:
        check_choice(self.features, "features", ("tangent", "csp"))
        for name in ("n_components", "n_features"):
            check_count(vars(self)[name], name)
        check_number(self.shrinkage, "shrinkage", 0, 1, closed=True)
        self._check_outputs()

    def _map(self, calibration: Calibration, tangent: bool) -> Mapped:
        first = calibration.recordings[0]
        self.features_: BandFeatures | PowerChanges
        if tangent:
            fitting = [band for band in BANDS if band[1] < first.sfreq / 2] or BANDS
            bands = as_bands(fitting if self.bands is None else self.bands)
            mapped, self.features_ = calibrate_tangent(calibration, bands, self.shrinkage)
            self.patterns_ = self.features_.patterns
            return mapped
        bands = as_bands(self.bands)
        mapped, chosen = calibrate_published(
            calibration, bands, self.n_components, self.shrinkage, self.n_features
        )
        self.features_, self.band_ = chosen, tuple(bands[chosen.band].tolist())
        self.filters_, self.patterns_ = chosen.filters, chosen.patterns
        return mapped
