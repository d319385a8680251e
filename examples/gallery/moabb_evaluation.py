"""
In MOABB
========

bcimi's estimators work unchanged in a MOABB evaluation. Any of its data sets can replace this one.
"""

import tempfile

from moabb.datasets.base import BaseDataset
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import bcimi


class Simulated(BaseDataset):
    """One simulated person, so that nothing is downloaded."""

    def __init__(self) -> None:
        super().__init__([1], 1, {"left_hand": 1, "right_hand": 2}, "Simulated", [0, 4], "imagery")

    def _get_single_subject_data(self, subject: int) -> dict[str, object]:
        raw = bcimi.simulate(duration=400, erd=0.7, subject=subject).to_mne()
        raw.annotations.rename({"left": "left_hand", "right": "right_hand"})
        return {"0": {"0": raw}}

    def data_path(self, *_: object, **__: object) -> list[str]:
        return []


pipelines = {
    "FilterBankCSP": make_pipeline(
        bcimi.FilterBankCSP(160), LinearDiscriminantAnalysis("lsqr", "auto")
    ),
    "CuedDecoder": make_pipeline(bcimi.CuedDecoder(160)),
}
with tempfile.TemporaryDirectory() as folder:
    evaluation = WithinSessionEvaluation(
        paradigm=LeftRightImagery(), datasets=[Simulated()], hdf5_path=folder
    )
    results = evaluation.process(pipelines)
for row in results.itertuples():
    print(f"{row.pipeline}: AUC {row.score:.2f}")
axes = results.plot.barh(x="pipeline", y="score", legend=False, xlabel="ROC AUC", figsize=(6, 2))
axes.figure.tight_layout()
