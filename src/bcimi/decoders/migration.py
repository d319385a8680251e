"""Models of releases 0.1.0 and 0.2.0, which had stages but no parts, divided into parts."""

import copy
from collections.abc import Mapping
from inspect import signature
from typing import Any

import numpy as np

from bcimi import parts as public
from bcimi.decoders.cued import CuedDecoder
from bcimi.decoders.cursor import CursorDecoder
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.decoders.switch import EntropySwitch
from bcimi.decoders.window import WindowDecoder
from bcimi.engine.model import Model
from bcimi.engine.records import Record
from bcimi.engine.stages import Stage
from bcimi.parts.aar_evidence import AarEvidence
from bcimi.parts.axis import Axis
from bcimi.parts.csp_power import CspPower
from bcimi.parts.decision import Decision
from bcimi.parts.decoder import with_stages
from bcimi.parts.derivations import Derivations
from bcimi.parts.detector import Detector
from bcimi.parts.label_source import LabelSource
from bcimi.parts.max_information import FeatureMapping
from bcimi.parts.part import Part
from bcimi.parts.probabilities import Probabilities
from bcimi.parts.recentre import Recentre
from bcimi.parts.reject_artifacts import CheckTrials
from bcimi.parts.ridge_readout import RidgeReadout
from bcimi.parts.subband import Subband
from bcimi.parts.switch_threshold import SwitchThreshold
from bcimi.parts.trial_tangents import TrialTangents
from bcimi.parts.velocity import Velocity
from bcimi.parts.window_classifier import WindowClassifier

KINDS: Any = SelfPacedDecoder, CuedDecoder, EntropySwitch, CursorDecoder, WindowDecoder
BUILT_IN = {kind._KIND: kind for kind in KINDS}
# For each part, the names or kinds of the stages that end a run of its own, and the attributes
# that it takes from the decoder. Of two parts that claim a stage, the later gets it.
OWNED: dict[type, str] = {
    public.RepairChannels: "repaired",
    public.RejectArtifacts: "checks",
    CheckTrials: "checks",
    public.Align: "aligned",
    public.BandCovariances: "covariances restored",
    public.Tangent: "tangent_map join",
    RidgeReadout: "features memories_",
    CspPower: "features",
    WindowClassifier: "proba estimator_ sos_ used_ refusal_",
    Recentre: "running_mean",
    Probabilities: "proba",
    public.MaxInformation: "z control",
    FeatureMapping: "proba control",
    public.Commands: "events",
    Detector: "events",
    Axis: "control",
    Subband: "",
    SwitchThreshold: "margin events",
    Derivations: "mix electrodes_",
    public.Burg: "features",
    Velocity: "control axes_ delay_ scale_ training_ trials_seen_",
    TrialTangents: "memory_ window_means_",
    Decision: "events",
    AarEvidence: "events",
    LabelSource: "lessons",
}


def parts_of_old_model(decoder: Any, attributes: Mapping[str, Any], model: Model) -> list[Part]:
    """Return the parts that the decoder's parameters stand for, with the model's own stages."""
    decoder.clean = False
    if hasattr(decoder, "prior"):
        decoder.prior = None
    stages = _with_views_joined(list(model.stages))
    parts = _layout(decoder, model)
    owned = [OWNED[type(part)].split() for part in parts]
    owners = {key: k for k, keys in enumerate(owned) for key in keys}
    shares, owner = [list[Stage]() for _ in parts], len(parts) - 1
    for stage, before in reversed(list(zip(stages, [None, *stages], strict=False))):
        owner = owners.get(stage.name or "", owners.get(stage.kind, owner))
        source = "input" if before is None else before.name  # which may get another place
        inputs = stage.parameters.get("inputs", source and [source])
        shares[owner].insert(0, stage.changed(inputs=inputs))
        owner -= stage.kind == "running_mean" or stage.name == "margin"
    parts = with_stages(parts, [stage for own in shares for stage in own], list(map(len, shares)))
    for part, keys in zip(parts, owned, strict=True):
        part.__dict__.update({k: attributes[k] for k in keys if k[-1] == "_" and k in attributes})
        if "checks" in keys and "reject_" in attributes:
            part.reject_ = attributes["reject_"]
        if "events" in keys and model.cue is None:
            part.step_ = model.step / model.sfreq
            part.threshold_ = model.stage("events")["threshold"]
        if "margin" in keys:
            part.threshold_ = attributes["threshold_"]
            part.gain_ = model.stage("control")["weights"].item()
    return parts


def _layout(decoder: Any, model: Model) -> list[Part]:
    """Those files could hold parameters that were set after the fit, so the stages have the say."""
    own, kinds = copy.copy(decoder), {stage.kind for stage in model.stages}
    own.repair = "lost_channels" in kinds
    if isinstance(own, CuedDecoder):
        if tangent := "tangent_scores" in kinds:
            own.set_params(order=None, update=None, n_bands=None, evidence="summed")
        return own._parts_for(tangent)
    if isinstance(own, CursorDecoder):
        return own._parts_for(np.empty((0, 0)))
    if isinstance(own, EntropySwitch):
        return own._parts_for()
    if "markov_filter" in kinds or not model.stage("lessons"):
        own.false_events = "markov_filter" in kinds and float(own.false_events or 0)
    own.axis = own.axis if model.stage("control")["inputs"][0] in ("proba", "centred") else None
    if isinstance(own, WindowDecoder):
        return own._parts_for()
    own.features = "tangent" if "tangent_map" in kinds else "csp"
    return list(own._parts_for(2))


def _with_views_joined(stages: list[Stage]) -> list[Stage]:
    """The ridge regression read each tangent space by name."""
    for k, stage in enumerate(stages):
        if stage.name == "features" and len(views := stage.parameters.get("inputs", ())) > 1:
            join = Stage("join", name="views", inputs=views)
            stages[k : k + 1] = join, stage.changed(inputs=["views"])
            break
    return stages


def from_old_pickle(kind: Any, state: dict[str, Any]) -> Any:
    """Return the decoder whose attributes release 0.2.0 pickled."""
    decoder = kind(**{name: state[name] for name in signature(kind).parameters.keys() & state})
    if (model := state.get("_model")) is None:
        return decoder
    if classifier := state.get("_classifier"):  # which stays in Python
        used = np.arange(len(model.ch_names))[classifier.channels]
        state |= {"sos_": classifier.sos, "used_": used, "refusal_": "it was fitted by 0.2.0"}
    vars(decoder).update({name: own for name, own in state.items() if name.endswith("_")})
    return decoder._restore(Record("", {}), model, parts_of_old_model(decoder, state, model))
