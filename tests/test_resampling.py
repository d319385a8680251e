"""A source at another rate than its model."""

import io
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rooms import at_rate
from scipy import signal
from support import assert_same_decoding, chunks, rng, streamed

import bcimi
from bcimi import live
from bcimi.engine.model import Model
from bcimi.engine.resampling import Resampler
from bcimi.reference.resampler import resample

RATES = [(125, 160), (250, 160), (256, 160), (500, 160), (160, 250), (2000, 128), (249.5, 100)]
FOUR = ["Fz", "C3", "Cz", "C4"]


def resampler(channels, sfreq, to):
    return Resampler(Model("", to, [""] * channels, 1, 1, [], 0, 2), sfreq)


@pytest.mark.parametrize("channels", [1, 9])
@pytest.mark.parametrize(("sfreq", "to"), RATES)
def test_it_equals_its_twin_through_any_chunks_and_pickles(isa, sfreq, to, channels):
    x = rng().normal(size=(channels, 1500))
    x[0, 700] = np.nan
    whole, stream, pieces = resampler(channels, sfreq, to).process(x), None, []
    assert_allclose(whole, resample(x, sfreq, to), atol=1e-12)
    stream = resampler(channels, sfreq, to)
    for chunk in chunks(x, [0, 1, *rng().integers(0, 1500, 40)]):
        pieces.append((stream := pickle.loads(pickle.dumps(stream))).process(chunk))
    assert_array_equal(np.hstack(pieces), whole)


@pytest.mark.parametrize(("sfreq", "to"), RATES)
def test_the_bands_pass_in_place_and_aliases_are_60_db_down(sfreq, to):
    tones, stop = np.array([[8.0], [21], [42]]), min(sfreq, to) / 2
    x = np.sin(2 * np.pi * np.r_[tones, [[stop + 0.5]]] * np.arange(round(6 * sfreq)) / sfreq)
    y = resampler(4, sfreq, to).process(x)[:, to:]
    assert_allclose(y[:3], np.sin(2 * np.pi * tones * (1 + np.arange(y.shape[1]) / to)), atol=2e-3)
    assert sfreq < to or np.abs(y[3]).max() < 1.2e-3


def test_it_agrees_with_scipy_in_the_bands_and_keeps_a_constant():
    x = signal.sosfilt(signal.butter(12, 30, fs=250, output="sos"), rng().normal(size=(2, 2500)))
    y = resampler(3, 250, 160).process(np.r_[x, np.full((1, 2500), 187_500.1)])
    assert_allclose(
        y[:2, 50:], signal.resample_poly(x, 16, 25, axis=1)[:, 50 : y.shape[1]], atol=5e-3
    )
    assert (y[2] == 187_500.1).all()


@pytest.fixture(scope="module")
def run():
    return bcimi.simulate(ch_names=FOUR, erd=0.8, random_state=1)


@pytest.mark.parametrize("rate", [125, 250, 512])
def test_a_decoder_gives_the_same_windows(decoders, run, rate, tmp_path):
    decoder, other = decoders["self-paced"], at_rate(run, rate)
    usual, got = decoder.decode(run), decoder.decode(other, resample=True)
    assert_array_equal(got.times, usual.times[:-1])  # the last waits for later samples
    assert np.abs(got.proba - usual.proba[:-1]).mean() < 0.01
    bcimi.save(decoder, tmp_path / "m")
    stream = bcimi.load_stream(tmp_path / "m", sfreq=rate)
    assert stream.sfreq == rate
    assert 0.05 < stream.delay < 0.12
    assert_same_decoding(streamed(stream, other.data, rng().integers(0, 9000, 99)), got, 0)
    stream.reset()
    assert_same_decoding(stream.process(other.data), got, 0)


def test_it_must_be_asked_for_and_possible(decoders, run):
    with pytest.raises(ValueError, match=r"250 Hz.*160 Hz; pass resample=True"):
        decoders["switch"].decode(at_rate(run, 250))
    for sfreq in (0, 2, 1e9, "fast"):
        with pytest.raises(ValueError, match=r"sfreq|rate"):
            decoders["switch"].stream(sfreq=sfreq)
    with pytest.warns(UserWarning, match="lacks what the model may use above 32 Hz"):
        decoders["switch"].stream(sfreq=64)


@pytest.mark.parametrize("kind", ["self-paced", "cued"])
def test_the_commands_resample(cli, named, run, tmp_path, kind):
    bcimi.save(named[kind], model := tmp_path / "m")
    at_rate(run, 250).to_mne().save(path := tmp_path / "a_raw.fif", verbose="error")
    status, out, err = cli("decode", model, path, "--resample", "--events", "left,right")
    assert (status, "control" in err) == (0, True), err
    assert len(io.StringIO(out).readlines()) > 10
    assert "resampling from 250 Hz" in cli("live", model, "--file", path, "--speed", "inf")[2]


@pytest.mark.parametrize("kind", ["self-paced", "cued"])
def test_live_commands_and_their_stamps_do_not_move(named, run, tmp_path, kind):
    class Commands(list):
        def send(self, update):
            self.extend([(update.stamp, update.row["event"])] * bool(update.row["event"]))

    class FromZero(live.FileSource):
        def chunks(self, stop):
            for k, chunk in enumerate(super().chunks(stop)):
                start = start if k else chunk.stamps[0]  # noqa: F821
                yield replace(
                    chunk, stamps=chunk.stamps - start, cues=np.subtract(chunk.cues, start)
                )

    bcimi.save(named[kind], tmp_path / "m")
    found = Commands(), Commands()
    for source, output in zip((run, at_rate(run, 250)), found, strict=True):
        live.run(tmp_path / "m", FromZero(source, speed=math.inf), [output])
    (times, labels), (others, same) = (zip(*own, strict=True) for own in found)
    assert labels == same
    assert np.median(np.abs(np.subtract(times, others))) < 0.01
