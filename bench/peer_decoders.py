"""MNE's and pyRiemann's classifiers as self-paced decoders, at 8-30 Hz and in our own bands."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import bcimi

OUR_BANDS = [(8, 14), (14, 30), (8, 30), (30, 45)]


class PairwiseCSP(TransformerMixin, BaseEstimator):
    """MNE's CSP for each pair of classes. Its joint one for three is far slower."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> "PairwiseCSP":
        pairs = (np.isin(y, pair) for pair in combinations(np.unique(y), 2))
        self.each_ = [CSP(6, reg=0.05, rank="full").fit(X[own], y[own]) for own in pairs]
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.hstack([csp.transform(X) for csp in self.each_])


def in_each_band(*steps: Any) -> Any:
    """Fit the steps to each band of (windows, channels, times, bands), and join their features."""
    bands = (partial(np.take, indices=k, axis=3) for k in range(len(OUR_BANDS)))
    return make_union(*(make_pipeline(FunctionTransformer(band), *clone(steps)) for band in bands))


def window_peers(channels: Any) -> dict[str, Any]:
    peers = {
        "MNE CSP + LDA": (
            [PairwiseCSP()],
            LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        ),
        "pyRiemann tangent space": (
            [Covariances("oas"), TangentSpace()],
            LogisticRegression(max_iter=1000),
        ),
    }
    decoders = {}
    for name, (steps, classifier) in peers.items():
        decoders[f"{name}, 8-30 Hz"] = bcimi.WindowDecoder(
            make_pipeline(*steps, classifier), channels=channels
        )
        decoders[f"{name}, our bands"] = bcimi.WindowDecoder(
            make_pipeline(in_each_band(*steps), classifier), band=OUR_BANDS, channels=channels
        )
    return decoders
