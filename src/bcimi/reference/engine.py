"""A model file of format 2, decoded with the twins alone."""

import inspect
import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bcimi.reference import (
    adaptation,
    adaptive_stages,
    classifier_stages,
    cleaning_stages,
    command_stages,
    repair_stages,
    stages,
)
from bcimi.reference.checks import Floats

MODULES = stages, cleaning_stages, repair_stages, command_stages, adaptive_stages, classifier_stages
TWINS = {
    name: twin
    for module in MODULES
    for name, twin in inspect.getmembers(module, inspect.isfunction)
    if twin.__module__ == module.__name__ and not name.startswith("_")
}
LEARNERS: dict[str, Any] = {
    "align": adaptation.Alignment,
    "running_mean": adaptation.Shift,
    "channel_checks": adaptation.ArtifactLimit,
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


class Adapting:
    """Runs stages as an adaptive stream does, by running them all anew up to each lesson's end."""

    def __init__(self, entries: Sequence[Mapping[str, Any]], window: int, step: int) -> None:
        self.entries = [{"name": f"stage {k}", **entry} for k, entry in enumerate(entries)]
        self.window, self.step = window, step
        (self.lessons,) = (entry for entry in entries if entry["kind"] == "lessons")
        self.teacher = adaptation.Teacher(self.lessons)
        self.learners = {
            k: LEARNERS[entry["kind"]](entry)
            for k, entry in enumerate(entries)
            if "learned" in entry
        }

    def run(self, x: Floats) -> dict[str, Floats]:
        """Take a run or the next trial, and return what `run_stages` does."""
        for k, learner in self.learners.items():
            self.entries[k] |= {"learned": learner.value, "later": []}
        length, times = self.lessons["length"], x.shape[1]
        for end in range(
            self.lessons["start"] + length, times + 1, self.lessons.get("every", times)
        ):
            outputs = run_stages(self.entries, x[:, :end], self.window, self.step)
            for k, value in self._learn(outputs, end - length).items():
                self.entries[k]["later"] += [(end, value)] * (value is not None)
        return run_stages(self.entries, x, self.window, self.step)

    def _learn(self, outputs: dict[str, Floats], start: int) -> dict[int, Floats | None]:
        rows, found = slice(-(-start // self.step), None), {}
        checks, output = (outputs[name] for name in self.lessons["inputs"])
        faults = np.bitwise_or.reduce(checks[rows, 0].astype(int))
        faults |= stages.FAULTS["missing"] * (not np.isfinite(output[-1]).all())
        teacher = output[-1] if faults else self.teacher(output[-1])
        for k, learner in self.learners.items():
            before = self.entries[k - 1]["name"] if k else "input"
            x = outputs[self.entries[k].get("inputs", [before])[0]]
            if isinstance(learner, adaptation.ArtifactLimit):
                found[k] = learner.learn(checks[-1, 1], faults)
            elif not faults:
                own = x[:, start:] if isinstance(learner, adaptation.Alignment) else x[rows]
                found[k] = learner.learn(own, teacher)
        return found


def read_model(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return model.json, with its arrays in place."""
    with zipfile.ZipFile(path) as archive:
        return json.loads(
            archive.read("model.json"),
            object_hook=lambda node: (
                np.load(archive.open(node["array"])) if "array" in node else node
            ),
        )


def decode(path: str | os.PathLike[str], x: Floats, adapt: bool = False) -> dict[str, Any]:
    """Return the fields of a `Decoding`, for (channels, times)."""
    model = read_model(path)
    entries, sizes = model["stages"], (model["window"], model["step"])
    outputs = Adapting(entries, *sizes).run(x) if adapt else run_stages(entries, x, *sizes)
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
