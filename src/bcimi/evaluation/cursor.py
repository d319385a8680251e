"""Which regression method serves a user best, by nested leave-one-session-out."""

import copy
from dataclasses import dataclass

import numpy as np
from scipy import stats
from sklearn.base import clone

from bcimi._arrays import Floats, Integers
from bcimi.decoders.cursor.decoder import CursorDecoder
from bcimi.decoders.cursor.task import Examples
from bcimi.evaluation.chance import Chance, shuffle_test
from bcimi.evaluation.folds import BLOCKS_IN_ONE_RUN, refuse_repeats
from bcimi.evaluation.progress import progress_bar
from bcimi.learning.ranking import rank_features
from bcimi.learning.regressions import GRIDS, correlations
from bcimi.learning.tables import standardised
from bcimi.recording.recording import Recording

LEAST_R2 = 1e-3  # what a lower r^2 counts as in a ratio


@dataclass(frozen=True)
class CursorScore:
    """r^2 as means over the folds, and the gain over multiple regression with its 95% interval."""

    r2: float
    r2_by_axis: dict[str, float]
    fold_r2s: list[float]
    gain: float
    gain_low: float
    gain_high: float


@dataclass(frozen=True)
class CursorFold:
    """The test examples, their goals, and each method's output."""

    decoder: CursorDecoder
    test: Examples
    goals: Floats
    outputs: dict[str, Floats]
    order: Integers


@dataclass(frozen=True, repr=False)
class CursorEvaluation:
    """docs/cursor.md defines each score."""

    protocol: str
    training: str
    trials: int
    method: str
    r2: float
    chance: Chance
    delays: list[float | None]
    methods: dict[str, CursorScore]
    _folds: list[CursorFold]

    def __repr__(self) -> str:
        return f"<r^2 {self.r2:.2f} by {self.method} (p = {self.chance.p:.3f}), {self.protocol}>"


def evaluate_cursor(
    template: CursorDecoder, runs: list[Recording], n_test: int, progress: bool
) -> CursorEvaluation:
    """The last `n_test` runs are only tested on."""
    refuse_repeats(runs)
    prepared = clone(template)
    examples = prepared._prepare(runs)
    if n_test:
        tests, words = [examples.session_of >= len(runs) - n_test], "testing on separate sessions"
    elif len(sessions := np.unique(examples.session_of)) > 1:
        tests = [examples.session_of == session for session in sessions]
        words = f"leaving out each of {len(tests)} sessions in turn"
    else:
        block = examples.trial_of * BLOCKS_IN_ONE_RUN // len(examples.trials)
        tests = [block == k for k in range(BLOCKS_IN_ONE_RUN)]
        words = f"leaving out each of {len(tests)} blocks of trials in turn"
    if not tests[0].any() or tests[0].all():
        raise ValueError("both the training and the test sessions need usable trials")

    folds: list[CursorFold] = []
    steps = [(test, method) for test in tests for method in GRIDS]
    for test, method in progress_bar(steps, "comparing methods", progress):
        if method == "regression":  # the first of a fold
            decoder, train, held = copy.copy(prepared), examples.rows(~test), examples.rows(test)
            decoder._choose_goal(train)
            sides = train.features, decoder._goals(train, decoder.delay_)
            order = rank_features(*(standardised(side)[0] for side in sides))
            folds.append(CursorFold(decoder, held, decoder._goals(held, decoder.delay_), {}, order))
        folds[-1].outputs[method] = decoder._regress(train, method)[0](held.features)

    r2 = {method: np.array([_r2(fold, method) for fold in folds]) for method in GRIDS}
    if np.isnan(r2["regression"]).all():
        raise ValueError("no test session has targets that differ along an axis that training had")
    methods = {method: _score(own, r2["regression"]) for method, own in r2.items()}
    return CursorEvaluation(
        protocol=words,
        training="trials" if prepared.by_trial_ else "windows",
        trials=len(examples.trials),
        method=template.method,
        r2=methods[template.method].r2,
        chance=_chance(folds, template.method, crossed=not n_test),
        delays=[fold.decoder.delay_ for fold in folds],
        methods=methods,
        _folds=folds,
    )


def _r2(fold: CursorFold, method: str) -> list[float]:
    """For x and y; NaN for an axis that did not vary. Moving the wrong way counts as 0."""
    r = np.maximum(correlations(fold.outputs[method], fold.goals), 0)
    by_axis = dict(zip(fold.decoder.axes_, r.tolist(), strict=True))
    return [by_axis.get(axis, np.nan) ** 2 for axis in "xy"]


def _score(own: Floats, baseline: Floats) -> CursorScore:
    """Both are (folds, axes)."""
    known = np.ma.masked_invalid(own)
    by_fold = known.mean(axis=1).compressed()
    base = np.ma.masked_invalid(baseline).mean(axis=1).compressed()
    logs = np.log(np.maximum(by_fold, LEAST_R2) / np.maximum(base, LEAST_R2))
    half = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs) if len(logs) > 1 else np.nan
    gain, low, high = np.expm1(logs.mean() + np.array([0, -half, half])).tolist()
    by_axis = {
        a: float(column.mean()) for a, column in zip("xy", known.T, strict=True) if column.count()
    }
    return CursorScore(float(by_fold.mean()), by_axis, by_fold.tolist(), gain, low, high)


def _chance(folds: list[CursorFold], method: str, *, crossed: bool) -> Chance:
    """Correlate each trial's mean output with its own direction, and with other trials'."""
    parts, owners = [], []
    for k, fold in enumerate(folds):
        _, firsts, counts = np.unique(fold.test.trial_of, return_index=True, return_counts=True)
        means = np.add.reduceat(fold.outputs[method], firsts) / counts[:, np.newaxis]
        aims = fold.decoder._goals(fold.test, None)[firsts]
        parts.append((standardised(means)[0], standardised(aims)[0]))
        owners.append(np.full(len(firsts), k))
    owner = np.concatenate(owners)

    def agreement(labellings: Integers) -> Floats:
        total = sum(
            np.einsum("ta,pta->p", means, aims[labellings[:, owner == k]])
            for k, (means, aims) in enumerate(parts)
        )
        return np.asarray(total) / max(sum(float((aims**2).sum()) for _, aims in parts), 1)

    places = np.concatenate([np.arange(len(own)) for own in owners])
    return shuffle_test(agreement, places, owner, crossed=crossed)
