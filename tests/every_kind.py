"""A model of every kind from real EEG, and a faulty stretch of that person's next run."""

import numpy as np
from support import altered, five_parts, riemannian

import bcimi

KINDS = {
    "self-paced": bcimi.SelfPacedDecoder,
    "self-paced-published": lambda: bcimi.SelfPacedDecoder.as_published(dwell=1),
    "chain": five_parts,
    "pyriemann": riemannian,
    "cued": lambda: bcimi.CuedDecoder(160, cue=1),
    "cued-published": lambda: bcimi.CuedDecoder.as_published(160, cue=1),
    "switch": bcimi.EntropySwitch,
    "switch-published": bcimi.EntropySwitch.as_published,
    "cursor": bcimi.CursorDecoder,
    "cursor-lasso": lambda: bcimi.CursorDecoder(method="lasso"),
    "starter": lambda: bcimi.starter(
        channels=["FC3", "FC4", "C3", "Cz", "C4"], sfreq=160, false_events=8
    ),
}


def real_case(kind, physionet, folder):
    """Write `model` and `samples` to the folder, and return the decoder and the samples."""
    *training, test = physionet(3, (4, 8, 12))
    if kind == "cued-published":
        training = [one.pick(["C3", "C4"]) for one in training]
    if kind.startswith("cued"):
        X, y = map(np.concatenate, zip(*(one.trials(-1, 4) for one in training), strict=True))
        decoder = KINDS[kind]().fit(X, y, ch_names=training[0].ch_names)
    elif kind == "starter":
        stream = KINDS[kind]().stream(ch_names=test.ch_names, adapt=True)
        stream.process(training[0].data)
        stream.save(folder / "model")
        decoder = bcimi.load(folder / "model")
    else:
        decoder = KINDS[kind]().fit([altered(r, offsets=np.arange(64) / 64) for r in training])
    bcimi.save(decoder, folder / "model")
    x = test.pick(decoder.ch_names_).data[:, :8000].astype(np.float32)
    x[0, 3000:3003], x[-1, 5000:5030] = np.nan, 1
    x[1, 6000:6700] += 500 * np.sin(np.arange(700) * 2 * np.pi * 50 / 160)
    x.T.tofile(folder / "samples")
    return decoder, x
