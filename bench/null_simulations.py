"""Each decoder on simulated EEG that says nothing about its labels."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import bcimi

CSP_LDA = make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())
DECODERS = {
    "self-paced": bcimi.SelfPacedDecoder(),
    "self-paced, published": bcimi.SelfPacedDecoder.as_published(),
    "WindowDecoder, CSP + LDA": bcimi.WindowDecoder(CSP_LDA),
    "cued": bcimi.CuedDecoder(100, cue=1),
    "cued, published": bcimi.CuedDecoder.as_published(100, cue=1),
    "plain CSP + LDA": CSP_LDA,
    "switch": bcimi.EntropySwitch(),
    "switch, published": bcimi.EntropySwitch.as_published(window=3),
    "cursor": bcimi.CursorDecoder(electrodes=["C3", "C4"], laplacian=False),
}


def one_person(seed: int, **options: object) -> list[list[float]]:
    """For each decoder: p as reported, unwidened and of the commands; and 1 if "reversed"."""
    settings = {"erd": 0, "sfreq": 100, "ch_names": ["FC3", "C3", "Cz", "C4"], "subject": seed}
    runs = [bcimi.simulate(**settings, random_state=3 * seed + k) for k in range(3)]
    rows = []
    for decoder in DECODERS.values():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = bcimi.evaluate(decoder, runs, baselines=False, **options)
        commands = result.events_chance.p if hasattr(result, "events_chance") else np.nan
        reversed_ = result.verdict.level == "reversed"
        rows.append([result.chance.p, result.chance.p_unwidened, commands, reversed_])
    return rows


def null_p_values(seeds: range, **options: object) -> np.ndarray:
    """Return (people, decoders, 4)."""
    return np.array(Parallel(-1)(delayed(one_person)(seed, **options) for seed in seeds))
