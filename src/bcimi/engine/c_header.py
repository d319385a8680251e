"""A model as a header for the C interface, for a target without files."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from bcimi import __version__
from bcimi.engine.model import Model
from bcimi.engine.model_file import packed

# The stages that a bcimi_self_paced_model can describe, in any order.
PUBLISHED = (
    "affine affine affine channel_checks commands filter gate gate log lookup mix window_power"
)
BEYOND_THE_STRUCT = {"dehummed", "filled", "high-pass", "lost", "repaired"}
BEYOND_THE_STRUCT |= {"aligned", "shifted", "lessons"}


def c_header(model: Model, name: str) -> str:
    """Define `name_bytes` for bcimi_decoder_load. Numbers are exact.

    For the published self-paced decoder, unless it has adapted, also define `name`, a
    bcimi_self_paced_model.
    """
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise ValueError(f"{name!r} is not a C identifier")
    content, macro = packed(model, None), name.upper()
    rows = (",".join(map(str, content[k : k + 24])) for k in range(0, len(content), 24))
    own = [stage for stage in model.stages if stage.name not in BEYOND_THE_STRUCT]
    published = sorted(stage.kind for stage in own) == PUBLISHED.split() and any(
        stage.name == "control" and stage.parameters["weights"].size == 1 for stage in own
    )
    published &= not model.has_adapted
    lines = [
        f"/* Written by bcimi {__version__}. */",
        f"#ifndef {macro}_H",
        f"#define {macro}_H",
        "#include <bcimi/bcimi.h>",
        f"#define {macro}_CHANNELS {len(model.ch_names)}",
        *_definition(f"unsigned char {name}_bytes[]", rows),
        *(_self_paced_struct(model, name) if published else ()),
    ]
    return "\n".join([*lines, "#endif", ""])


def _definition(declaration: str, items: Iterable[str]) -> list[str]:
    return [f"static const {declaration} = {{", *(f"  {item}," for item in items), "};"]


def _self_paced_struct(model: Model, name: str) -> list[str]:
    stages = {key: s.parameters for s in model.stages for key in (s.kind, s.name)}
    checks, events, posterior = stages["checks"], stages["events"], stages["proba"]
    sos, gain = stages["filter"]["sos"], stages["control"]["weights"].item()
    origin = -stages["control"]["offsets"].item() / gain
    lines = [
        *_definition(f"char* const {name}_channel_names[]", map(_string, model.ch_names)),
        *_definition(f"char* const {name}_class_names[]", map(_string, model.classes)),
        *_definition(f"unsigned char {name}_alive[]", map(str, checks["watched"].astype(int))),
    ]
    for field, values in {
        "spatial": stages["mix"]["weights"],
        "sos": sos,
        "weights": stages["z"]["weights"],
        "knots": posterior["knots"],
        "posterior": posterior["table"],
    }.items():
        lines += _definition(f"double {name}_{field}[]", map(_number, values.ravel()))
    members: list[Any] = [
        [1, _number(model.sfreq), len(model.ch_names), len(model.classes)],
        [model.rest, f"{name}_channel_names", f"{name}_class_names"],
        [model.window, model.step, *sos.shape[:2]],
        [f"{name}_spatial", f"{name}_sos", f"{name}_weights"],
        map(_number, (stages["z"]["offsets"].item(), origin, gain)),
        [len(posterior["knots"]), f"{name}_knots", f"{name}_posterior"],
        [_number(checks.get("limit", np.inf)), _number(events["threshold"]), f"{name}_alive"],
        [checks["repeats"], max(1, events["dwell"]), events["refractory"]],
    ]
    rows = (", ".join(map(str, row)) for row in members)
    return lines + _definition(f"bcimi_self_paced_model {name}", rows)


def _number(value: float) -> str:
    return repr(float(min(value, np.finfo(float).max)))


def _string(text: str) -> str:
    """Everything but letters and digits is escaped, so that a name stays text."""
    return (
        '"'
        + "".join(chr(b) if b < 128 and chr(b).isalnum() else f"\\{b:03o}" for b in text.encode())
        + '"'
    )
