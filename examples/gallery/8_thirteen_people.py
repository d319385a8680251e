"""
A study of thirteen people
==========================

From PhysioNet's files, which MNE downloads, to a paper's tables, figures and methods. bcimi is set
beside pyRiemann in the same bands, within subjects and across them. The manual does not run this.
"""

from mne.datasets import eegbci
from pyriemann.estimation import BlockCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import bcimi

headset = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]
reading = {"events": {"T1": "left", "T2": "right"}, "channels": headset}
people = {
    f"S{k:03}": [bcimi.read(path, **reading) for path in eegbci.load_data(k, [4, 8, 12])]
    for k in (1, 2, 3, 4, *range(6, 15))
}
stacked = FunctionTransformer(lambda X: X.transpose(0, 3, 1, 2).reshape(len(X), -1, X.shape[2]))
peer = make_pipeline(stacked, BlockCovariances(8, "oas"), TangentSpace(), LogisticRegression())
decoders = {"bcimi": bcimi.CuedDecoder(160), "pyRiemann": peer}
shared = {"band": [(8, 11), (10, 14), (14, 20), (20, 30), (8, 30)], "tmin": 0.5, "tmax": 4.0}

for name, protocol in {"within": {}, "across": {"protocol": "subjects", "adapt": True}}.items():
    result = bcimi.compare_cohort(decoders, people, **shared, **protocol)
    print(result.to_latex(), result.methods_text(), sep="\n")
    result.plot().savefig(f"{name}.pdf")
