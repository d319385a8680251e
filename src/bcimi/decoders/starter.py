"""A decoder without a calibration."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bcimi._arrays import check_number
from bcimi._names import REST, listed
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.decoders.typical_rest import typical_rest
from bcimi.learning.prior import Prior
from bcimi.parts.prior_effects import chosen_prior, interpolation, knows_tasks
from bcimi.parts.prior_readout import PriorReadout
from bcimi.parts.recentre import Recentre
from bcimi.parts.reject_artifacts import RejectArtifacts
from bcimi.parts.ridge_readout import RidgeReadout
from bcimi.parts.tangent import Tangent
from bcimi.recording.events import as_events
from bcimi.recording.recording import Recording, as_recordings
from bcimi.recording.selection import choose_channels

SHORTEST = 20.0  # seconds
# Where a model has not seen its person, what it starts from counts for little and may be far off.
FOR_ANYONE: dict[type, dict[str, Any]] = {
    RejectArtifacts: {"quantile": None, "min_ratio": 3.0, "max_factor": 16.0, "opening": 60.0},
    PriorReadout: {"prior": 0.0},
    Recentre: {"prior": 0.0, "step": 30.0, "limit": 30.0},
}


def starter(
    recording: Any = None,
    *,
    classes: Sequence[str] = ("left", "right"),
    prior: Prior | str | os.PathLike[str] = "auto",
    sfreq: float | None = None,
    **parameters: Any,
) -> SelfPacedDecoder:
    """Return a working decoder from about a minute of unlabelled signal.

    The weights come from the prior. The signal gives the person's mean covariances, the artifact
    limit, and the noise from which the threshold for commands is set. It is taken for rest.

    Parameters
    ----------
    recording : Recording, mne.io.Raw, or a list of them, default=None
        At least 20 s, with two or more electrodes in the FC, C and CP rows. Other channels, and all
        events, are ignored. None gives a starter for anyone with those `channels` at `sfreq`, to
        ship with a program. Its stream must adapt, and does not repair bad channels.
    classes : sequence of str, default=("left", "right")
        The commands. A single one of another name, such as ``["task"]``, stands for any task.
    prior : "auto", Prior or path-like, default="auto"
        As in `SelfPacedDecoder`.
    sfreq : float, default=None
        Without a recording: the rate in Hz, at least 100.
    **parameters
        Others of `SelfPacedDecoder`, such as `false_events` and `channels`.

    Returns
    -------
    SelfPacedDecoder
        Fitted. It saves, streams and adapts, and `partial_fit` adds the person's own trials.

    Examples
    --------
    >>> import bcimi
    >>> decoder = bcimi.starter(bcimi.simulate(duration=60, classes=()))
    >>> decoder.score(bcimi.simulate(erd=0.8, random_state=1)) > 0.8
    True
    """
    decoder = SelfPacedDecoder(prior=prior, **parameters)
    tasks = [classes] if isinstance(classes, str) else list(map(str, classes))
    if (known := chosen_prior(prior)) is None or decoder.features != "tangent":
        raise ValueError("a starter needs a prior, and the tangent features")
    if not tasks or REST in tasks or len(set(tasks)) < len(tasks) or not knows_tasks(known, tasks):
        theirs = listed([label for label in known.classes if label != REST])
        raise ValueError(f"classes must be among the prior's {theirs}, or one task, not {classes}")
    if recording is None:
        runs, decoder.repair = [_of_anyone(known, decoder.channels, sfreq)], False
        decoder.channels = "all"
    elif sfreq is None:
        runs = as_recordings(recording)
    else:
        raise ValueError("a recording has its own rate; give sfreq only without one")
    if (seconds := sum(run.duration for run in runs)) < SHORTEST:
        raise ValueError(f"a starter needs {SHORTEST:g} s of signal, but has {seconds:.3g}")
    names = choose_channels(runs, decoder.channels)
    decoder.channels = _central(known, names, runs[0].positions, runs[0].name)
    copies = [_as_class(run, label) for label in [REST] * len(tasks) + tasks for run in runs]
    names, parts = decoder._layout(copies)
    parts = [PriorReadout(population=prior) if isinstance(p, RidgeReadout) else p for p in parts]
    (tangent,) = (part for part in parts if isinstance(part, Tangent))
    tangent.power_weight = float(np.max(tangent.power_weight))  # all people share its fall
    for part in parts if recording is None else ():
        part.set_params(**FOR_ANYONE.get(type(part), {}))
    decoder._fit(copies, (names, parts))
    decoder._model = replace(decoder._model, for_anyone=recording is None)
    return decoder


def _central(prior: Prior, names: list[str], positions: Any, source: str) -> list[str]:
    near = np.isfinite(interpolation(prior, names, positions)[:, 0])
    if near.sum() < 2:
        raise ValueError(
            "a starter needs two electrodes over the motor cortex, such as C3 and C4, but "
            f"{source} has {listed(names)}; name the channels, or calibrate with labels"
        )
    return [name for name, kept in zip(names, near, strict=True) if kept]


def _of_anyone(prior: Prior, channels: str | Sequence[str], sfreq: float | None) -> Recording:
    if isinstance(channels, str) or sfreq is None:
        raise ValueError("a starter needs a recording, or else the channels' names and sfreq")
    if check_number(sfreq, "sfreq") < 100:
        raise ValueError(f"sfreq must be at least 100 Hz, but is {sfreq:g}")
    names = _central(prior, list(channels), None, "the headset")
    return typical_rest(prior, interpolation(prior, names, None), names, sfreq)


def _as_class(run: Recording, label: str) -> Recording:
    return run._with(events=as_events([(0, run.duration, label)] * (label != REST)))
