"""Each kind of input goes by every way in, and all ways agree on its usable windows and output."""

import copy
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rooms import with_hum, with_lost_samples
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from support import (
    EIGHT,
    altered,
    assert_same_decoding,
    five_parts,
    printed_decoding,
    riemannian,
    rng,
    run,
    streamed,
    with_fault,
)

import bcimi
from bcimi.parts import HighPass, LogPower, Notch, Part, Readout, Reference, Tags

pytestmark = pytest.mark.filterwarnings("ignore:channel", "ignore:.*windows are invalid")
DECODERS = {
    "self-paced": bcimi.SelfPacedDecoder(),
    "published": bcimi.SelfPacedDecoder.as_published(),
    "switch": bcimi.EntropySwitch(),
    "preprocessed": bcimi.SelfPacedDecoder(preprocess=[HighPass(), Reference()]),
    "chain": five_parts(),
    "pyriemann": riemannian(),
}


def spoilt(recording, rows, value):
    x = recording.data.copy()
    x[rows, 4800:4840] = value
    return altered(recording, data=x)


def single(recording):
    return altered(recording, data=recording.data.astype(np.float32))


# Each gives a recording, and a time at which a window must be invalid.
INPUTS = {
    "clean": (lambda r: r, None),
    "bad span": (lambda r: altered(r, bad=[(30, 5)]), 36),
    "seam": (lambda r: altered(r, bad=[(30.2, 0)]), 32),
    "gap": (lambda r: spoilt(r, slice(None), np.nan), 31),
    "artifact": (lambda r: spoilt(r, 2, 3000 * (-1) ** np.arange(40)), 31),
    "stuck": (lambda r: spoilt(r, 2, 5.0), 31),
    "hum": (lambda r: single(with_hum(r, 50, 300)), None),
    "lost samples": (lambda r: with_lost_samples(r), None),
    "dead channel": (lambda r: with_fault(r, "FC3", "railed", 100), None),
    "other order": (lambda r: r.pick(EIGHT[::-1]), None),
}


@pytest.fixture(scope="module")
def few(runs):
    """In single precision, which the C program reads."""
    return [altered(r.pick(EIGHT), data=r.pick(EIGHT).data.astype(np.float32)) for r in runs]


@pytest.fixture(scope="module", params=DECODERS)
def fitted(request, few, tmp_path_factory):
    decoder, path = clone(DECODERS[request.param]).fit(few[:2]), tmp_path_factory.mktemp("m") / "m"
    bcimi.save(decoder, path)
    return decoder, path


@pytest.mark.parametrize("name", INPUTS)
def test_all_ways_to_decode_agree(fitted, few, program, cli, tmp_path, name):
    (decoder, model), (change, spoilt_at) = fitted, INPUTS[name]
    test = change(few[2])
    expected = decoder.decode(test)
    assert expected.valid.mean() > 0.6 or (name in ("hum", "lost samples") and not decoder.clean)
    assert spoilt_at is None or not expected.valid[expected.times.searchsorted(spoilt_at)]

    if expected.valid.mean() > 0.6:
        result = bcimi.evaluate(decoder, few[:2], test=test, baselines=False)
        assert_same_decoding(result.folds[-1].outputs[0].decoding, expected, 1e-6)
    assert_same_decoding(bcimi.load(model).decode(test), expected, 0)

    test.to_mne().save(tmp_path / "test_raw.fif", fmt="double", verbose="error")
    status, out, err = cli("decode", model, tmp_path / "test_raw.fif")
    assert status == 0, err
    control, valid = np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1, usecols=(1, 2)).T
    assert_array_equal(valid, expected.valid)
    assert_allclose(control, expected.control, atol=1e-6)

    # A live source has no marked spans.
    live, x = decoder.decode(altered(test)), test.pick(decoder.ch_names_).data
    assert_array_equal(live.control, expected.control)
    stream = bcimi.load_stream(model, ch_names=test.ch_names)
    assert_same_decoding(streamed(stream, test.data, rng().integers(0, 19200, 50)), live, 0)
    x.T.astype(np.float32).tofile(tmp_path / "samples")
    printed = printed_decoding(run(*program, model, tmp_path / "samples", 16), live)
    assert_same_decoding(printed, live, 1e-5)


class Witness(Part):
    """Keeps what it is given to learn from."""

    tags = Tags("table", "table", updates=True)

    def fit(self, data):
        self.rows_, self.table_ = data.rows, data.table.copy()
        return self

    partial_fit = fit

    def stages(self):
        return []


@pytest.mark.parametrize("way", ["fit", "partial_fit"])
@pytest.mark.parametrize("name", INPUTS)
def test_a_part_learns_from_what_the_decoder_then_sees(few, name, way):
    parts = [Notch(), LogPower(), Witness(), Readout(LinearDiscriminantAnalysis())]
    test, decoder = INPUTS[name][0](few[2]), bcimi.Chain(parts, reject=400).fit(few[0])
    witness = getattr(decoder, way)(test).parts_[2]
    out = decoder.decode(test)
    assert_array_equal(witness.rows_, np.flatnonzero(out.valid))
    # A filter starts afresh after a bad span in learning, and runs through it in decoding.
    settled = ~((out.times > 35) & (out.times < 40))[witness.rows_]
    proba = decoder.parts_[3].estimator_.predict_proba(witness.table_)
    assert_allclose(out.proba[witness.rows_][settled], proba[settled], atol=1e-4)


def test_an_update_with_a_dead_channel_leaves_a_decoder_that_works(fitted, few):
    decoder = copy.deepcopy(fitted[0])
    name = "FC3" if getattr(decoder, "repair", True) else "CP3"
    if decoder.bad_channels_ or "RepairChannels" not in repr(decoder._parts):
        with pytest.raises(ValueError, match="no valid window"):
            decoder.partial_fit(with_fault(few[2], name, "railed", 0))
    else:
        decoder.partial_fit(with_fault(few[2], name, "railed", 0))
    assert decoder.decode(few[0]).valid.mean() > 0.8
    assert decoder.score(few[0]) > fitted[0].score(few[0]) - 0.05


def test_parameters_set_after_the_fit_do_not_misdescribe_the_model(fitted, few, tmp_path):
    decoder = copy.deepcopy(fitted[0])
    bcimi.save(decoder.set_params(step=1.0, window=3.0), tmp_path / "model")
    loaded = bcimi.load(tmp_path / "model")
    times = loaded.decode(few[2]).times
    assert_allclose([times[0], times[1] - times[0]], [loaded.window, loaded.step])


def test_a_cued_trial_is_decoded_alike_in_any_batch(few):
    X, y = few[0].trials(-1, 3)
    decoder, new = bcimi.CuedDecoder(160, cue=1).fit(X, y, ch_names=EIGHT), few[1].trials(-1, 3)[0]
    new[2, 2] = rng().normal(0, 500, new.shape[2])
    alone = np.concatenate([decoder.decision_function(x[np.newaxis]) for x in new])
    assert_array_equal(decoder.decision_function(new), alone)
    assert_array_equal(decoder.decision_function(new[::-1]), alone[::-1])
