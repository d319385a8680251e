"""What was really run, as the facts that a methods paragraph states."""

from inspect import signature
from typing import Any

import numpy as np

from bcimi import __version__
from bcimi.evaluation.folds.adapters import TrialClassifier

# By a part's or a step's class: what it does, and the key of a reference in report/methods.py.
PARTS = {
    "RemoveHum": "adaptive removal of mains hum",
    "FillGaps": "filling of short gaps",
    "RepairChannels": "repair of bad channels",
    "RejectArtifacts": "rejection of windows by their peak-to-peak range",
    "BandCovariances": "covariances in {bands}",
    "Tangent": "a tangent space [barachant]",
    "TrialTangents": "covariances in {bands}, a tangent space [barachant], and ridge regression",
    "RidgeReadout": "ridge regression",
    "CspPower": "the log power of filter-bank CSP components, chosen by mutual information [zhang]",
    "Probabilities": "logistic calibration on held-out scores",
    "MaxInformation": "a mapping to one signal by maximum mutual information [zhang]",
    "FeatureMapping": "a mapping to one signal by maximum mutual information [zhang]",
    "Commands": "a hidden Markov filter, set for {false_events:g} false commands a minute",
    "Detector": "a threshold with a dwell time [zhang]",
    "AarEvidence": "LDA of adaptive autoregressive parameters or band power [schloegl]",
    "Subband": "the power or entropy of one sub-band [dat]",
    "Burg": "Burg spectra",
    "Velocity": "a regression on the cursor's velocity [fruitet]",
}
PLUMBING = {"Align", "Recentre", "LabelSource", "Decision", "CheckTrials", "SwitchThreshold"}


def facts_of(result: Any) -> dict[str, Any]:
    """Return them for one evaluation, as JSON can hold them."""
    decoder, first = result.folds[0].decoder, result.folds[0].outputs[0]
    tested = {out.stretch.run for fold in result.folds for out in fold.outputs}
    trials = getattr(result, "trials", None)
    facts = {
        "version": __version__,
        "kind": result._KIND,
        "protocol": result.protocol,
        "sfreq": first.run.sfreq,
        "channels": list(getattr(decoder, "ch_names_", first.run.ch_names)),
        "runs": len(tested),
        "classes": list(getattr(result, "classes", ())),
        "trials": sum(trials.values()) if isinstance(trials, dict) else trials,
        "simulated": all(run.name.startswith(("simulated", "a simulated")) for run in result._runs),
        "decoder": _described(decoder, [fold.decoder for fold in result.folds]),
    }
    if result._KIND == "trials":
        start = getattr(result, "_offset", 0.0) - decoder.cue
        stop = start + first.stretch.stop - first.stretch.start
        return facts | {"span": [start + getattr(decoder, "settling", 0.0), stop]}
    times = first.decoding.times
    return facts | {"window": float(times[0]), "step": float(np.diff(times[:2]).sum())}


def _described(decoder: Any, every: list[Any]) -> str:
    if isinstance(decoder, TrialClassifier):
        band = (
            ""
            if decoder.band is None
            else f"causal band-pass filters at {_bands(decoder.band)}, and "
        )
        return band + _steps(decoder.estimator_)
    if not hasattr(decoder, "parts_"):
        return _call(decoder)
    steps = [_part(part) for part in decoder.parts_ if type(part).__name__ not in PLUMBING]
    said = f"{_call(decoder)}, with {'; '.join(steps)}"
    if any(used := [getattr(one, "uses_prior_", False) for one in every]):
        said += ". Its weights started from a prior of other people" + " in some folds" * (
            not all(used)
        )
    return said


def _part(part: Any) -> str:
    if (words := PARTS.get(type(part).__name__)) is None:
        return _call(part)
    bands = getattr(part, "bands_", None)
    return words.format(
        **vars(part) | {"bands": "several bands" if bands is None else _bands(bands)}
    )


def _bands(bands: Any) -> str:
    return ", ".join(f"{low:.3g}-{high:.3g}" for low, high in np.reshape(bands, (-1, 2))) + " Hz"


def _steps(estimator: Any) -> str:
    steps = [step for _, step in getattr(estimator, "steps", [("", estimator)])]
    return " then ".join(
        _call(step) + " [barachant]" * ("Tangent" in _call(step)) for step in steps
    )


def _call(estimator: Any) -> str:
    """Return its name, and the parameters that differ from their defaults."""
    given = []
    for name, parameter in signature(type(estimator)).parameters.items():
        value = getattr(estimator, name, parameter.default)
        if (
            repr(value) == repr(parameter.default)
            or name in ("sfreq", "steps", "parts")
            or repr(value) == "{}"
        ):
            continue
        if hasattr(value, "get_params"):
            given.append(f"{name}={_steps(value)}")
        else:
            shown = value.__name__ if callable(value) and hasattr(value, "__name__") else value
            given.append(f"{name}={shown.tolist() if isinstance(shown, np.ndarray) else shown}")
    return type(estimator).__name__ + f"({', '.join(given)})" * bool(given)
