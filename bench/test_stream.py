"""What a live program feels: the cost of a short chunk, and the wait for the first stream."""

import subprocess
import sys

import numpy as np
from scipy import signal

import bcimi
from bcimi.parts.band_covariances import BANDS

HEADSET = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]


def test_short_chunks(race):
    run = bcimi.simulate(ch_names=HEADSET)
    stream = bcimi.SelfPacedDecoder().fit(run).stream()
    chunks = [chunk.copy() for chunk in np.split(run.data[:, :1600], 200, axis=1)]
    cascades = bcimi.FilterBank.from_bands(run.sfreq, BANDS).sos.copy()
    states = [np.zeros((len(sos), len(HEADSET), 2)) for sos in cascades]

    def ours():
        return sum(len(stream.process(chunk)) for chunk in chunks)

    def peer():
        for chunk in chunks:
            for k, sos in enumerate(cascades):
                _, states[k] = signal.sosfilt(sos, chunk, zi=states[k])

    assert (ours(), ours()) == (17, 20)
    race(
        "default self-paced stream, 200 chunks of 8 x 8",
        ours=ours,
        peer=peer,
        peer_name="its filters alone",
        target=35,
    )


def test_start_up(race, tmp_path):
    bcimi.save(bcimi.SelfPacedDecoder().fit(bcimi.simulate()), tmp_path / "m")

    def process(code):
        return lambda: subprocess.run([sys.executable, "-c", code, tmp_path / "m"], check=True)

    race(
        "a new process, up to a model's first stream",
        ours=process("import sys, bcimi; bcimi.load_stream(sys.argv[1])"),
        peer=process("import numpy"),
        peer_name="import numpy",
        target=0.5,
        rounds=21,
    )
