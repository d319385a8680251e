"""Each decoder's whole stream, beside the same model on the pure-Python stages."""

import numpy as np
import pytest

import bcimi
from bcimi.reference.engine import decode

DECODERS = {
    "self-paced": bcimi.SelfPacedDecoder,
    "self-paced, published": bcimi.SelfPacedDecoder.as_published,
    "cued": lambda: bcimi.CuedDecoder(160, cue=1),
    "switch": bcimi.EntropySwitch,
    "switch, published": bcimi.EntropySwitch.as_published,
    "cursor": bcimi.CursorDecoder,
}


@pytest.mark.parametrize("name", DECODERS)
def test_beside_the_reference(race, tmp_path, name):
    run = bcimi.simulate_cursor(n_trials=24) if name == "cursor" else bcimi.simulate(sfreq=160)
    decoder, path = DECODERS[name](), tmp_path / "model"
    if name == "cued":
        decoder.fit(*run.trials(-1, 4), ch_names=run.ch_names)
    else:
        decoder.fit(run)
    bcimi.save(decoder, path)
    x = run.pick(decoder.ch_names_).data[:, : round(run.sfreq * (5 if name == "cued" else 20))]

    def ours():
        return bcimi.load_stream(path).process(x).control

    expected = np.reshape(decode(path, x)["control"], ours().shape)
    assert np.ptp(expected) > 0
    np.testing.assert_allclose(ours(), expected, atol=1e-7)
    race(f"load and decode, {name}", ours=ours, reference=lambda: decode(path, x), rounds=2)
