"""What is EEG, and which channels could hold the events."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from bcimi._arrays import holds_codes
from bcimi._errors import InputError
from bcimi._names import (
    BODY,
    EVENTS,
    channel_key,
    is_electrode,
    listed,
    match_channels,
    why_left_out,
)
from bcimi.recording.options import Options
from bcimi.recording.source import EEG, Channel, Source

CODES, TEXT = "holds a few codes", "text"
BESIDE_THE_CODE = re.compile("(?i)type|index|date|duration|hardware|sti ?00")


@dataclass(frozen=True)
class Choice:
    """Each channel's part."""

    eeg: list[Channel]
    markers: list[Channel]  # stated or named as such, likeliest first
    coded: list[Channel]  # those that only look like it
    named: Channel | None  # by --labels
    spare: list[Channel]  # left out, though a model may have been calibrated on them
    left_out: dict[str, str]

    @classmethod
    def of(cls, source: Source, options: Options, where: str) -> Self:
        """`options.channels` overrules the rules."""
        channels, named = source.channels, None
        names, reasons = [own.name for own in channels], _reasons(source)
        unnamed = options.labels is None or "labels" in source.took
        if not unnamed and channel_key(str(options.labels)) in map(channel_key, names):
            (k,) = match_channels([str(options.labels)], names, where)
            named, reasons[k] = channels[k], EVENTS
        kept = [k for k, why in enumerate(reasons) if not why]
        if options.channels is not None:
            kept = match_channels(options.channels, names, where)
            if unread := [names[k] for k in kept if channels[k].row is None]:
                raise InputError(f"{listed(unread)} holds no signal, so --channels cannot take it")
        if not kept:
            raise InputError(f"none of {listed(names)} looks like EEG; name some with --channels")
        others = [(channels[k], why) for k, why in enumerate(reasons) if k not in kept]
        markers = [own for own, why in others if why == EVENTS]
        return cls(
            [channels[k] for k in kept],
            sorted(markers, key=lambda own: bool(BESIDE_THE_CODE.search(own.name))),
            [own for role in (TEXT, CODES) for own, why in others[::-1] if why == role],
            named,
            [own for own, why in others if why in ("eog", BODY) or (why and not options.channels)],
            {own.name: why or "not chosen" for own, why in others},
        )


def _reasons(source: Source) -> list[str]:
    channels = source.channels
    names = [own.name for own in channels]
    certain = {own.name for own in channels if own.kind == EEG} | source.positions.keys()
    stated = ["" if own.kind == EEG else own.kind for own in channels]
    named = why_left_out(names, stated, names)  # so that no name is strange yet
    for k, own in enumerate(channels):
        if named[k]:
            continue
        if own.row is None:
            stated[k] = TEXT
        elif holds_codes(row := source.data[own.row], is_electrode(own.name)):
            stated[k] = CODES
        elif not _could_be_flat_eeg(own) and len(row) > 20 and np.all(row == row[0]):
            stated[k] = "constant"
    return why_left_out(names, stated, certain)


def _could_be_flat_eeg(channel: Channel) -> bool:
    return channel.kind == EEG or is_electrode(channel.name) or bool(re.search(r"\d", channel.name))
