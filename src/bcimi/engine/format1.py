"""Files of format 1, which held a decoder's attributes, restated as stages.

That format left out some coefficients. The numbers here are those of the release that wrote it, and
must not follow later changes to the decoders.
"""

import math
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.engine.model import Model
from bcimi.engine.records import Record
from bcimi.engine.stages import (
    ANY_FAULT,
    NO_SIGNAL,
    Stage,
    affine,
    commands,
    gate,
    task_probability,
)
from bcimi.signal.filter_design import band_sections

# The documented attributes. The others are in the stages now.
KEPT = (
    "classes_ band_ filters_ patterns_ reject_ mapping_ n_features_in_ best_time_ bands_ feature_ "
    "direction_ threshold_ udi_ axes_ electrodes_ delay_ scale_ settings_ delay_scores_"
)


def migrated(old: Any) -> tuple[Model, Record]:
    """Return the model, and the decoder as format 2 holds it."""
    restate = {
        "SelfPacedDecoder": _self_paced,
        "CuedDecoder": _cued,
        "EntropySwitch": _switch,
        "CursorDecoder": _cursor,
    }[old.type_name]
    fields = {k: v for k, v in old.fields.items() if not k.endswith("_") or k in KEPT.split()}
    if old.type_name == "SelfPacedDecoder":
        fields["patterns_"] = old["features_"]["patterns"]
    if restate is _cursor:
        fields["training_"] = "trials" if old["by_trial_"] else "windows"
    if restate in (_switch, _cursor):
        fields["reject_"] = math.inf
    return restate(old), Record(old.type_name, fields)


def _checks(old: Record, memory: int, limit: float = math.inf) -> Stage:
    return Stage(
        "channel_checks",
        name="checks",
        watched=old["alive_"],
        repeats=max(6, round(0.05 * old["sfreq_"])),
        memory=memory,
        limit=limit if limit < math.inf else None,
    )


def _continuous(kind: str, old: Record, typical: float, stages: list[Stage], **more: Any) -> Model:
    length, step = old["windows_"]["length"], old["windows_"]["step"]
    checks = _checks(old, length, old.fields.get("reject_", math.inf))
    stages = [checks, stages[0].changed(inputs=["input"]), *stages[1:]]
    return Model(
        kind, old["sfreq_"], old["ch_names_"], length, step, stages, typical, length, **more
    )


def _commands(old: Record, strength: str, threshold: float, rest: int) -> list[Stage]:
    step = old["windows_"]["step"] / old["sfreq_"]
    counts = {k: min(math.ceil(old[k] / step - 0.25), 2**53) for k in ("dwell", "refractory")}
    return commands(strength, rest=rest, threshold=threshold, **counts)


def _self_paced(old: Record) -> Model:
    features, mapping, classes = old["features_"], old["mapping_"], old["classes_"].tolist()
    to_z = affine(mapping["coef_"], mapping["intercept_"], name="z")
    if features.type_name == "BandFeatures":
        stages = [
            Stage("mix", weights=features["filters"]),
            Stage("filter", sos=features["sos"]),
            Stage("window_power"),
            Stage("log", name="features", floor=1e-20),
            gate("features", NO_SIGNAL),
            to_z,
            Stage("lookup", name="proba", **mapping["posterior_"].fields),
        ]
    else:
        slope, offsets = old["logistic_"]["slope"], old["logistic_"]["offsets"]
        shared = {"inputs": ["covariances"], "shrinkage": features["shrinkage"]}
        maps = [
            Stage("tangent_map", name=f"view {k + 1}", view=view, whiteners=own, **shared)
            for k, (view, own) in enumerate(
                zip(features["views"], features["whiteners"], strict=True)
            )
        ]
        views = [stage.name for stage in maps]
        stages = [
            Stage("window_covariance", name="covariances", sos=features["sos"]),
            *maps,
            affine(features["weights"].T, features["offsets"], name="features", inputs=views),
            gate("features", NO_SIGNAL, "present"),
            Stage("softmax", name="proba", gain=slope, offsets=offsets),
            Stage("softmax", inputs=["present"], gain=slope / 2, offsets=offsets / 2),
            to_z,
        ]
    rest = classes.index("rest")
    stages += [
        affine(old["gain_"], -old["origin_"] * old["gain_"], name="control", inputs=["z"]),
        task_probability(len(classes), rest),
        *_commands(old, "task", old["threshold_"], rest),
    ]
    return _continuous("self-paced", old, old["typical_swing_"], stages, classes=classes, rest=rest)


def _switch(old: Record) -> Model:
    count, (slope, intercept) = len(old["derivations_"]), old["odds_"]
    feature = [Stage("window_power"), Stage("log", floor=0.0)]
    if old["feature_"] == "entropy":
        m = round(old["windows_"]["length"] ** 0.5)
        feature = [Stage("spacing_entropy", m=m, normalize=bool(old["normalize"]))]
    stages = [
        Stage("mix", weights=old["derivations_"]),
        Stage("filter", sos=band_sections(old["band_"], old["sfreq_"], 1.4)),
        *feature,
        affine(np.full(count, 1 / count), -old["threshold_"], name="margin"),
        gate("margin", NO_SIGNAL),
        affine(old["gain_"], 0.0, name="control"),
        affine([[0.0], [slope]], [0.0, intercept]),
        Stage("softmax", name="proba", gain=1.0, offsets=np.zeros(2)),
        *_commands(old, "control", 0.0, 0),
    ]
    return _continuous(
        "switch", old, old["typical_swing_"], stages, classes=["rest", "task"], rest=0
    )


def _cursor(old: Record) -> Model:
    features, model, sfreq = old["features_"], old["model_"], old["sfreq_"]
    bins = {"centers": features["centers"] / sfreq, "width": features["width"] / sfreq}
    scaled = {name: model[name] for name in ("columns", "mean", "gain")}
    support, weights, offsets = model["support"], model["weights"].T, model["intercept"]
    if support is None:
        last = affine(weights * model["gain"], offsets - weights @ (model["mean"] * model["gain"]))
    else:
        if not len(support):
            support, weights = 0 * model["mean"][np.newaxis], 0 * offsets[:, np.newaxis]
        last = Stage("rbf", **scaled, support=support, weights=weights, offsets=offsets)
    stages = [
        *[Stage("fir", taps=features["taps"])] * (features["taps"].shape[1] > 1),
        Stage("mix", weights=features["spatial"]),
        Stage("burg_spectra", order=features["order"], points=15, **bins),
        Stage("log", name="features", floor=0.0),
        gate("features", ANY_FAULT),
        last.changed(name="control"),
    ]
    typical = 15 * old["typical_level_"]  # a spectrum's level was kept; this is the usual ratio
    return _continuous("cursor", old, typical, stages, axes=list(old["axes_"]))


def _one_pole(numerator: list[float], rate: float) -> Floats:
    return np.array([[[*numerator, 0, 1, -np.exp(-rate), 0]]])


def _cued(old: Record) -> Model:
    features, sfreq, classes = old["features_"], old["sfreq_"], list(map(str, old["classes_"]))
    checks, branches = _checks(old, int(0.5 * sfreq) + 1), []
    stages = [checks, Stage("subtract_first", name="centred", inputs=["input"])]
    if features["order"]:
        branches.append("parameters")
        stages += [
            Stage("mix", weights=features["ar_filters"]),
            Stage("filter", sos=_one_pole([1, -1], np.pi / sfreq)),
            Stage(
                "adaptive_ar", name="parameters", order=features["order"], update=features["update"]
            ),
        ]
    if len(features["bands"]):
        branches.append("powers")
        stages += [
            Stage("mix", inputs=["centred"], weights=features["band_filters"]),
            Stage("filter", sos=band_sections(features["bands"], sfreq, 2.2)),
            Stage("square"),
            Stage("filter", sos=_one_pole([1 - np.exp(-8 / sfreq), 0], 8 / sfreq)),
            Stage("last_sample"),
            Stage("log", name="powers", floor=1e-20),
        ]
    cue, points, decision = old["cue_sample_"], old["points_"], old["best_sample_"]
    summed = old["evidence"] == "summed"
    name = "evidence" if summed else "scores"
    stages += [Stage("affine", name=name, inputs=branches, until=points, **old["model_"].fields)]
    if summed:
        stages += [
            gate("evidence", ["missing"]),
            Stage("running_sum", name="scores", first=cue, last=points[-1]),
        ]
    two, zeros = len(classes) == 2, np.zeros(len(classes))
    stages += [
        affine([-1.0, 1.0], 0.0, name="control")
        if two
        else affine(np.eye(len(zeros)), zeros, name="control"),
        Stage("softmax", name="proba", inputs=["scores"], gain=old["confidence_"], offsets=zeros),
        Stage("decision", name="events", inputs=["scores"], at=decision),
    ]
    trial = {"classes": classes, "axes": [] if two else classes, "cue": cue, "decision": decision}
    return Model("cued", sfreq, old["ch_names_"], 1, 1, stages, old["typical_swing_"], 32, **trial)
