"""Other libraries' estimators run in the engine as they do in their own library."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann import classification, estimation, spatialfilters, tangentspace
from sklearn import decomposition, feature_selection, linear_model, preprocessing, svm
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from support import EIGHT

import bcimi
from bcimi.engine.pipeline import Pipeline
from bcimi.learning.conversion import NotConvertible, as_stages
from bcimi.learning.probabilities import probabilities

COV, TS, LR = estimation.Covariances, tangentspace.TangentSpace, linear_model.LogisticRegression
OF_WINDOWS = {
    **{f"{kind} covariances": [COV(kind), TS(), LR()] for kind in ("scm", "cov", "oas", "lwf")},
    "MDM": [COV("oas"), classification.MDM()],
    "pyRiemann's CSP": [COV(), spatialfilters.CSP(4), LDA()],
    "CSP, then MDM": [COV(), spatialfilters.CSP(4, log=False), classification.MDM()],
    "MNE's CSP": [mne.decoding.CSP(4), LDA()],
    "MNE's CSP, standardised": [mne.decoding.CSP(4, log=False), LDA()],
    "MNE's components": [mne.decoding.CSP(4, transform_into="csp_space"), COV(), TS(), LR()],
    "our CSP": [bcimi.CSP(), LDA()],
}
OF_TABLES = {
    "StandardScaler": [preprocessing.StandardScaler(), LR()],
    "RobustScaler": [preprocessing.RobustScaler(), linear_model.RidgeClassifier()],
    "MinMaxScaler": [preprocessing.MinMaxScaler(), svm.LinearSVC()],
    "MaxAbsScaler": [preprocessing.MaxAbsScaler(), linear_model.SGDClassifier("log_loss")],
    "PCA": [decomposition.PCA(5, whiten=True), LDA(solver="eigen", shrinkage="auto")],
    "TruncatedSVD": [decomposition.TruncatedSVD(5), "passthrough", LDA()],
    "SelectKBest": [feature_selection.SelectKBest(k=6), svm.SVC(kernel="linear")],
    "RFE": [feature_selection.RFE(LR(), step=0.3), preprocessing.StandardScaler(), svm.SVC()],
    "LDA": [LDA(), svm.NuSVC(nu=0.2)],
    "Platt": [svm.SVC(probability=True)],
    "calibrated": [CalibratedClassifierCV(svm.SVC(), ensemble=False)],
    "search": [
        GridSearchCV(make_pipeline(decomposition.PCA(), LR()), {"pca__n_components": [3, 6]})
    ],
}
STEPS = OF_WINDOWS | {name: [COV(), TS(), *steps] for name, steps in OF_TABLES.items()}


@pytest.fixture(scope="module")
def windows(runs):
    run = runs[0].pick(EIGHT)
    x = bcimi.FilterBank.from_bands(160, (8, 30)).process(run.data)[0]
    X = np.array(np.split(x, 120, axis=1))
    labels = np.array(["rest"] * 120, "U5")
    for onset, duration, label in run.events:
        labels[round(onset) : round(onset + duration)] = label
    return X, labels


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:.*[Cc]onverge")
@pytest.mark.parametrize("classes", [["left", "rest"], ["left", "rest", "right"]], ids=len)
@pytest.mark.parametrize("name", STEPS)
def test_the_stages_give_the_estimators_probabilities_on_new_windows(windows, name, classes):
    X, y = (own[np.isin(windows[1], classes)] for own in windows)
    with mne.use_log_level("error"):
        fitted = make_pipeline(*STEPS[name]).fit(X[::2], y[::2])
        stages, expected = (
            as_stages(fitted, X[:6], classes),
            probabilities(fitted, X[7::2], classes),
        )
    got = Pipeline(stages, 8, 160, 160).process(np.hstack(list(X[7::2])))
    assert_allclose(got, expected, atol=1e-7)


class Doubling(preprocessing.StandardScaler):
    def transform(self, X):
        return 2 * np.tanh(super().transform(X))


@pytest.mark.parametrize(
    ("steps", "named"),
    [
        ([COV("corr"), TS(), LR()], "Covariances"),
        ([COV(), TS(metric="logeuclid"), LDA()], "TangentSpace"),
        ([COV(), TS(), Doubling(), LR()], "Doubling"),
        ([COV(), TS(), svm.SVC(kernel="poly")], "SVC"),
        ([COV(), TS(), KNeighborsClassifier()], "KNeighborsClassifier"),
    ],
)
def test_a_step_that_computes_something_else_is_named(windows, steps, named):
    with pytest.raises(NotConvertible, match=f"the step {named}"):
        as_stages(make_pipeline(*steps).fit(*windows), windows[0][:6], ["left", "rest", "right"])


def test_such_a_decoder_runs_in_python_and_save_names_the_step(runs, tmp_path):
    decoder = bcimi.WindowDecoder(make_pipeline(bcimi.CSP(), KNeighborsClassifier()))
    assert decoder.fit(runs[:2]).score(runs[2]) > 0.7
    with pytest.raises(TypeError, match="pickle: the step KNeighborsClassifier"):
        bcimi.save(decoder, tmp_path / "model")
    assert not list(tmp_path.iterdir())
