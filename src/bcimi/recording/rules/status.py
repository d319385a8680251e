"""What channels of status say of time: samples that are made up, and where a run starts."""

import re
import warnings

import numpy as np

from bcimi.recording.source import Channel, Source

MADE_UP = re.compile(r"(?i)(eeg\W)?(interpolated)|valid(ation|ity)?(\W?indicator)?")
RUN = re.compile(r"(?i)(run|session|segment|subject|participant|patient)\W?_?(id|no|nr|number)?")


def apply(source: Source, eeg: list[Channel]) -> None:
    """Put NaN where Emotiv's software interpolated or a Unicorn's flag is off, and add seams."""
    for own in source.channels:
        values = own.texts if own.row is None else source.data[own.row]
        if values is None or own in eeg:
            continue
        if RUN.fullmatch(own.name):
            known = np.flatnonzero(values != "" if own.row is None else np.isfinite(values))
            starts = known[1:][values[known[1:]] != values[known[:-1]]].tolist()
            source.seams += starts if 8 * len(starts) < len(values) else []
        elif (found := MADE_UP.fullmatch(own.name)) and own.row is not None:
            lost = np.flatnonzero(values > 0.5 if found[2] else values < 0.5)
            if 0 < len(lost) < len(values) / 2:
                rows = np.array([channel.row or 0 for channel in eeg])
                source.data[rows[:, np.newaxis], lost] = np.nan
                warnings.warn(f"{own.name} marks {len(lost)} samples as lost", stacklevel=1)
