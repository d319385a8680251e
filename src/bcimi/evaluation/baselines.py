"""The conventional mappings from features to a control signal, and the test between two methods."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.stats import ttest_rel
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVR

from bcimi._arrays import Floats, Integers
from bcimi.recording.events import REST

SVR_MOST_WINDOWS = 3000  # its cost is quadratic, so longer calibrations are thinned evenly


def regression_targets(classes: Sequence[str]) -> Floats:
    """Return 0 for rest, and whole numbers on both sides of it for the tasks: -1, 0, 1 for two."""
    ladder = [label for label in classes if label != REST]
    ladder.insert(len(ladder) // 2, REST)
    return np.array([ladder.index(label) - ladder.index(REST) for label in classes], np.float64)


def fit_baselines(
    table: Floats, codes: Integers, classes: Sequence[str]
) -> dict[str, Callable[[Floats], Floats]]:
    """Return each baseline's function from features to a control signal."""
    targets = regression_targets(classes)[codes]
    thinned = slice(None, None, -(-len(table) // SVR_MOST_WINDOWS))
    svr = make_pipeline(MinMaxScaler((-1, 1)), SVR(kernel="linear"))
    lda = LinearDiscriminantAnalysis().fit(table, codes)
    return {
        "least squares": LinearRegression().fit(table, targets).predict,
        "linear SVR": svr.fit(table[thinned], targets[thinned]).predict,
        "LDA": lambda features: lda.transform(features)[:, 0],
    }


def paired_p(first: Sequence[float], second: Sequence[float]) -> float:
    """Return the two-sided p-value of a paired t-test; NaN if the differences do not vary."""
    differences = np.subtract(first, second)
    if len(differences) < 2 or np.ptp(differences) < 1e-12:
        return np.nan
    return float(ttest_rel(first, second).pvalue)
