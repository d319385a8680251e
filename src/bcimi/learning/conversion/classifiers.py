"""Classifiers as stages that give their probabilities, or else a softmax of their scores."""

import warnings
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.calibration import CalibratedClassifierCV
from sklearn.svm import SVC, NuSVC

from bcimi.engine.stages import Stage, affine, softmax
from bcimi.learning.conversion.program import Program
from bcimi.learning.conversion.transformers import inverse_root, loaded


def probability_programs(step: Any, program: Program) -> Iterator[Program]:
    """Yield the ways in which such a classifier may come to its probabilities."""
    n = len(getattr(step, "classes_", ()))
    if isinstance(step, loaded("pyriemann.classification", "MDM")):
        whiteners = inverse_root(np.asarray(step.covmeans_))
        yield program.then(Stage("log_map", whiteners=whiteners, distances=True), softmax(n, -1.0))
    elif isinstance(step, SVC | NuSVC) and hasattr(step, "predict_proba"):
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            slopes, offsets = -np.diag(step.probA_), -step.probB_  # Platt's sigmoids
        for pairs in _pair_scores(step, program):
            yield pairs.mapped(slopes, offsets).then(Stage("one_vs_one", classes=n, coupled=True))
    elif isinstance(step, CalibratedClassifierCV):
        (fitted, *others) = step.calibrated_classifiers_
        if step.method == "sigmoid" and not others:
            slopes, offsets = np.transpose([(-own.a_, -own.b_) for own in fitted.calibrators])
            for scores in _scores(fitted.estimator, program):
                yield _sigmoids(scores.mapped(np.diag(slopes), offsets), n)
    else:
        for scores in _scores(step, program):
            if n > 2:
                yield scores.then(softmax(n))
            yield _sigmoids(scores, n)


def _scores(step: Any, program: Program) -> Iterator[Program]:
    """Yield its `decision_function`, which for two classes is one score that favours the second."""
    if isinstance(step, SVC | NuSVC):
        n = len(step.classes_)
        for pairs in _pair_scores(step, program):
            votes = Stage("one_vs_one", classes=n, coupled=False)
            yield pairs.then(votes) if n > 2 else pairs.mapped(-np.eye(1))
    elif hasattr(step, "coef_") and hasattr(step, "intercept_"):
        yield program.mapped(np.atleast_2d(step.coef_), step.intercept_)


def _sigmoids(scores: Program, n: int) -> Program:
    """Return each score's logistic function, divided by their sum."""
    second = np.array([[0.0], [1.0]])
    if n == 2:
        return scores.mapped(second).then(softmax(2))
    *stages, last = scores.finished()
    stages.append(last.changed(name="scores"))
    for k, row in enumerate(np.eye(n)):
        stages += [affine(second * row, np.zeros(2), inputs=["scores"]), softmax(2, name=f"is {k}")]
    gather = affine(np.eye(2 * n)[1::2], np.zeros(n), inputs=[f"is {k}" for k in range(n)])
    return Program((*stages, gather, Stage("log", floor=1e-300), softmax(n)))


def _pair_scores(svm: Any, program: Program) -> Iterator[Program]:
    """Yield a score for each pair of classes, which is positive for the first."""
    n, support = len(svm.classes_), np.asarray(svm.support_vectors_)
    owners, sign = np.repeat(np.arange(n), svm.n_support_), -1 if n == 2 else 1
    pairs = combinations(range(n), 2)
    duals = [
        (owners == i) * svm.dual_coef_[j - 1] + (owners == j) * svm.dual_coef_[i] for i, j in pairs
    ]
    weights, offsets = sign * np.array(duals), sign * svm.intercept_
    if svm.kernel == "linear":
        yield program.mapped(weights @ support, offsets)
    elif svm.kernel == "rbf":
        width, gain = support.shape[1], np.sqrt(2 * svm._gamma)
        columns, scales, means = np.arange(width), np.ones(width), np.zeros(width)
        if sparse.issparse(program.weights):  # which the kernel's stage applies by itself
            columns, scales = program.weights.indices, program.weights.data
            program, means = Program(program.stages), -program.offsets / scales
        scaling = {"columns": columns, "mean": means, "gain": gain * scales}
        yield program.then(
            Stage("rbf", **scaling, support=gain * support, weights=weights, offsets=offsets)
        )
