"""The one evaluation of every decoder."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from bcimi._arrays import check_flag, check_number
from bcimi.evaluation.folds.adapters import (
    TrialClassifier,
    as_decoder,
    inner,
    required_channels,
    takes_trials,
)
from bcimi.evaluation.folds.held_out import Results, fitting, run_folds
from bcimi.evaluation.folds.plan import Plan, make_plan
from bcimi.evaluation.folds.splits import Fold, Stretch
from bcimi.evaluation.results import control, cursor, trials
from bcimi.evaluation.results.evaluation import Evaluation
from bcimi.evaluation.scores import velocities, windows
from bcimi.recording.channels import sensorimotor
from bcimi.recording.events import EventChoice
from bcimi.recording.recording import Recording, as_recordings
from bcimi.recording.trials import cut_trials

OWN = "this decoder"


def evaluate(
    decoder: Any,
    recordings: Any,
    *,
    events: EventChoice | None = None,
    adapt: bool = False,
    duration: float | None = None,
    protocol: str = "runs",
    cv: Any = None,
    test: Any = None,
    band: Any = (8, 30),
    tmin: float | None = None,
    tmax: float | None = None,
    n_trials: int | None = None,
    baselines: bool = True,
    progress: bool = False,
) -> Any:
    """Score a decoder as if live: fit a clone in each fold, and stream what the fold holds out.

    Parameters
    ----------
    decoder : estimator
        One of bcimi's, anything else with ``fit`` and ``stream``, or a scikit-learn search over
        one. Or a plain classifier of (n_trials, n_channels, n_times), which gets each trial from
        its cue to its end. It is left as it is.
    recordings : Recording, mne.io.Raw, mne.Epochs, or a list of them
        One person's runs, in the order in which they were recorded. No two may share samples.
    events : mapping or sequence of str, default=None
        The events that mark tasks, and their new names, as in `read`. None keeps all.
    adapt : bool, default=False
        Replay each fold's test data in recorded order through a stream that adapts without labels.
    duration : float, default=None
        Seconds that a task lasts, if only onsets are marked.
    protocol : "runs", "chronological" or "ten-blocks", default="runs"
        Leave out each run; or test each run after training on the earlier ones; or train on each of
        ten blocks and test on the other nine, as Zhang and Guan do. A single run is cut into parts.
    cv : int or scikit-learn splitter, default=None
        Split the trials with this instead, with their runs as the groups. In continuous EEG, a
        trial takes the rest around it along, and a window's length is left out beside the test
        data.
    test : one or a list of recordings, default=None
        A second session to test on instead.
    band : (float, float), a list of them, or None, default=(8, 30)
        For a plain classifier: the causal band-pass that its trials get, in Hz. A list adds a
        fourth axis, and None leaves the trials as they are.
    tmin, tmax : float, default=None
        For cued trials, the seconds from the cue that a decoder gets. None is its own `cue` before
        that, and the end of a typical event.
    n_trials : int, default=None
        Train each fold on only its first so many trials; see `learning_curve`.
    baselines : bool, default=True
        Also score the methods that the decoder's paper compares, and the sensorimotor channels
        alone.
    progress : bool, default=False
        Show a bar on standard error, if that is a terminal.

    Returns
    -------
    ControlEvaluation, TrialEvaluation or CursorEvaluation
        By the kind of output. The attributes are the keys of ``bcimi evaluate --json``.

    Notes
    -----
    Where folds train on each other's tests, the permutation null distribution is too narrow. Its
    variance is multiplied by ``1 + fold_coupling * (share of such pairs of folds)``, with the
    decoder's `fold_coupling`, or 1 if it states none.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(erd=0.8, random_state=seed) for seed in (1, 2, 3)]
    >>> result = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs, protocol="chronological")
    >>> result.auc > result.chance.limit
    True
    """
    decoders, plan = prepare(
        {OWN: decoder}, recordings, test, events, duration, protocol, cv, band, tmin, tmax
    )
    plan = plan.limited(n_trials).adapting(check_flag(adapt, "adapt"))
    doing = "calibrating" if progress else None
    folds = run_folds(plan, fitting(decoders, plan, baselines), partial(select, plan, False), doing)
    methods = {
        name: [fold[name] for fold in folds] for name in folds[0] if all(name in f for f in folds)
    }
    own = methods.pop(OWN)
    result = summarise(plan, own, methods or {OWN: own}, baselines)
    if baselines and isinstance(result, control.ControlEvaluation):
        alone = _on_sensorimotor_channels(decoder, plan, result, progress)
        result = replace(result, auc_sensorimotor=alone)
    if pairs := getattr(result, "unscored_pairs", None):
        warnings.warn(control.on_unscored(pairs), stacklevel=2)
    return result


def prepare(
    decoders: Mapping[str, Any],
    recordings: Any,
    test: Any,
    events: EventChoice | None,
    duration: float | None,
    protocol: Any,
    cv: Any,
    band: Any,
    tmin: float | None,
    tmax: float | None,
) -> tuple[dict[str, Any], Plan]:
    """Return what is to be fitted, and on which folds."""
    second = [] if test is None else as_recordings(test)
    runs = as_recordings(as_recordings(recordings) + second, events, duration)
    ready = {name: as_decoder(one, runs[0].sfreq, band) for name, one in decoders.items()}
    runs = [run._including(required_channels(*ready.values())) for run in runs]
    if (tmin, tmax) != (None, None) and not all(map(takes_trials, ready.values())):
        raise ValueError("tmin and tmax are for cued trials; a continuous decoder has its window")
    start = 0.0 if tmin is None else check_number(tmin, "tmin", -np.inf)
    if tmin is not None:
        ready = {name: clone(one, safe=False) for name, one in ready.items()}
        for one in ready.values():
            inner(one).cue = max(-start, 0.0)
            if isinstance(one, TrialClassifier) and start > 0:  # its filter starts at the real cue
                one.cue = one.settling = start
    span = max(start, 0.0), None if tmax is None else check_number(tmax, "tmax", max(start, 0.0))
    return ready, make_plan(list(ready.values()), runs, len(second), protocol, cv, span)


def select(plan: Plan, together: bool, results: Results) -> dict[str, Any]:
    """Pick out what is scored in a fold, by the kind of output."""
    if plan.trials is not None:
        return dict(results)
    has_axes = {hasattr(one.decoder, "axes_") for one in results.values()}
    if len(has_axes) > 1:
        raise ValueError("a decoder of velocity cannot be compared with one of classes")
    if has_axes.pop():
        return dict(velocities.select(results, together))
    return dict(windows.select(plan, results, together))


def summarise(
    plan: Plan, own: list[Any], methods: dict[str, list[Any]], baselines: bool = False
) -> Evaluation:
    """Score what `select` picked in each fold."""
    if plan.trials is not None:
        return trials.summarise(plan, own, baselines)
    kind = cursor if isinstance(own[0], velocities.ScoredVelocities) else control
    return kind.summarise(plan, own, methods)


def score_fitted(decoder: Any, runs: list[Recording], adapt: bool = False) -> Evaluation:
    """Score a decoder that is fitted already, on runs that it is trusted not to have seen."""
    runs = [run.pick(decoder.ch_names_) for run in runs]
    fold = Fold(runs[0].name, [], [Stretch(k, 0.0, run.duration) for k, run in enumerate(runs)])
    plan = Plan(runs, [fold], "with the saved calibration").adapting(adapt)
    if takes_trials(decoder):
        plan = replace(plan, trials=cut_trials(runs, decoder.cue, [decoder]), cue=decoder.cue)
    else:
        plan = replace(plan, window=decoder.window)
    own = [
        f[OWN]
        for f in run_folds(plan, lambda _: {OWN: decoder}, partial(select, plan, False), None)
    ]
    return summarise(plan, own, {OWN: own})


def _on_sensorimotor_channels(
    template: Any, plan: Plan, result: Evaluation, progress: bool
) -> float:
    """NaN if there is no such choice among the decoder's channels, or if it cannot do with them."""
    names = getattr(result.folds[0].decoder, "ch_names_", plan.runs[0].ch_names)
    if not 1 < len(central := sensorimotor(names)) < len(names):
        return np.nan
    template = clone(template, safe=False)
    if hasattr(template, "channels"):
        template.channels = central
    needed = list(dict.fromkeys(central + required_channels(template)))
    plan = replace(plan, runs=[run.pick(needed) for run in plan.runs])
    with suppress(ValueError):
        doing = "sensorimotor channels" if progress else None
        folds = run_folds(plan, fitting({OWN: template}, plan), partial(select, plan, False), doing)
        return float(np.mean([fold[OWN].auc() for fold in folds]))
    return np.nan
