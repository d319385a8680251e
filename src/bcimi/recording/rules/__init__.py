"""The one step from what a reader reports to a Recording."""

import warnings
from dataclasses import replace
from itertools import accumulate

import numpy as np

from bcimi._arrays import check_number
from bcimi._errors import InputError
from bcimi.engine.decoding import Event
from bcimi.recording.channels import standard_names
from bcimi.recording.options import Options, check_size, numbered
from bcimi.recording.origin import Origin
from bcimi.recording.recording import Recording
from bcimi.recording.rules import amplitudes, clock, marks, status
from bcimi.recording.rules.channels import Choice
from bcimi.recording.source import Source

USES = {
    "signal": "chooses among several arrays, streams or sheets",
    "axes": "orders the axes of an array",
}


def settle(source: Source, options: Options, name: str) -> Recording:
    """Decide what is EEG, the rate, where time breaks, the unit and the events."""
    for option, use in USES.items():
        if getattr(options, option) is not None and option not in source.took:
            raise InputError(f"--{option} {use}, and does not apply to this file; leave it out")
    if options.cue is not None and not source.trials and not options.cue_for_trials:
        raise InputError("--cue is for files of trials and for the cued decoder; leave it out")
    choice = Choice.of(source, options, name)
    check_size(len(choice.eeg), source.data.shape[1])
    if len(choice.eeg) > (times := source.data.shape[1]):
        warnings.warn(f"has only {times} samples; it may need to be transposed", stacklevel=1)
    status.apply(source, choice.eeg)
    time = clock.Timeline.of(source, options.sfreq)
    found = marks.gather(source, options, choice, time)
    gains, unit = amplitudes.gains_of(source, choice.eeg, options.unit, time.sfreq)
    spare = {
        own.name: time.filled(source.data[own.row] * (own.unit or gains[0]))
        for own in choice.spare
        if own.row is not None
    }
    rows, stored = [own.row or 0 for own in choice.eeg], [own.name for own in choice.eeg]
    in_order = rows == list(range(rows[0], rows[0] + len(rows)))
    data = source.data[rows[0] : rows[-1] + 1] if in_order else source.data[rows]
    if (gains != 1).any():
        data *= gains[:, np.newaxis]
    names = standard_names(stored)
    amplitudes.screen(data, names, time.sfreq, unit)

    seams = [*map(time.seconds, time.seams), *found.seams]
    events, cue, starts = found.events, None, None
    if trials := source.trials:
        edges = [time.seconds(k) for k in accumulate(trials.lengths, initial=0)]
        cue = trials.cue or trials.cue_sample / time.sfreq
        cue = _cue(cue if options.cue is None else options.cue, edges, time.sfreq)
        spans = zip(edges, edges[1:], found.trial_labels, strict=False)
        events = [Event(a + cue, b - a - cue, label) for a, b, label in spans if label]
        seams, starts = seams + edges[1:-1], trials.starts
        cue = cue if np.ptp(np.diff(edges)) < 0.5 / time.sfreq else None
    renamed = dict(zip(stored, names, strict=True))
    by_column = (renamed.get(own.name, own.name) for own in source.channels)
    columns = dict(zip(numbered(len(source.channels)), by_column, strict=True))
    origin = Origin(unit, found.source, choice.left_out | source.left_out, cue, starts, spare)
    origin = replace(origin, numbered=columns, aliases=found.aliases, files=(*source.files,))
    if time.gaps:
        warnings.warn(time.gaps, stacklevel=1)
    return Recording(
        time.filled(data),
        time.sfreq,
        names,
        events=events,
        bad=[*found.bad, *((at, 0.0) for at in seams if at > 0)],
        offsets=None if source.offsets is None else source.offsets[rows],
        name=name,
        positions={renamed[n]: at for n, at in source.positions.items() if n in renamed},
        **source.tracks,
    )._with(replace(origin, recorded=source.recorded))


def _cue(seconds: float, edges: list[float], sfreq: float) -> float:
    cue, length = check_number(seconds, "cue", closed=True), np.diff(edges).min()
    if not cue < length:
        raise InputError(f"a cue at {cue:g} s lies outside the trials, which last {length:g} s")
    return round(cue * sfreq) / sfreq
