"""The conventional mappings from features to a control signal."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._names import REST

SVR_MOST_WINDOWS = 3000  # its cost is quadratic, so longer calibrations are thinned evenly


def regression_targets(classes: Sequence[str]) -> Floats:
    """Return 0 for rest, and whole numbers on both sides of it for the tasks: -1, 0, 1 for two."""
    ladder = [label for label in classes if label != REST]
    ladder.insert(len(ladder) // 2, REST)
    return np.array([ladder.index(label) - ladder.index(REST) for label in classes], np.float64)


def fit_baselines(
    table: Floats, codes: Integers, classes: Sequence[str]
) -> dict[str, tuple[Floats, float]]:
    """Return each baseline's weights and offset, from the features to a control signal."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.linear_model import LinearRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import MinMaxScaler
    from sklearn.svm import SVR

    targets = regression_targets(classes)[codes]
    thinned = slice(None, None, -(-len(table) // SVR_MOST_WINDOWS))
    svr = make_pipeline(MinMaxScaler((-1, 1)), SVR(kernel="linear"))
    lda = LinearDiscriminantAnalysis().fit(table, codes)
    # All three are affine, so their values at the origin and the unit vectors define them.
    corners = np.eye(table.shape[1] + 1, table.shape[1], -1)
    values = {
        "least squares": LinearRegression().fit(table, targets).predict(corners),
        "linear SVR": svr.fit(table[thinned], targets[thinned]).predict(corners),
        "LDA": lda.transform(corners)[:, 0],
    }
    return {name: (own[1:] - own[0], float(own[0])) for name, own in values.items()}
