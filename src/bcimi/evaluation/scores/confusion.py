"""True classes by decided ones, and what follows from that table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcimi._arrays import Integers


def confusion_table(classes: Sequence[str], true: Integers, decided: Integers) -> Any:
    """Return the counts as a DataFrame."""
    import pandas as pd

    n = len(classes)
    counts = np.bincount(n * true + decided, minlength=n * n).reshape(n, n)
    return pd.DataFrame(counts, pd.Index(classes, name="true"), pd.Index(classes, name="decided"))


def class_scores(confusion: Any) -> Any:
    """Return a DataFrame with a row a class. A share of nothing is NaN."""
    import pandas as pd

    right = pd.Series(np.diag(confusion), confusion.index.rename("class"))
    true, decided = confusion.sum(axis=1).to_numpy(), confusion.sum(axis=0).to_numpy()
    shares = {"recall": right / true, "precision": right / decided}
    return pd.DataFrame({"count": true} | shares | {"f1": 2 * right / (true + decided)})
