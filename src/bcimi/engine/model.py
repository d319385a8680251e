"""All that a calibration leaves for the engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bcimi._arrays import Floats, check_count, check_number
from bcimi._core import native
from bcimi._names import channel_key, listed
from bcimi.engine.stages import Stage, array_name, as_json, entries

FORMAT, VERSION = "bcimi model", 2


@dataclass(frozen=True, eq=False)
class Model:
    """The engine reads the stages named "checks", "control", "proba" and "events"."""

    kind: str  # for people: the engine treats all kinds alike
    sfreq: float
    ch_names: Sequence[str]
    window: int  # in samples, as are all times here
    step: int
    stages: Sequence[Stage]
    # The calibration's typical peak-to-peak range, over so many samples. It shows a wrong unit.
    typical_range: float
    range_samples: int
    classes: Sequence[str] = ()
    axes: Sequence[str] = ()  # the control signal's columns; none for a plain signal
    rest: int | None = None  # the class to say when there is no signal
    cue: int | None = None  # for cued trials: the samples before the cue, and before the decision
    decision: int | None = None
    for_anyone: bool = False  # it was made without a recording, and so knows no montage

    def __post_init__(self) -> None:
        """Check what the engine does not read."""
        check_number(self.typical_range, "typical_range", closed=True)
        check_count(self.window, "window", 1, 2**30)
        check_count(self.range_samples, "range_samples", 2, 2**30)
        if self.cue is not None:
            check_count(self.decision, "decision", 0, 2**53)

    def document(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """Return the content of model.json, and the arrays that it refers to."""
        stages, arrays = entries(self.stages)
        fields = {name: value for name, value in vars(self).items() if name != "stages"}
        return {"format": FORMAT, "version": VERSION, **fields, "stages": stages}, arrays

    def engine(self) -> native.Engine:
        """Start the engine, which raises ValueError if the stages do not fit together."""
        document, arrays = self.document()
        return native.Engine(as_json(document), arrays)

    @property
    def unused_channels(self) -> list[str]:
        """Those that were bad in the calibration."""
        lost = next((stage for stage in self.stages if stage.kind == "lost_channels"), None)
        used = lost.parameters["precision"].diagonal() if lost else ()
        return [name for name, own in zip(self.ch_names, used, strict=False) if not own]

    def lacking(self, available: Sequence[str], allow: bool) -> tuple["Model", list[str]]:
        """Return a copy that does without the channels that are not available, and their names.

        Unless `allow`, only those that it never uses may be lacking. Otherwise none are named.
        """
        keys, stages = set(map(channel_key, available)), {s.name: s.parameters for s in self.stages}
        absent = np.array([channel_key(name) not in keys for name in self.ch_names])
        names = [name for name, own in zip(self.ch_names, absent, strict=True) if own]
        if not names:
            return self, []
        needed = absent & ~np.isin(self.ch_names, self.unused_channels)
        most = stages.get("repaired", {}).get("most", 0)
        if needed.any() and not allow:
            return self, []
        if needed.sum() > most:
            raise ValueError(f"the EEG lacks {listed(names)}, and this decoder can spare {most}")
        return self.changed({"lost": {"absent": needed}}), names

    def stage(self, name: str) -> dict[str, Any]:
        """Return the parameters of the stage with that name, or none if there is no such stage."""
        return next((stage.parameters for stage in self.stages if stage.name == name), {})

    @property
    def sensitivity(self) -> float | None:
        """The false commands a minute at its threshold; None if a stream cannot move that."""
        if "rates" not in (table := self.stage("events")):
            return None
        level = np.clip(table["threshold"], 1e-15, 1 - 1e-15)
        log_odds = np.log(level / (1 - level))
        return float(np.exp(np.interp(log_odds, table["log_odds"], np.log(table["rates"]))))

    @property
    def has_adapted(self) -> bool:
        """Whether it starts from anything but its calibration."""
        start = self.stage("aligned").get("learned", np.eye(1))
        shifted = any(
            s.parameters["learned"].any() for s in self.stages if s.kind == "running_mean"
        )
        return shifted or not np.array_equal(start, np.eye(len(start)))

    def adapted(self, engine: native.Engine) -> "Model":
        """Return a copy that starts with what one of its engines has learned."""
        learned, stages = engine.learned(), list(self.stages)
        for k, stage in enumerate(stages):
            if values := learned.get(array_name(k + 1, "learned")):
                shape = stage.parameters["learned"].shape
                stages[k] = stage.changed(learned=np.reshape(values, shape))
        return replace(self, stages=stages)

    def changed(self, parameters: Mapping[str, Mapping[str, Any]]) -> "Model":
        """Return a copy in which the named stages have other parameters."""
        return replace(
            self, stages=[s.changed(**parameters.get(s.name or "", {})) for s in self.stages]
        )
