"""The common checks on every part and decoder, and what each cleaning part computes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.linear_model import LogisticRegression
from support import altered, five_parts, riemannian

import bcimi
from bcimi import parts
from bcimi.engine.pipeline import filtered
from bcimi.parts import Part, Stage, Tags, check_part

ARGUMENTS = {"Readout": [LogisticRegression(max_iter=999)], "RegressOut": [["Fp1"]]}
PUBLIC = [name for name in parts.__all__ if hasattr(getattr(parts, name), "tags")]
DECODERS = {
    "self-paced": bcimi.SelfPacedDecoder(),
    "self-paced-axis": bcimi.SelfPacedDecoder(axis=("left", "right"), false_events=False),
    "self-paced-published": bcimi.SelfPacedDecoder.as_published(),
    "switch": bcimi.EntropySwitch(),
    "switch-published": bcimi.EntropySwitch.as_published(),
    "chain": five_parts(),
    "pyriemann": riemannian(),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_part_passes_the_common_checks(name):
    check_part(getattr(parts, name)(*ARGUMENTS.get(name, ())))


@pytest.mark.parametrize("name", DECODERS)
def test_a_decoder_passes_them(name):
    check_part(DECODERS[name])


@pytest.mark.parametrize("method", ["lasso", "weighted-svr"])
def test_a_cursor_decoder_passes_them(method):
    small = {"electrodes": ["C3", "C4"], "centers": [12, 22], "max_samples": 60}
    check_part(bcimi.CursorDecoder(method=method, **small), bcimi.simulate_cursor(n_trials=14))


class Scale(Part):
    tags = Tags("table", "table")

    def __init__(self, gain=1.0):
        self.gain = gain

    def fit(self, data):
        n = data.table.shape[1]
        self.weights_ = np.eye(n) * self.gains(data, n)
        return self

    def gains(self, data, n):
        return self.gain

    def stages(self):
        return [Stage("affine", weights=self.weights_, offsets=np.zeros(len(self.weights_)))]


class Changing(Scale):
    def gains(self, data, n):
        self.gain += 1
        return self.gain


class Untidy(Scale):
    def gains(self, data, n):
        self.size = n
        return 1


class Random(Scale):
    def gains(self, data, n):
        return np.random.default_rng().permutation(n) ** 4 + np.random.default_rng().random(n)


class Peeking(Scale):
    def gains(self, data, n):
        return data.runs[0].data.std() ** np.linspace(0, 4, n)


class Boastful(Scale):
    tags = Tags("table", "table", updates=True)


@pytest.mark.parametrize(
    ("part", "check"),
    [
        (Changing(), "keeps the parameters"),
        (Untidy(), "names end in _"),
        (Random(), "second fit"),
        (Peeking(), "bad span"),
        (Boastful(), "partial_fit"),
    ],
)
def test_the_checks_find_a_faulty_part(part, check):
    check_part(Scale())
    with pytest.raises(AssertionError, match=check):
        check_part(part)


def cleaned(part, run):
    (fitted, _) = bcimi.Chain([part, parts.LogPower()], repair=False, clean=False).fit(run).parts_
    return fitted, filtered(fitted.stages(), run.data)


@pytest.fixture(scope="module")
def run():
    return bcimi.simulate(ch_names=["Fp1", "C3", "Cz", "C4", "Pz"], sfreq=250)


def test_a_notch_is_scipys_and_removes_hum_and_its_harmonics(run):
    t = np.arange(run.data.shape[1]) / 250
    hum = 100 * np.sin(2 * np.pi * 50 * t) + 30 * np.sin(2 * np.pi * 100 * t)
    fitted, clean = cleaned(parts.Notch(50), run)
    assert fitted.freqs_.tolist() == [50, 100]
    expected = run.data
    for f in (50, 100):
        expected = signal.lfilter(*signal.iirnotch(f, f / 3, 250), expected)
    assert_allclose(clean[:, 1000:], expected[:, 1000:], atol=1e-8)
    humming = cleaned(parts.Notch(50), altered(run, data=run.data + hum))[1]
    assert_allclose(humming[:, 1000:], clean[:, 1000:], atol=1e-6)


@pytest.mark.parametrize("names", ["average", ["Cz", "Pz"]])
def test_a_reference_is_mnes(run, names):
    expected = run.to_mne().set_eeg_reference(names, verbose="error").get_data(units="uV")
    assert_allclose(cleaned(parts.Reference(names), run)[1], expected, atol=1e-9)


def test_regression_finds_the_share_of_the_eyes(run):
    eyes = 80 * signal.lfilter([0.3], [1, -0.9], np.random.default_rng(0).normal(size=30_000))
    shares = np.array([0.8, 0.3, 0.25, 0.3, 0.1])
    x = np.vstack([run.data + np.outer(shares, eyes), eyes])
    fitted, y = cleaned(
        parts.RegressOut(["EOG"]),
        bcimi.Recording(x, 250, [*run.ch_names, "EOG"], events=run.events),
    )
    assert_allclose(fitted.coef_[:5, 0], shares, atol=0.03)
    assert not y[5].any()


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (parts.Notch(-50), "freqs"),
        (parts.HighPass(200), "freq"),
        (parts.RemoveHum(harmonics=9), "harmonics"),
        (parts.FillGaps(most=2), "most"),
        (parts.Notch(width=0), "width"),
        (parts.Reference(["M1"]), "M1"),
        (parts.RegressOut(["EOG1"]), "EOG1"),
        (parts.RepairChannels(thresholds={"hum": 1}), "thresholds has no hum"),
    ],
)
def test_a_bad_parameter_is_named(run, part, message):
    with pytest.raises(ValueError, match=message):
        cleaned(part, run)
