"""Scores of a classifier's output at each time point (Schloegl et al. 2002).

`outputs` is a signed distance, (trials,) or (trials, times), positive for the second class in
sorted order; or a score for each class, (trials, classes, times). Each function returns one value a
time.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import (
    Floats,
    Integers,
    as_finite,
    as_labels,
    check_choice,
    check_count,
    check_number,
)
from bcimi.information.bounded import information


def error_rate(y: ArrayLike, outputs: ArrayLike) -> Floats:
    """Return the share of trials that are misclassified. A tie counts as a guess.

    Parameters
    ----------
    y : array-like, shape (n_trials,)
        The labels.
    outputs : array-like, shape (n_trials,), (n_trials, n_times) or (n_trials, n_classes, n_times)
        A signed distance, positive for the second of two sorted classes; or a score for each class.
        What scikit-learn's ``predict`` and ``predict_proba`` return is taken as such.

    Returns
    -------
    float or ndarray, shape (n_times,)
        From 0 to 1, at each time.

    References
    ----------
    A. Schloegl, C. Neuper and G. Pfurtscheller, "Estimating the mutual information of an EEG-based
    brain-computer interface", Biomed. Technik 47 (2002) 3-8.

    Examples
    --------
    >>> import bcimi
    >>> y, outputs = ["a", "a", "b", "b"], [[1, -1], [-1, -2], [1, 2], [1, 1]]
    >>> bcimi.metrics.error_rate(y, outputs).tolist()
    [0.25, 0.0]
    """
    codes, scores, shape = _decisive_scores(y, outputs)
    return (1 - _votes(scores)[np.arange(len(codes)), codes].mean(axis=0)).reshape(shape)[()]


def kappa(y: ArrayLike, outputs: ArrayLike) -> Floats:
    """Return Cohen's kappa: 0 for chance and 1 for no error, however unequal the classes.

    It is ``(p - e) / (1 - e)``, for the accuracy p and the accuracy e that chance would give.

    Parameters
    ----------
    y : array-like, shape (n_trials,)
        The labels.
    outputs : array-like, shape (n_trials,), (n_trials, n_times) or (n_trials, n_classes, n_times)
        A signed distance, positive for the second of two sorted classes; or a score for each class.
        What scikit-learn's ``predict`` and ``predict_proba`` return is taken as such.

    Returns
    -------
    float or ndarray, shape (n_times,)
        From -1 to 1, at each time.

    Examples
    --------
    >>> import bcimi
    >>> float(bcimi.metrics.kappa(["a", "a", "b", "b"], [1, -1, 1, 1]))
    0.5
    """
    codes, scores, shape = _decisive_scores(y, outputs)
    votes = _votes(scores)
    agreed = votes[np.arange(len(codes)), codes].mean(axis=0)
    by_luck = np.bincount(codes) / len(codes) @ votes.mean(axis=0)
    return ((agreed - by_luck) / (1 - by_luck)).reshape(shape)[()]


def snr(y: ArrayLike, outputs: ArrayLike, *, convention: str = "paper") -> Floats:
    """Return the signal-to-noise ratio; for more than two classes, its mean over their pairs.

    Parameters
    ----------
    y : array-like, shape (n_trials,)
        The labels.
    outputs : array-like, shape (n_trials,), (n_trials, n_times) or (n_trials, n_classes, n_times)
        A signed distance, positive for the second of two sorted classes; or a score for each class.
        What scikit-learn's ``predict`` and ``predict_proba`` return is taken as such.
    convention : {"paper", "competition"}, default="paper"
        "paper" is eq. 2: ``2 var(all) / (var(first) + var(second)) - 1``. It is biased where the
        classes differ in both size and variance. "competition" is ``(m2 - m1)^2 / (4 var(u))``,
        where u pools the outputs with the first class negated.

    Returns
    -------
    float or ndarray, shape (n_times,)
        A ratio of powers, at each time. A constant output gives 0.

    References
    ----------
    A. Schloegl, C. Neuper and G. Pfurtscheller, "Estimating the mutual information of an EEG-based
    brain-computer interface", Biomed. Technik 47 (2002) 3-8.

    Examples
    --------
    >>> import bcimi
    >>> round(float(bcimi.metrics.snr(["a", "a", "b", "b"], [-3, -1, 1, 3])), 6)
    4.0
    """
    check_choice(convention, "convention", ("paper", "competition"))
    codes, scores, shape = _class_scores(y, outputs)
    if np.bincount(codes).min() < 2:
        raise ValueError("a signal-to-noise ratio needs at least 2 trials of each class")
    ratios = []
    for a, b in combinations(range(scores.shape[1]), 2):
        distance = scores[:, b] - scores[:, a]
        distance /= np.maximum(np.abs(distance).max(axis=0), np.finfo(float).tiny)
        first, second = distance[codes == a], distance[codes == b]
        if convention == "paper":
            noise = (first.var(axis=0) + second.var(axis=0)) / 2
            signal = np.concatenate([first, second]).var(axis=0) - noise
        else:
            noise = np.concatenate([-first, second]).var(axis=0, ddof=1)
            signal = (second.mean(axis=0) - first.mean(axis=0)) ** 2 / 4
        with np.errstate(divide="ignore"):
            ratios.append(np.divide(signal, noise, out=np.zeros_like(noise), where=signal != 0))
    return np.mean(ratios, axis=0).reshape(shape)[()]


def information_course(y: ArrayLike, outputs: ArrayLike, *, convention: str = "paper") -> Floats:
    """Return the mutual information in bits a trial: ``log2(1 + SNR) / 2``, eq. 4.

    That assumes Gaussian outputs, and rises if they are merely squashed. For more than two classes
    it describes a typical pair.

    Parameters
    ----------
    y : array-like, shape (n_trials,)
        The labels.
    outputs : array-like, shape (n_trials,), (n_trials, n_times) or (n_trials, n_classes, n_times)
        A signed distance, positive for the second of two sorted classes; or a score for each class.
        What scikit-learn's ``predict`` and ``predict_proba`` return is taken as such.
    convention : {"paper", "competition", "bounded"}, default="paper"
        The first two are those of `snr`. "bounded" is `information`, which assumes no distribution.

    Returns
    -------
    float or ndarray, shape (n_times,)
        Bits, at each time.

    References
    ----------
    A. Schloegl, C. Neuper and G. Pfurtscheller, "Estimating the mutual information of an EEG-based
    brain-computer interface", Biomed. Technik 47 (2002) 3-8.

    Examples
    --------
    >>> import bcimi
    >>> bits = bcimi.metrics.information_course(["a", "a", "b", "b"], [-3, -1, 1, 3])
    >>> round(float(bits), 2)
    1.16
    """
    if check_choice(convention, "convention", ("paper", "competition", "bounded")) != "bounded":
        return np.log2(1 + snr(y, outputs, convention=convention)) / 2
    codes, scores, shape = _class_scores(y, outputs)
    bits = []
    for a, b in combinations(range(scores.shape[1]), 2):
        pair = (codes == a) | (codes == b)
        bits.append([information(codes[pair], d) for d in (scores[pair, b] - scores[pair, a]).T])
    return np.mean(bits, axis=0).reshape(shape)[()]


def bits_per_second(
    bits: ArrayLike, times: ArrayLike, *, cue: float = 0.0, earliest: float = 0.5
) -> Floats:
    """Divide information by the seconds since the cue.

    Parameters
    ----------
    bits : array-like, shape (n_times,)
        As from `information_course`.
    times : array-like, shape (n_times,)
        In seconds.
    cue : float, default=0.0
        The cue's time, on the same clock.
    earliest : float, default=0.5
        Seconds after the cue before which noise alone would give a high rate.

    Returns
    -------
    ndarray, shape (n_times,)
        Bits a second, and NaN before `earliest`.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.metrics.bits_per_second([0.1, 0.5, 0.6], [0.25, 1, 2]).tolist()
    [nan, 0.5, 0.3]
    """
    values, elapsed = np.asarray(bits, np.float64), as_finite(times, "times") - cue
    if values.shape != elapsed.shape:
        raise ValueError(f"bits has shape {values.shape}, but times has {elapsed.shape}")
    return values / np.where(elapsed >= check_number(earliest, "earliest"), elapsed, np.nan)


def transfer_rate(accuracy: ArrayLike, n_classes: int, *, seconds: float | None = None) -> Floats:
    """Return Wolpaw's information transfer rate.

    It is ``log2 N + P log2 P + (1 - P) log2((1 - P) / (N - 1))``, and 0 below chance.

    Parameters
    ----------
    accuracy : float or array-like
        P, from 0 to 1.
    n_classes : int
        N, at least 2.
    seconds : float, default=None
        How long a trial takes.

    Returns
    -------
    float or ndarray
        Bits a trial; or bits a minute, if `seconds` is given.

    Examples
    --------
    >>> import bcimi
    >>> round(float(bcimi.metrics.transfer_rate(0.9, 2, seconds=5)), 2)
    6.37
    """
    from scipy.special import xlogy

    n, p = check_count(n_classes, "n_classes", low=2), as_finite(accuracy, "accuracy")
    if ((p < 0) | (p > 1)).any():
        raise ValueError("accuracy must lie between 0 and 1")
    bits = (p > 1 / n) * (np.log(n) + xlogy(p, p) + xlogy(1 - p, (1 - p) / (n - 1))) / np.log(2)
    return bits if seconds is None else bits * 60 / check_number(seconds, "seconds")


def lda_error(y: ArrayLike, features: ArrayLike, *, folds: int | None = 10) -> Floats:
    """Return the error rate of a separate linear discriminant at each time.

    Parameters
    ----------
    y : array-like, shape (n_trials,)
        The labels, at least two of each class.
    features : array-like, shape (n_trials, n_times, n_features)
        Such as adaptive autoregressive parameters.
    folds : int or None, default=10
        Of a stratified cross-validation. None scores the training trials, which is optimistic.

    Returns
    -------
    ndarray, shape (n_times,)
        From 0 to 1.

    References
    ----------
    A. Schloegl, C. Neuper and G. Pfurtscheller, "Estimating the mutual information of an EEG-based
    brain-computer interface", Biomed. Technik 47 (2002) 3-8.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> y, features = np.arange(40) % 2, np.random.default_rng(0).normal(size=(40, 3, 2))
    >>> features[:, -1, 0] += 10 * y
    >>> float(bcimi.metrics.lda_error(y, features)[-1])
    0.0
    """
    from bcimi.learning.discriminants import fit_discriminants, stratified_folds

    table = as_finite(features, "features", "trials", "times", "features")
    classes, codes = as_labels(y, len(table))
    if np.bincount(codes).min() < 2 or not table.size:
        raise ValueError("LDA needs features, and at least 2 trials of each class")
    every = np.arange(len(codes))
    tests = [every] if folds is None else stratified_folds(codes, check_count(folds, "folds", 2))
    scores = np.empty((*table.shape[:2], len(classes)))
    step = max(1, (1 << 22) // table.shape[2] ** 2)
    for test in tests:
        train = every if folds is None else np.delete(every, test)
        for at in (slice(start, start + step) for start in range(0, table.shape[1], step)):
            model = fit_discriminants(table[train, at], codes[train])
            scores[test, at] = model.scores(table[test, at])
    return error_rate(codes, scores.transpose(0, 2, 1))


def _class_scores(y: ArrayLike, outputs: ArrayLike) -> tuple[Integers, Floats, tuple[int, ...]]:
    """Return the labels' indices, (trials, classes, times), and the shape of the result."""
    given = np.asarray(outputs) if np.ndim(outputs) == 1 else np.empty(0)
    if given.size and (given.dtype.kind not in "iuf" or (given.any() and np.isin(given, y).all())):
        classes, codes = as_labels(y, len(given))
        if np.isin(given, classes).all():  # as from `predict`
            return codes, 1.0 * (given[:, np.newaxis] == classes)[..., np.newaxis], ()
    values = as_finite(outputs, "outputs")
    classes, codes = as_labels(y, len(values) if values.ndim else 0)
    if values.shape[1:] == classes.shape and (
        len(classes) > 2 or (values.min() >= 0 and np.allclose(values.sum(axis=1), 1))
    ):
        return codes, values[..., np.newaxis], ()
    if values.ndim == 3 and values.shape[1] == len(classes):
        return codes, values, values.shape[2:]
    if values.ndim > 2 or len(classes) > 2:
        raise ValueError(
            f"for {len(classes)} classes, outputs must have shape (trials, {len(classes)}, times), "
            f"but has {values.shape}"
        )
    signed = values.reshape(len(values), -1)
    return codes, np.stack([np.zeros_like(signed), signed], axis=1), values.shape[1:]


def _decisive_scores(y: ArrayLike, outputs: ArrayLike) -> tuple[Integers, Floats, tuple[int, ...]]:
    """The same, where the sign decides. A probability's is always that of the second class."""
    codes, scores, shape = _class_scores(y, outputs)
    second = scores[:, -1]
    if np.ndim(outputs) == 1 and not scores[:, :-1].any() and 0 <= second.min() < second.max() <= 1:
        raise ValueError(
            "outputs lie between 0 and 1, as probabilities do, but a signed distance changes sign "
            "between the classes; give all columns of predict_proba, or subtract 0.5"
        )
    return codes, scores, shape


def _votes(scores: Floats) -> Floats:
    best = scores == scores.max(axis=1, keepdims=True)
    return best / best.sum(axis=1, keepdims=True)
