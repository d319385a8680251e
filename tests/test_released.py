"""Programs and files made with release 0.1.0 keep working.

That release wrote everything in tests/released, and the v1 files in tests/models. None is edited.
"""

import ast
import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
import surface
from numpy.testing import assert_allclose, assert_array_equal
from support import run

import bcimi

TESTS = Path(__file__).parent
RELEASED = TESTS / "released"
MODELS = sorted(TESTS.glob("models/v1-*.bcimi"))
each_model = pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)


def pinned(name):
    return json.loads((RELEASED / f"{name}.json").read_text())


def test_the_fixtures_are_those_of_the_release():
    files = [*MODELS, TESTS / "models" / "outputs.json", *filter(Path.is_file, RELEASED.rglob("*"))]
    digest = hashlib.sha256()
    for path in sorted(files, key=lambda path: path.name):
        digest.update(path.read_bytes())
    assert digest.hexdigest() == "102489fb53787ed59ed6b367450753036fba74f6d73b75115ff30fb5e95a8e30"


def test_every_call_takes_its_old_arguments(decoders):
    now = surface.signatures(decoders)
    for name, old in pinned("signatures").items():
        new, old = now[name], [p for p in old if not p[0].startswith("_")]
        required = [p[0] for p in old if p[2] is None]  # these may gain a default
        new = [[*p[:2], None] if p[0] in required else p for p in new]
        if name == "bcimi.SelfPacedDecoder":  # `Decoder()` may learn better, and needs no dwell
            new = [[*p[:2], "1.0"] if p[0] == "dwell" else p for p in new]
        if name == "bcimi.CuedDecoder":  # None takes covariances; the old values still take AAR
            was = {"order": "6", "update": "0.02", "n_bands": "3"}
            new = [[*p[:2], was.get(p[0], p[2])] for p in new]
        assert [p for p in old if p not in new] == [], name
        positional = [p for p in old if p[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert [p for p in new if p not in old and p[2] is None and "VAR" not in p[1]] == [], name


def test_documented_attributes_are_there(decoders):
    instances = surface.fitted_estimators(decoders)
    for name, attributes in pinned("attributes").items():
        assert [a for a in attributes if not hasattr(instances[name], a)] == [], name


def test_flags_keep_their_form():
    old, now = pinned("flags"), surface.flags()
    for name, flag in old.items():
        assert (now[name]["nargs"], now[name]["default"]) == (flag["nargs"], flag["default"]), name
        assert set(now[name]["choices"]) >= set(flag["choices"]), name
        assert now[name]["required"] <= flag["required"], name
    commands = {name.split()[0] for name in old}
    added = [name for name in now.keys() - old.keys() if name.split()[0] in commands]
    assert [name for name in added if now[name]["required"]] == []


def test_json_keeps_its_keys(cli, tmp_path):
    commands = surface.json_commands(tmp_path)
    for name, keys in pinned("json-keys").items():
        assert set(keys) - surface.key_paths(json.loads(cli(*commands[name])[1])) == set(), name


def assert_released_output(stream, decoder, name):
    out = stream.process(surface.faulty_probe(decoder))
    every = 7 if "cued" in name else 1
    with np.load(RELEASED / "model-outputs.npz") as expected:
        assert_allclose(out.control[::every], expected[f"{name}/control"], rtol=0, atol=1e-7)
        assert_array_equal(out.valid, expected[f"{name}/valid"])
        assert [f"{e.onset} {e.label}" for e in out.events] == expected[f"{name}/events"].tolist()
        if f"{name}/proba" in expected:
            assert_allclose(out.proba[::every], expected[f"{name}/proba"], rtol=0, atol=1e-7)


@each_model
@pytest.mark.parametrize("saves", [0, 1, 2])
def test_model_files_open_whole_and_give_their_output(path, saves, tmp_path):
    decoder = bcimi.load(path)
    for _ in range(saves):
        bcimi.save(decoder, tmp_path / "again")
        decoder = bcimi.load(tmp_path / "again")
    assert_released_output(decoder.stream(), decoder, path.stem)
    old, now = pinned("model-attributes")[path.stem], surface.attribute_values(decoder)
    old["parameters"] = ast.literal_eval(old["parameters"])
    now["parameters"] = {name: decoder.get_params()[name] for name in old["parameters"]}
    assert {name: now[name] for name in old} == old


@each_model
def test_model_files_stream_and_upgrade(path, cli, tmp_path):
    decoder = bcimi.load(path)
    assert_released_output(bcimi.load_stream(path), decoder, path.stem)
    assert cli("export", path, "--upgrade", "--out", tmp_path / "new")[0] == 0
    assert_released_output(bcimi.load(tmp_path / "new").stream(), decoder, path.stem)


def declarations(header):
    """Return the public statements of a header, without comments or spacing."""
    text = re.sub(r"/\*.*?\*/|//[^\n]*|^#[^\n]*", "", header.read_text(), flags=re.S | re.M)
    text = re.sub(r"private:.*?^};", "", text, flags=re.S | re.M)
    parts = re.split(r"[;{}]|(?<== \d),", text)
    return {"".join(part.split()) for part in parts}


@pytest.mark.parametrize("header", sorted(RELEASED.glob("include/bcimi/*")), ids=lambda p: p.name)
def test_headers_keep_their_declarations(header):
    now = declarations(Path(bcimi.get_include()) / "bcimi" / header.name)
    assert declarations(header) - now == set()


def test_a_c_program_with_the_old_header_and_export_links_and_decodes(tmp_path):
    """It also takes the address of every released function, so that each must be in the library."""
    names = set(re.findall(r"(bcimi_\w+)\(", (RELEASED / "include/bcimi/bcimi.h").read_text()))
    table = "".join(f"(void (*)(void)){name}," for name in names)
    (tmp_path / "all.c").write_text(f"#include <bcimi/bcimi.h>\nvoid (*all[])(void) = {{{table}}};")
    run("cc", "-c", RELEASED / "decode.c", "all.c", "-I", RELEASED / "include", cwd=tmp_path)
    library = "-L", Path(bcimi.get_include()).parent / "lib", "-lbcimi", "-pthread"
    run("c++", "decode.o", "all.o", *library, "-o", "decode", cwd=tmp_path)

    name = "v1-self-paced-published"
    decoder = bcimi.load(TESTS / "models" / f"{name}.bcimi")
    printed = run(tmp_path / "decode", input=surface.faulty_probe(decoder).T.tobytes())
    times, control, valid, events = np.loadtxt(printed.splitlines()).T
    said = [f"{t} {decoder.classes_[int(c)]}" for t, c in zip(times, events, strict=True) if c >= 0]
    with np.load(RELEASED / "model-outputs.npz") as expected:
        assert_allclose(control, expected[f"{name}/control"], rtol=0, atol=1e-7)
        assert_array_equal(valid, expected[f"{name}/valid"])
        assert said == expected[f"{name}/events"].tolist()
