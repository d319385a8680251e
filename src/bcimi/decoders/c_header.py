"""A published self-paced decoder as a header for the C interface."""

import re
from typing import Any

import numpy as np

from bcimi import __version__
from bcimi.decoders.band_features import BandFeatures
from bcimi.decoders.dwell import in_windows
from bcimi.recording.clipping import stuck_samples
from bcimi.recording.events import REST


def c_header(decoder: Any, name: str) -> str:
    """Define `name`, a bcimi_self_paced_model. Numbers are exact."""
    features = getattr(decoder, "features_", None)
    if not isinstance(features, BandFeatures):
        raise ValueError(
            "the C interface runs the published self-paced decoder; calibrate with --as-published"
        )
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise ValueError(f"{name!r} is not a C identifier")
    posterior, step = decoder.mapping_.posterior_, decoder.windows_.step / decoder.sfreq_
    arrays: dict[str, Any] = {
        "channel_names": ("char* const", map(_string, decoder.ch_names_)),
        "class_names": ("char* const", map(_string, decoder.classes_.tolist())),
        "alive": ("unsigned char", map(str, decoder.alive_.astype(int))),
    }
    for field, values in {
        "spatial": features.filters,
        "sos": features.sos,
        "weights": decoder.mapping_.coef_,
        "knots": posterior.knots,
        "posterior": posterior.table,
    }.items():
        arrays[field] = ("double", map(_number, values.ravel()))
    members: list[Any] = [
        [1, _number(decoder.sfreq_), len(decoder.ch_names_), len(decoder.classes_)],
        [decoder.classes_.tolist().index(REST), f"{name}_channel_names", f"{name}_class_names"],
        [decoder.windows_.length, decoder.windows_.step, *features.sos.shape[:2]],
        [f"{name}_spatial", f"{name}_sos", f"{name}_weights"],
        map(_number, (decoder.mapping_.intercept_[0], decoder.origin_, decoder.gain_)),
        [len(posterior.knots), f"{name}_knots", f"{name}_posterior"],
        [_number(decoder.reject_), _number(decoder.threshold_), f"{name}_alive"],
        [
            stuck_samples(decoder.sfreq_),
            max(1, in_windows(decoder.dwell, step)),
            in_windows(decoder.refractory, step),
        ],
    ]
    lines = [
        f"/* Written by bcimi {__version__}. */",
        f"#ifndef {name.upper()}_H",
        f"#define {name.upper()}_H",
    ]
    lines += [
        "#include <bcimi/bcimi.h>",
        f"#define {name.upper()}_CHANNELS {len(decoder.ch_names_)}",
    ]
    for field, (kind, items) in arrays.items():
        lines += [
            f"static const {kind} {name}_{field}[] = {{",
            *(f"  {item}," for item in items),
            "};",
        ]
    lines += [f"static const bcimi_self_paced_model {name} = {{"]
    lines += [f"  {', '.join(map(str, row))}," for row in members]
    return "\n".join([*lines, "};", "#endif", ""])


def _number(value: float) -> str:
    return repr(float(min(value, np.finfo(float).max)))


def _string(text: str) -> str:
    """Everything but letters and digits is escaped, so that a name stays text."""
    return (
        '"'
        + "".join(chr(b) if b < 128 and chr(b).isalnum() else f"\\{b:03o}" for b in text.encode())
        + '"'
    )
