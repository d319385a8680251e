"""What a recording holds, and how separable its classes look."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcimi._names import channel_key
from bcimi.evaluation.scores.chance import SHUFFLES, Chance, against
from bcimi.evaluation.scores.separability import Separability, separability
from bcimi.evaluation.scores.verdict import Verdict
from bcimi.recording.channels import sensorimotor
from bcimi.recording.clipping import is_clipped
from bcimi.recording.events import count_events
from bcimi.recording.recording import Recording
from bcimi.recording.trials import cut_trials


@dataclass(frozen=True)
class Contents:
    """One file."""

    name: str
    ch_names: list[str]
    sfreq: float
    duration: float
    unit: str
    median_sd: float
    events: dict[str, int]
    event_durations: dict[str, float]  # medians
    events_from: str
    left_out: dict[str, str]
    flat: list[str]
    clipped: list[str]
    missing_share: float
    bad_seconds: float


@dataclass(frozen=True)
class Inspection:
    """The separability is of all files' trials together, if events were chosen."""

    _KIND = "inspection"

    files: list[Contents]
    separability: Separability | None = None
    separability_channels: tuple[str, ...] = ()
    verdict: Verdict | None = None  # from the accuracy of CSP and LDA
    chance: Chance | None = None
    _runs: Sequence[Recording] = ()


def contents(recording: Recording) -> Contents:
    """Describe a recording."""
    flat, clipped, spreads, missing = [], [], [], np.zeros(recording.data.shape[1], bool)
    for name, row in zip(recording.ch_names, recording.data, strict=True):
        missing |= ~np.isfinite(row)
        row = row[np.isfinite(row)]
        if not len(row) or row.min() == row.max():
            flat.append(name)
            continue
        spreads.append(row.std())
        if is_clipped(row, recording.sfreq):
            clipped.append(name)
    events, origin = count_events(recording.events), recording._origin
    return Contents(
        name=recording.name,
        ch_names=recording.ch_names,
        sfreq=recording.sfreq,
        duration=recording.duration,
        unit=origin.unit,
        median_sd=float(np.median(spreads)) if spreads else 0.0,
        events=events,
        event_durations={
            label: float(np.median([e.duration for e in recording.events if e.label == label]))
            for label in list(events)[:100]
        },
        events_from=origin.events,
        left_out=origin.left_out,
        flat=flat,
        clipped=clipped,
        missing_share=float(missing.mean()),
        bad_seconds=sum(duration for _, duration in recording.bad),
    )


def class_separability(
    runs: list[Recording], cue: float
) -> tuple[Separability, tuple[str, ...], Verdict, Chance]:
    """Compare the classes at C3, Cz and C4; without those, at up to three other channels."""
    trials = cut_trials(runs, cue)
    non_flat = np.ptp(trials.X, axis=2).all(axis=0)
    names = [name for name, lives in zip(trials.ch_names, non_flat, strict=True) if lives]
    if not names:
        raise ValueError("every channel is constant in some trial")
    chosen = [name for name in names if channel_key(name) in ("c3", "cz", "c4")]
    chosen = chosen or (sensorimotor(names) or names)[:3]
    sfreq = runs[0].sfreq
    found = separability(
        trials.X,
        trials.y,
        sfreq,
        cue=cue,
        channels=[trials.ch_names.index(name) for name in chosen],
        tmin=-min(1.0, cue),
        tmax=min(3.0, trials.X.shape[2] / sfreq - cue),
    )
    # The best guess is the commonest class. Crossing folds double the variance of an accuracy.
    count, guess = len(trials.y), np.unique(trials.y, return_counts=True)[1].max() / len(trials.y)
    null = np.random.default_rng(0).binomial(count, guess, SHUFFLES) / count
    chance = against(found.accuracy, null, np.sqrt(2))
    # Labels cannot be swapped between training and test here, so far below chance is just nothing.
    verdict = Verdict.of(replace(chance, p_below=1.0), found.accuracy, guess)
    return found, tuple(chosen), verdict, chance
