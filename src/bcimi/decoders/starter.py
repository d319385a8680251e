"""A decoder without a calibration."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from bcimi._names import REST, listed
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.learning.prior import Prior
from bcimi.parts.prior_effects import chosen_prior, interpolation, knows_tasks
from bcimi.parts.prior_readout import PriorReadout
from bcimi.parts.ridge_readout import RidgeReadout
from bcimi.parts.tangent import Tangent
from bcimi.recording.events import as_events
from bcimi.recording.recording import Recording, as_recordings
from bcimi.recording.selection import choose_channels

SHORTEST = 20.0  # seconds


def starter(
    recording: Any,
    *,
    classes: Sequence[str] = ("left", "right"),
    prior: Prior | str | os.PathLike[str] = "auto",
    **parameters: Any,
) -> SelfPacedDecoder:
    """Return a working decoder from about a minute of unlabelled signal.

    The weights come from the prior. The signal gives the person's mean covariances, the artifact
    limit, and the noise from which the threshold for commands is set. It is taken for rest.

    Parameters
    ----------
    recording : Recording, mne.io.Raw, or a list of them
        At least 20 s, with two or more electrodes in the FC, C and CP rows. Other channels, and all
        events, are ignored.
    classes : sequence of str, default=("left", "right")
        The commands. A single one of another name, such as ``["task"]``, stands for any task.
    prior : "auto", Prior or path-like, default="auto"
        As in `SelfPacedDecoder`.
    **parameters
        Others of `SelfPacedDecoder`, such as `false_events`.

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
    runs, decoder = as_recordings(recording), SelfPacedDecoder(prior=prior, **parameters)
    tasks = [classes] if isinstance(classes, str) else list(map(str, classes))
    if (known := chosen_prior(prior)) is None or decoder.features != "tangent":
        raise ValueError("a starter needs a prior, and the tangent features")
    if not tasks or REST in tasks or len(set(tasks)) < len(tasks) or not knows_tasks(known, tasks):
        theirs = listed([label for label in known.classes if label != REST])
        raise ValueError(f"classes must be among the prior's {theirs}, or one task, not {classes}")
    if (seconds := sum(run.duration for run in runs)) < SHORTEST:
        raise ValueError(f"a starter needs {SHORTEST:g} s of signal, but has {seconds:.3g}")
    names = choose_channels(runs, decoder.channels)
    near = np.isfinite(interpolation(known, names, runs[0].positions)[:, 0])
    if near.sum() < 2:
        raise ValueError(
            "a starter needs two electrodes over the motor cortex, such as C3 and C4, but "
            f"{runs[0].name} has {listed(names)}; name the channels, or calibrate with labels"
        )
    decoder.channels = [name for name, kept in zip(names, near, strict=True) if kept]
    copies = [_as_class(run, label) for label in [REST] * len(tasks) + tasks for run in runs]
    names, parts = decoder._layout(copies)
    parts = [PriorReadout(population=prior) if isinstance(p, RidgeReadout) else p for p in parts]
    (tangent,) = (part for part in parts if isinstance(part, Tangent))
    tangent.power_weight = float(np.max(tangent.power_weight))  # all people share its fall
    decoder._fit(copies, (names, parts))
    return decoder


def _as_class(run: Recording, label: str) -> Recording:
    return run._with(events=as_events([(0, run.duration, label)] * (label != REST)))
