"""A decoder from any parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from itertools import takewhile

from sklearn.base import clone

from bcimi._arrays import check_flag
from bcimi.engine.model import Model
from bcimi.learning.fitting import with_parameters
from bcimi.parts.align import Align
from bcimi.parts.continuous import ContinuousDecoder
from bcimi.parts.fill_gaps import FillGaps
from bcimi.parts.label_source import LabelSource
from bcimi.parts.max_information import FeatureMapping, MaxInformation
from bcimi.parts.part import Part, Tags
from bcimi.parts.records import Absent
from bcimi.parts.reject_artifacts import RejectArtifacts
from bcimi.parts.remove_hum import RemoveHum
from bcimi.parts.repair_channels import RepairChannels
from bcimi.recording.recording import Recording
from bcimi.recording.selection import choose_channels

TABLES = "table", "covariances", "probabilities"


@with_parameters
class Chain(ContinuousDecoder):
    """A self-paced decoder made of parts, each of which is fitted on what those before it give.

    It is evaluated, saved, streamed and run from C as `SelfPacedDecoder` is. What the parts lack is
    added: `RemoveHum`, `FillGaps` and `RepairChannels` first, `RejectArtifacts` and `Align` after
    those that clean the signal, and `MaxInformation` for a control signal.

    Parameters
    ----------
    parts : sequence of Part
        From `bcimi.parts`, or your own. They are cloned.
    window : float, default=2.0
        Each output comes from the last `window` seconds.
    step : float, default=0.5
        Seconds from one output to the next.
    channels : "all", "sensorimotor" or sequence of str, default="all"
        As in `SelfPacedDecoder`.
    reject : "auto", float or False, default="auto"
        For the `RejectArtifacts` that is added.
    repair : bool, default=True
        Whether to add `RepairChannels`.
    clean : bool, default=True
        Whether to add `RemoveHum` and `FillGaps`.

    Attributes
    ----------
    parts_ : list of Part
        The fitted clones of `parts`.
    classes_ : ndarray of str, shape (n_classes,)
        Sorted, "rest" among them; if a part learns from labels.
    reject_ : float
        The artifact limit in microvolts.
    ch_names_, bad_channels_ : list of str
        The channels that a stream takes, in order, and those of them that it ignores.
    sfreq_ : float
        Their sampling rate, in Hz.

    Examples
    --------
    >>> import bcimi
    >>> from bcimi.parts import BandCovariances, Commands, Notch, Readout, Tangent
    >>> from sklearn.linear_model import LogisticRegression
    >>> parts = [Notch(), BandCovariances(), Tangent(), Readout(LogisticRegression()), Commands()]
    >>> first, second = (bcimi.simulate(random_state=seed) for seed in (1, 2))
    >>> bcimi.Chain(parts, channels="sensorimotor").fit(first).score(second) > 0.8
    True
    """

    _KIND, _ATTRIBUTES = "chain", "class_order_ mapping_ reject_ threshold_"

    parts: Sequence[Part] = field(kw_only=False)
    window: float = 2.0
    step: float = 0.5
    channels: str | Sequence[str] = "all"
    reject: str | float | bool | None = "auto"
    repair: bool = True
    clean: bool = True

    def _given_parts(self) -> Sequence[Part]:
        _check_order(self.parts)
        return self.parts

    def _take(self, parts: list[Part], model: Model) -> None:
        super()._take(parts, model)
        self._model.engine()  # which says if a user's stages do not fit together

    def _layout(self, runs: list[Recording]) -> tuple[list[str], list[Part]]:
        parts, names = list(map(clone, self._given_parts())), choose_channels(runs, self.channels)
        provided = {name for part in parts for name in part.tags.provides}

        def add(at: int, *candidates: Part) -> None:
            parts[at:at] = new = [p for p in candidates if not provided & set(p.tags.provides)]
            for part in new:
                part._added = True

        if giving := [k for k, part in enumerate(parts) if part.tags.gives == "probabilities"]:
            events = [k for k in giving[1:] if "events" in parts[k].tags.provides]
            add(min(events, default=giving[-1] + 1), MaxInformation())
        else:
            add(len(parts), FeatureMapping())
        cleaning = takewhile(lambda part: part.tags.cleans or "checks" in part.tags.provides, parts)
        add(len(list(cleaning)), RejectArtifacts(self.reject), Align())
        clean, repair = check_flag(self.clean, "clean"), check_flag(self.repair, "repair")
        at = 0
        for part, wanted in ((RemoveHum(), clean), (FillGaps(), clean), (RepairChannels(), repair)):
            add(at, *[part] * wanted)
            at += parts[at].tags.provides == part.tags.provides
        add(len(parts), LabelSource())
        return names, parts


def _check_order(parts: Sequence[Part]) -> None:
    if not isinstance(parts, list | tuple):
        raise TypeError(f"parts must be a list, but is {parts!r}")
    given, before = "signal", "the recording"
    for part in parts:
        if isinstance(part, Absent):
            part.fit()
        if not isinstance(part, Part) or not isinstance(getattr(part, "tags", None), Tags):
            raise TypeError(f"{part!r} is not a Part with tags; put a classifier in Readout")
        if part.tags.takes != given and not (part.tags.takes == "table" and given in TABLES):
            raise ValueError(
                f"{type(part).__name__} takes {part.tags.takes!r}, but {before} gives {given!r}"
            )
        given, before = part.tags.gives, type(part).__name__
    if given not in ("table", "probabilities"):
        raise ValueError(f"the parts must end in a table or probabilities, not in {given!r}")
