"""MNE's epochs through a scikit-learn pipeline."""

import mne
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import bcimi

mne.set_log_level("warning")
raw = bcimi.simulate(duration=400).to_mne()  # or mne.io.read_raw(path)
epochs = mne.Epochs(raw, *mne.events_from_annotations(raw), tmin=0.5, tmax=3.5, baseline=None)
epochs.drop_bad()  # scikit-learn asks for their number
pipeline = make_pipeline(
    bcimi.FilterBankCSP(raw.info["sfreq"]),
    bcimi.MutualInformationSelector(k=4),
    LinearDiscriminantAnalysis(),
)
print(f"accuracy {cross_val_score(pipeline, epochs, epochs.events[:, 2]).mean():.2f}")
