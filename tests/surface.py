"""What a program can rely on, as data. tests/released holds what the last release gave."""

import argparse
import inspect
import re

import numpy as np
from support import probe

import bcimi
from bcimi.cli import build_parser


def parameters(call):
    found = inspect.signature(call).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if p.name != "self"
    ]


def members(kind):
    """A class's public methods and properties, but for those that it only inherits from outside."""
    own = {
        name
        for base in kind.__mro__
        if base.__module__.startswith("bcimi")
        for name in vars(base)
        if not name.startswith(("_", "set_"))
    }
    return {name: getattr(kind, name) for name in sorted(own)}


def signatures(decoders):
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (bcimi, bcimi.metrics, bcimi.reference)
        for name in module.__all__
    }
    found = {name: parameters(thing) for name, thing in things.items()}
    things |= {f"stream of {name}": type(one.stream()) for name, one in decoders.items()}
    for name, kind in things.items():
        for member, value in members(kind).items() if inspect.isclass(kind) else ():
            found[f"{name}.{member}"] = parameters(value) if callable(value) else []
    return found


def documented_attributes(instance):
    """The names in the docstring's Attributes section that this instance has."""
    section = inspect.getdoc(type(instance)).partition("Attributes\n----------\n")[2]
    section = re.split(r"\n\w+\n-+\n", section)[0]
    heads = [line.partition(" : ")[0] for line in section.splitlines() if line[:1].strip()]
    return [name for name in re.findall(r"\w+", " ".join(heads)) if hasattr(instance, name)]


def attribute_values(decoder):
    def plain(value):
        if isinstance(value, dict):
            return [[key, plain(item)] for key, item in value.items()]
        if hasattr(value, "get_params"):
            return attribute_values(value)
        return np.asarray(value).tolist()

    names = documented_attributes(decoder)
    return {"parameters": repr(decoder.get_params())} | {
        name: [type(getattr(decoder, name)).__name__, plain(getattr(decoder, name))]
        for name in names
    }


def fitted_estimators(decoders):
    run = bcimi.simulate(ch_names=["C3", "Cz", "C4"])
    X, y = run.trials(0, 2)
    table = np.log(X.var(axis=2))
    return decoders | {
        "CSP": bcimi.CSP().fit(X, y),
        "FilterBankCSP": bcimi.FilterBankCSP(160).fit(X, y),
        "MaxMutualInformation": bcimi.MaxMutualInformation().fit(table, y),
        "MutualInformationSelector": bcimi.MutualInformationSelector(k=2).fit(table, y),
        "OrthogonalRanking": bcimi.OrthogonalRanking(k=2).fit(table, table[:, 0]),
        "WeightedRBFSVR": bcimi.WeightedRBFSVR().fit(table, table[:, 0]),
        "Decoding": decoders["switch"].decode(run),
    }


def flags():
    actions = build_parser()._actions
    (commands,) = (a for a in actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {option}": {
            "nargs": action.nargs,
            "default": repr(action.default),
            "choices": list(action.choices or ()),
            "required": action.required,
        }
        for name, parser in commands.choices.items()
        for action in parser._actions
        for option in action.option_strings or [action.dest]
    }


def json_commands(folder):
    """Write small recordings, and return the commands whose JSON is public."""
    for k in range(4):
        run = bcimi.simulate(ch_names=["Fz", "C3", "Cz", "C4"], erd=0.8, random_state=k)
        run.to_mne().save(folder / f"S0{k // 2}R{k}_raw.fif", verbose="error")
    files, events = sorted(folder.glob("S00*")), ("--events", "left,right", "--json")
    (folder / "cursor.toml").write_text("electrodes = ['C3', 'C4']\nlaplacian = false")
    cursor = "--decoder", "cursor", "--config", folder / "cursor.toml"
    return {
        "inspect": ["inspect", *files, *events],
        "self-paced": ["evaluate", *files, *events],
        "cued": ["evaluate", *files, *events, "--decoder", "cued"],
        "switch": ["evaluate", *files, *events, "--decoder", "switch"],
        "cursor": ["evaluate", *files, *events, *cursor],
        "cohort": ["evaluate", folder, *events, "--jobs", 1, "--cache", folder / ".cache"],
    }


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if not isinstance(value, dict):
        return {path}
    return {path}.union(*(key_paths(item, f"{path}/{key}") for key, item in value.items()))


def faulty_probe(decoder):
    """The probe three times over, with a rhythm that comes and goes, a gap and a stuck channel."""
    x = np.tile(probe(decoder), 3)
    t = np.arange(x.shape[1])
    x[len(x) // 2 :] += 20 * np.sin(0.43 * t) * (t // 700 % 2)
    x[0, 1500:1503], x[-1, 2500:2530] = np.nan, 4
    return x


def person(seed):
    return bcimi.simulate(
        duration=200, ch_names=["Fz", "C3", "Cz", "C4", "Pz"], erd=0.8, random_state=seed
    )


def new_data(name):
    """Return the arguments of `partial_fit` for the model of that name."""
    if name.startswith("cursor"):
        return [bcimi.simulate_cursor(n_trials=10, random_state=2)]
    return person(2).trials(-1, 2) if name.startswith("cued") else [person(2)]


def published_decoders():
    """Return each paper's method, fitted."""
    cursor = bcimi.CursorDecoder.as_published(electrodes=["C3", "C4"], centers=[12, 22])
    return {
        "self-paced-published": bcimi.SelfPacedDecoder.as_published().fit(person(1)),
        "cued-published": bcimi.CuedDecoder.as_published(160, cue=1).fit(*person(1).trials(-1, 2)),
        "switch-published": bcimi.EntropySwitch.as_published().fit(person(1)),
        "cursor-published": cursor.set_params(max_samples=60).fit(
            bcimi.simulate_cursor(n_trials=10)
        ),
    }


def output_arrays(stream, decoder):
    """Return a stream's output for the faulty probe. Of a row a sample, every seventh is kept."""
    out, every = stream.process(faulty_probe(decoder)), 7 if hasattr(decoder, "cue") else 1
    found = {"control": out.control[::every], "valid": out.valid}
    found["events"] = np.array([f"{e.onset} {e.label}" for e in out.events], str)
    return found if out.proba is None else found | {"proba": out.proba[::every]}
