"""A model file of format 2, decoded with the twins alone."""

import inspect
import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bcimi.reference import command_stages, repair_stages, stages
from bcimi.reference.checks import Floats

TWINS = {
    name: twin
    for module in (stages, repair_stages, command_stages)
    for name, twin in inspect.getmembers(module, inspect.isfunction)
    if twin.__module__ == module.__name__ and not name.startswith("_")
}


def run_stages(
    entries: Sequence[Mapping[str, Any]], x: Floats, window: int, step: int
) -> dict[str, Floats]:
    """Return each named stage's output, and the last one's as "". x must hold a window."""
    outputs = {"input": x, "": x}
    for entry in entries:
        twin = TWINS[entry["kind"]]
        parameters = {k: v for k, v in entry.items() if k not in ("kind", "name", "inputs")}
        if "window" in inspect.signature(twin).parameters:
            parameters |= {"window": window, "step": step}
        with np.errstate(all="ignore"):
            y = twin(*(outputs[name] for name in entry.get("inputs", [""])), **parameters)
        outputs[""] = outputs[entry.get("name", "")] = y
    return outputs


def decode(path: str | os.PathLike[str], x: Floats) -> dict[str, Any]:
    """Return the fields of a `Decoding`, for (channels, times)."""
    with zipfile.ZipFile(path) as archive:
        model = json.loads(
            archive.read("model.json"),
            object_hook=lambda node: (
                np.load(archive.open(node["array"])) if "array" in node else node
            ),
        )
    outputs = run_stages(model["stages"], x, model["window"], model["step"])
    control, classes = outputs["control"], model["classes"]
    proba = outputs.get("proba", control[:, :0])
    present = np.isfinite(np.hstack([control, proba])).all(axis=1, keepdims=True)
    valid = present[:, 0] & (outputs["checks"][:, 0] == 0)
    ends = model["window"] + model["step"] * np.arange(len(valid))
    times = (ends - (model["cue"] is not None)) / model["sfreq"]
    idle = (
        np.arange(len(classes)) == model["rest"]
        if model["rest"] is not None
        else 1 / max(len(classes), 1)
    )
    events = np.where(valid, outputs["events"][:, 0] if "events" in outputs else -1, -1)
    return {
        "times": times,
        "control": np.where(present, control, 0)[:, slice(None) if model["axes"] else 0],
        "valid": valid,
        "proba": np.where(present, proba, idle) if classes else None,
        "events": tuple(
            (times[k], 0.0, classes[int(events[k])]) for k in np.flatnonzero(events >= 0)
        ),
    }
