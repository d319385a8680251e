"""The loop over folds: fit on what a fold trains on, and stream what it holds out."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any, TypeVar

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from bcimi._arrays import Bools
from bcimi._core.runtime import get_num_threads
from bcimi._names import match_channels
from bcimi.engine.health import BadChannelWarning, InvalidOutputWarning
from bcimi.engine.model import Model
from bcimi.engine.sharing import differ_only_in_control, sharing, with_control_of
from bcimi.engine.stream import Stream
from bcimi.evaluation.folds.adapters import inner
from bcimi.evaluation.folds.outputs import FoldResult, HeldOut
from bcimi.evaluation.folds.plan import Plan
from bcimi.evaluation.folds.progress import progress_bar
from bcimi.evaluation.folds.splits import Fold, Stretch
from bcimi.evaluation.folds.threads import parallel_map
from bcimi.learning.fitting import NoControlWarning, TooLittleData
from bcimi.recording.windows import masked

Scored = TypeVar("Scored")
Results = dict[str, FoldResult]
Fit = Callable[[Fold], dict[str, Any]]
Streamed = tuple[list[HeldOut], list[str]]  # with the channels that were lost at any time
MOST_BYTES = 1 << 30  # of EEG, in all the folds that are fitted at once


class _ThreadSafe(partial[dict[str, Any]]):
    """Marks a fit whose folds may run side by side."""


def run_folds(
    plan: Plan, fit: Fit, score: Callable[[Results], Scored], doing: str | None
) -> list[Scored]:
    """A fold with too little data for any decoder is skipped with a warning, unless all are."""
    scored, skipped = [], []

    def run(fold: Fold) -> Results:
        return _held_out(fit(fold), plan, fold)

    fetch = _prefetch(run, plan) if isinstance(fit, _ThreadSafe) else run
    with sharing():
        for fold in progress_bar(plan.folds, doing or "", doing is not None):
            try:
                with warnings.catch_warnings():  # the result will say these
                    warnings.simplefilter("ignore", NoControlWarning)
                    warnings.simplefilter("ignore", InvalidOutputWarning)
                    warnings.simplefilter("ignore", BadChannelWarning)
                    results = fetch(fold)
                scored.append(score(results))
            except TooLittleData as error:
                skipped.append(f"fold '{fold.name}': {error}")
    if not scored:
        raise ValueError(f"no fold can be scored; {skipped[0]}")
    for reason in skipped:
        warnings.warn(f"skipped {reason}", stacklevel=3)
    return scored


def fitting(templates: Mapping[str, Any], plan: Plan, baselines: bool = False) -> Fit:
    """Return what fits a clone of each template. With `baselines`, the first one brings its own."""

    def fit(fold: Fold) -> dict[str, Any]:
        if not fold.train or not fold.test:
            raise TooLittleData("the recording is too short to cut into blocks")
        fresh = {name: clone(template, safe=False) for name, template in templates.items()}
        if plan.trials is not None:
            return {name: _fit_trials(one, plan, fold) for name, one in fresh.items()}
        train = [stretch.of(plan.runs) for stretch in fold.train]
        name, own = next(iter(fresh.items()))
        if baselines and hasattr(own, "fit_with_baselines"):
            return {name: own} | own.fit_with_baselines(train)
        for one in fresh.values():
            one.fit(train)
        return {name: getattr(one, "best_estimator_", one) for name, one in fresh.items()}

    # A user's estimator or subclass may share state, draw on a global seed, or start workers.
    own = all(vars(type(one)).get("_thread_safe") for one in templates.values())
    return _ThreadSafe(fit) if own else fit


def _held_out(fitted: dict[str, Any], plan: Plan, fold: Fold) -> Results:
    """Stream each decoder once. A baseline that shares all but its last stage runs only that."""
    stream, results = _streamed if plan.trials is None else _streamed_trials, Results()
    for name, decoder in fitted.items():
        adapt, first = plan.adapts(name), next(iter(results.values()), None)
        if same := next((one for one in results.values() if one.decoder is decoder), None):
            results[name] = same
        elif first and not plan.adapt and (model := _as_baseline(decoder, first.decoder)):
            outputs = [_with_control(model, out) for out in first.outputs]
            results[name] = replace(first, decoder=decoder, outputs=outputs)
        else:
            outputs, lost = stream(decoder, plan, fold, adapt)
            bad = list(dict.fromkeys([*getattr(decoder, "bad_channels_", ()), *lost]))
            results[name] = FoldResult(fold.name, decoder, fold.train, outputs, bad)
    return results


def _as_baseline(decoder: Any, first: Any) -> Model | None:
    """Return a decoder's model, if it differs from the first's only in its control signal."""
    if type(decoder) is not type(first) or not hasattr(first, "fit_with_baselines"):
        return None
    own, other = decoder.stream(), first.stream()
    plain = type(own) is type(other) is Stream
    return own._model if plain and differ_only_in_control(other._model, own._model) else None


def _with_control(model: Model, out: HeldOut) -> HeldOut:
    x = out.recording.pick(model.ch_names).data
    return HeldOut(out.run, out.stretch, with_control_of(model, x, out.decoding))


def _prefetch(run: Callable[[Fold], Results], plan: Plan) -> Callable[[Fold], Results]:
    """Return what runs the next few folds beside the one that is asked for.

    Folds that would be too few to fill the cores by themselves join the batch before them.
    """
    room = max(1, MOST_BYTES // max(1, sum(own.data.nbytes for own in plan.runs)))
    ready: dict[int, Future[Results]] = {}

    def fetch(fold: Fold) -> Results:
        k = next(k for k, own in enumerate(plan.folds) if own is fold)
        if k not in ready:
            left, threads = len(plan.folds) - k, get_num_threads()
            if (count := min(left if left < 2 * threads else threads, room)) == 1:
                return run(fold)
            ready.update(enumerate(parallel_map(run, plan.folds[k : k + count]), k))
        return ready.pop(k).result()

    return fetch


def _started(decoder: Any, adapt: bool) -> Any:
    """A user's own decoder need not know the argument."""
    if not adapt:
        return decoder.stream()
    try:
        signature(decoder.stream).bind(adapt=True)
    except TypeError:
        raise ValueError(
            f"{type(getattr(decoder, 'estimator', decoder)).__name__} cannot adapt; leave out "
            "adapt, or in compare name the decoders that can"
        ) from None
    return decoder.stream(adapt=True)


def _lost(stream: Any, outputs: list[HeldOut]) -> list[str]:
    """A user's own stream may say only which channels are bad at the end of a chunk."""
    at_ends = [name for out in outputs for name in out.decoding.bad_channels]
    return [*getattr(stream, "lost_channels", ()), *at_ends]


def _streamed(decoder: Any, plan: Plan, fold: Fold, adapt: bool) -> Streamed:
    """Each stretch has a stream of its own, which starts with what the one before adapted to."""
    outputs, lost, stream = [], [], None
    for stretch in fold.test:
        carried = adapt and isinstance(stream, Stream)
        stream = stream._resumed() if stream and carried else _started(decoder, adapt)
        part = stretch.of(plan.runs)
        x = part.pick(getattr(decoder, "ch_names_", part.ch_names)).data
        outputs.append(HeldOut(plan.runs[stretch.run], stretch, masked(stream.process(x), part)))
        lost += _lost(stream, outputs[-1:])
    return outputs, lost


def _lead(decoder: Any, plan: Plan) -> int:
    """The samples at a trial's start that only another decoder wants."""
    return round(plan.cue * plan.runs[0].sfreq) - round(inner(decoder).cue * plan.runs[0].sfreq)


def _training_trials(plan: Plan, fold: Fold) -> Bools:
    """Epochs that lie end to end here may have overlapped in the EEG that they were cut from."""
    assert plan.trials is not None
    trials, test = plan.trials, plan.trials_in(fold.test)
    near = np.abs(trials.origins[:, np.newaxis] - trials.origins[test]) < trials.X.shape[2]
    near &= trials.runs[:, np.newaxis] == trials.runs[test]
    return plan.trials_in(fold.train) & ~near.any(axis=1)


def _fit_trials(decoder: Any, plan: Plan, fold: Fold) -> Any:
    assert plan.trials is not None
    trials, train = plan.trials, _training_trials(plan, fold)
    if missing := sorted(set(trials.y.tolist()) - set(trials.y[train].tolist())):
        raise TooLittleData(f"its training data have no {missing[0]!r} trial")
    known = {"ch_names": trials.ch_names, "sessions": trials.runs[train]}
    taken = {key: value for key, value in known.items() if has_fit_parameter(decoder, key)}
    decoder.fit(trials.X[train, :, _lead(decoder, plan) :], trials.y[train], **taken)
    return getattr(decoder, "best_estimator_", decoder)


def _streamed_trials(decoder: Any, plan: Plan, fold: Fold, adapt: bool) -> Streamed:
    assert plan.trials is not None
    trials, sfreq, lead, outputs = plan.trials, plan.runs[0].sfreq, _lead(decoder, plan), []
    stream, rows = _started(decoder, adapt), list(range(len(trials.ch_names)))
    if hasattr(decoder, "channel_indices_"):
        rows = match_channels(decoder.ch_names_, trials.ch_names, "the trials")
    for k in np.flatnonzero(plan.trials_in(fold.test)):
        stream.start_trial()
        run, start = int(trials.runs[k]), int(trials.starts[k])
        stretch = Stretch(run, (start + lead) / sfreq, (start + trials.X.shape[2]) / sfreq)
        outputs.append(
            HeldOut(
                plan.runs[run], stretch, stream.process(trials.X[k, rows, lead:]), str(trials.y[k])
            )
        )
    if not outputs:
        raise TooLittleData("no whole trial lies in its test data")
    return outputs, _lost(stream, outputs)
