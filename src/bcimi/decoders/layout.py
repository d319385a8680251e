"""Runs of parts that several decoders share."""

from typing import Any

import numpy as np
from sklearn.base import clone

from bcimi._arrays import check_flag, check_number
from bcimi.parts.axis import Axis
from bcimi.parts.commands import Commands
from bcimi.parts.detector import Detector
from bcimi.parts.fill_gaps import FillGaps
from bcimi.parts.label_source import LabelSource
from bcimi.parts.part import Part
from bcimi.parts.reject_artifacts import RejectArtifacts
from bcimi.parts.remove_hum import RemoveHum
from bcimi.parts.repair_channels import RepairChannels


def configured(kind: type[Part], decoder: Any) -> Part:
    """Return a part with those of the decoder's parameters that it has too."""
    return kind(**{k: v for k, v in vars(decoder).items() if k in kind.__annotations__})


def cleaning(decoder: Any) -> list[Part]:
    """Return the first parts, by the decoder's `clean`, `repair` and `preprocess`."""
    parts: list[Part] = [RemoveHum(), FillGaps()] if check_flag(decoder.clean, "clean") else []
    parts += [RepairChannels()] * check_flag(decoder.repair, "repair")
    return parts + list(map(clone, decoder._given_parts()))


def through_blinks(decoder: Any) -> Part:
    """Return an artifact limit that only transients pass: automatically, 8 times the median."""
    return RejectArtifacts(decoder.reject, min_ratio=8.0, quantile=None, max_factor=1.0)


def commanding(decoder: Any, held_out: bool) -> list[Part]:
    """Return the parts that follow the probabilities. `Commands` needs those to be held out."""
    check_flag(decoder.hold, "hold")
    check_number(0 if decoder.dwell is None else decoder.dwell, "dwell", closed=True)
    check_number(decoder.refractory, "refractory", closed=True)
    if decoder.axis is not None and np.shape(decoder.axis) != (2,):
        raise ValueError(f"axis must name two of the tasks, but is {decoder.axis!r}")
    rate, timing = decoder.false_events, {"dwell": decoder.dwell, "refractory": decoder.refractory}
    if rate is None or rate is False:
        events: Part = Detector(**timing)
    elif check_number(rate, "false_events, unless it is False,", closed=True) >= 0 and held_out:
        events = Commands(false_events=rate, hold=decoder.hold, **timing)
    else:
        events = Detector(false_events=rate, **timing)
    return [events, *[Axis(axis=decoder.axis)] * (decoder.axis is not None), LabelSource()]
