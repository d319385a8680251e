"""What a model file holds, in words."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bcimi._names import listed
from bcimi.engine.model import VERSION
from bcimi.engine.model_file import read_with_header
from bcimi.engine.stages import Stage
from bcimi.report.summary import Summary, Table

TITLE = "the model"


@dataclass(frozen=True)
class ModelContents:
    """Times are in seconds. In the stages, each array is given by its shape."""

    _KIND = "model"

    name: str
    kind: str
    version: int
    written_by: str
    sfreq: float
    ch_names: list[str]
    classes: list[str]
    axes: list[str]
    window: float
    step: float
    cue: float | None
    decision_time: float | None  # from the cue
    coefficients: int
    stages: list[dict[str, Any]]


def model_contents(path: str | os.PathLike[str]) -> tuple[ModelContents, dict[str, Any]]:
    """Return the contents, and the parameters that the decoder was calibrated with."""
    model, decoder, header = read_with_header(path)
    cue, sfreq = model.cue, model.sfreq
    arrays = [v for s in model.stages for v in s.parameters.values() if isinstance(v, np.ndarray)]
    contents = ModelContents(
        name=Path(path).name,
        kind=str(model.kind),
        **header,
        sfreq=sfreq,
        ch_names=list(model.ch_names),
        classes=list(model.classes),
        axes=list(model.axes),
        window=model.window / sfreq,
        step=model.step / sfreq,
        cue=None if cue is None else cue / sfreq,
        decision_time=None if cue is None else ((model.decision or 0) - cue) / sfreq,
        coefficients=sum(array.size for array in arrays),
        stages=list(map(_entry, model.stages)),
    )
    fields = decoder.fields if decoder else {}
    return contents, {name: value for name, value in fields.items() if not name.endswith("_")}


def _entry(stage: Stage) -> dict[str, Any]:
    return {"kind": stage.kind} | {
        key: {"shape": value.shape} if isinstance(value, np.ndarray) else value
        for key, value in stage.parameters.items()
    }


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return f"[{' x '.join(map(str, value['shape']))}]"
    if isinstance(value, list | tuple):
        return " + ".join(value)
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def summarise(model: ModelContents) -> Summary:
    """Say what it takes and gives, and list its stages."""
    gives = [f"a control signal on {listed(model.axes)}" if model.axes else "a control signal"]
    gives += [f"probabilities of {listed(model.classes)}"] * bool(model.classes)
    when = f"every {model.step:.4g} s, from the last {model.window:.4g} s"
    if model.cue is not None:
        when = (
            f"at every sample. A trial starts {model.cue:.4g} s before its cue, and is decided "
            f"{model.decision_time:.4g} s after it"
        )
    origin = f"It was written by {model.written_by}, in format {model.version}."
    if model.version < VERSION:
        origin += " For C to read it, convert it with `bcimi export --upgrade`."
    rows = [
        [
            f"{k}. {stage['kind']}",
            stage.get("name", ""),
            _shown(stage.get("inputs", "")),
            ", ".join(
                f"{key} {_shown(value)}"
                for key, value in stage.items()
                if key not in ("kind", "name", "inputs")
            ),
        ]
        for k, stage in enumerate(model.stages, 1)
    ]
    return Summary(
        f"{model.name} is a {model.kind} decoder of {len(model.stages)} stages and "
        f"{model.coefficients:,} coefficients.",
        [
            f"It takes {len(model.ch_names)} channels at {model.sfreq:g} Hz: "
            f"{listed(model.ch_names, len(model.ch_names))}.",
            f"It gives {', and '.join(gives)}, {when}.",
            origin,
        ],
        Table(["stage", "name", "reads", "parameters"], rows, numeric=False),
    )


def sections(model: ModelContents) -> list[Any]:
    """The summary says all."""
    return []
