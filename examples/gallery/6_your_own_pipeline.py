"""
Your own pipeline, compared
===========================

``WindowDecoder`` makes a self-paced decoder of any scikit-learn classifier. ``compare`` scores it
beside bcimi's on the same folds and windows, as if both ran live.
"""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import bcimi

headset = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]
runs = [bcimi.simulate(ch_names=headset, random_state=seed) for seed in (1, 2, 3)]
pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
decoders = {"bcimi": bcimi.SelfPacedDecoder(), "pyRiemann": bcimi.WindowDecoder(pipeline)}
comparison = bcimi.compare(decoders, runs)
print(comparison)
figure = comparison.plot()
