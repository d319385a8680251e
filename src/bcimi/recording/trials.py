"""Cued trials, cut from one person's runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Integers, Labels, check_number
from bcimi._names import listed
from bcimi.recording.events import describe_events
from bcimi.recording.recording import Recording


@dataclass(frozen=True)
class Trials:
    """(trials, channels, times), with each trial's label, run and first sample in that run."""

    X: Floats
    y: Labels
    runs: Integers
    starts: Integers
    ch_names: list[str]
    origins: Floats  # the first samples in the EEG that they came from, which differ for Epochs


def cut_trials(
    runs: list[Recording],
    cue: float,
    decoders: Sequence[Any] = (),
    offset: float = 0.0,
    end: float | None = None,
) -> Trials:
    """Cut from `offset` less `cue` seconds after each event to `end`, or a typical one's end.

    If all the decoders fill short gaps, the trials that have only those are kept.
    """
    if decoders and all(getattr(own, "clean", False) is True for own in decoders):
        runs = list(map(getattr(decoders[0], "_without_gaps", lambda run: run), runs))
    check_number(cue, "cue", closed=True)
    events = [event for run in runs for event in run.events]
    length = float(np.median([event.duration for event in events])) if events else 0.0
    length = length if end is None or not events else end
    if 0 < length <= offset:
        raise ValueError(f"tmin is {offset:g} s, but the trials end after {length:g} s")
    if length * runs[0].sfreq < 4:
        raise ValueError(
            f"{listed([run.name for run in runs], 3)}: trials need events that last, but there are "
            f"{describe_events(events)} of {length:.3g} s; give them a duration"
        )
    cuts = [run.pick(runs[0].ch_names)._cut(offset - cue, length) for run in runs]
    X, y, starts = (np.concatenate(parts) for parts in zip(*cuts, strict=True))
    owners = np.repeat(np.arange(len(runs)), [len(cut[1]) for cut in cuts])
    origins = np.concatenate([_origins(run, cut[2]) for run, cut in zip(runs, cuts, strict=True)])
    return Trials(X, y, owners, starts, runs[0].ch_names, origins)


def _origins(run: Recording, starts: Integers) -> Floats:
    if (firsts := run._origin.trial_starts) is None:
        return starts.astype(np.float64)
    epoch, within = np.divmod(starts, run.data.shape[1] // len(firsts))
    return firsts[epoch] + within


def with_cue(run: Recording, cue: float) -> Recording:
    """A file of trials does not know its cue, so the decoder's setting moves its events."""
    if run._origin.cue in (None, cue):
        return run
    X, y = run.trials(-run._origin.cue, run.events[0].duration)
    return Recording.from_trials(X, y, run.sfreq, run.ch_names, cue=cue)._with(name=run.name)
