"""Programs and files made with releases 0.1.0 and 0.2.0 keep working.

Release 0.1.0 wrote tests/released and the v1 files in tests/models, and release 0.2.0 wrote
tests/released-0.2.0. None is edited.
"""

import ast
import gzip
import hashlib
import json
import pickle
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
SECOND = TESTS / "released-0.2.0"
each_release = pytest.mark.parametrize("release", [RELEASED, SECOND], ids=["0.1.0", "0.2.0"])
each_second_model = pytest.mark.parametrize("name", sorted(p.stem for p in SECOND.glob("models/*")))


def pinned(name, release=RELEASED):
    return json.loads((release / f"{name}.json").read_text())


def digest_of(files):
    ordered = sorted(filter(Path.is_file, files), key=lambda path: path.name)
    return hashlib.sha256(b"".join(path.read_bytes() for path in ordered)).hexdigest()


def test_the_fixtures_are_those_of_the_releases():
    first = digest_of([*MODELS, TESTS / "models" / "outputs.json", *RELEASED.rglob("*")])
    assert first == "102489fb53787ed59ed6b367450753036fba74f6d73b75115ff30fb5e95a8e30"
    second = digest_of(SECOND.rglob("*"))
    assert second == "17ce6f977cda6f21e59a560f317661dc28245ec62ff3fe75553d99dcdf915815"


@each_release
def test_every_call_takes_its_old_arguments(decoders, release):
    now = surface.signatures(decoders)
    for name, old in pinned("signatures", release).items():
        new, old = ([p for p in own if not p[0].startswith("_")] for own in (now[name], old))
        required = [p[0] for p in old if p[2] is None]  # these may gain a default
        new = [[*p[:2], None] if p[0] in required else p for p in new]
        # `Decoder()` may learn better, and needs no dwell.
        if name == "bcimi.SelfPacedDecoder" and release == RELEASED:
            new = [[*p[:2], "1.0"] if p[0] == "dwell" else p for p in new]
        # None takes covariances; the old values still take AAR.
        if name == "bcimi.CuedDecoder" and release == RELEASED:
            was = {"order": "6", "update": "0.02", "n_bands": "3"}
            new = [[*p[:2], was.get(p[0], p[2])] for p in new]
        assert [p for p in old if p not in new] == [], name
        positional = [p for p in old if p[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert [p for p in new if p not in old and p[2] is None and "VAR" not in p[1]] == [], name


@each_release
def test_documented_attributes_are_there(decoders, release):
    instances = surface.fitted_estimators(decoders)
    for name, attributes in pinned("attributes", release).items():
        assert [a for a in attributes if not hasattr(instances[name], a)] == [], name


@each_release
def test_flags_keep_their_form(release):
    old, now = pinned("flags", release), surface.flags()
    for name, flag in old.items():
        counts = {flag["nargs"], "*"} if flag["nargs"] == "+" else {flag["nargs"]}  # * takes more
        assert now[name]["nargs"] in counts, name
        assert now[name]["default"] == flag["default"], name
        assert set(now[name]["choices"]) >= set(flag["choices"]), name
        assert now[name]["required"] <= flag["required"], name
    commands = {name.split()[0] for name in old}
    added = [name for name in now.keys() - old.keys() if name.split()[0] in commands]
    assert [name for name in added if now[name]["required"]] == []


def test_json_keeps_its_keys(cli, tmp_path):
    commands = surface.json_commands(tmp_path)
    for name, keys in pinned("json-keys", SECOND).items():
        old = {*keys, *pinned("json-keys")[name]}
        assert old - surface.key_paths(json.loads(cli(*commands[name])[1])) == set(), name


def assert_pinned(stream, decoder, name, release=SECOND, tolerance=1e-7):
    with np.load(release / "model-outputs.npz") as expected:
        for field, got in surface.output_arrays(stream, decoder).items():
            if got.dtype.kind == "f":
                assert_allclose(got, expected[f"{name}/{field}"], rtol=0, atol=tolerance)
            else:
                assert got.tolist() == expected[f"{name}/{field}"].tolist()


def assert_pinned_attributes(decoder, name, release):
    old, now = pinned("model-attributes", release)[name], surface.attribute_values(decoder)
    old["parameters"] = ast.literal_eval(old["parameters"])
    now["parameters"] = {name: decoder.get_params()[name] for name in old["parameters"]}
    assert {name: now[name] for name in old} == old


@each_model
@pytest.mark.parametrize("saves", [0, 1, 2])
def test_model_files_open_whole_and_give_their_output(path, saves, tmp_path):
    decoder = bcimi.load(path)
    for _ in range(saves):
        bcimi.save(decoder, tmp_path / "again")
        decoder = bcimi.load(tmp_path / "again")
    assert_pinned(decoder.stream(), decoder, path.stem, RELEASED)
    assert_pinned_attributes(decoder, path.stem, RELEASED)


@each_second_model
@pytest.mark.filterwarnings("ignore:channel")
@pytest.mark.parametrize("saves", [0, 1])
def test_a_second_release_model_decodes_adapts_and_learns_on(name, saves, tmp_path):
    decoder = bcimi.load(SECOND / "models" / f"{name}.bcimi")
    for _ in range(saves):
        bcimi.save(decoder, tmp_path / "again")
        decoder = bcimi.load(tmp_path / "again")
    assert_pinned_attributes(decoder, name, SECOND)
    assert_pinned(decoder.stream(), decoder, name)
    assert_pinned(decoder.stream(adapt=True), decoder, f"{name}/adapting")
    decoder.partial_fit(*surface.new_data(name))
    if "Probabilities" not in repr(decoder.parts_):
        return assert_pinned(decoder.stream(), decoder, f"{name}/updated", tolerance=1e-5)
    # A default may learn better: only another session's update gives what it gave.
    got = surface.output_arrays(decoder.stream(), decoder)
    with np.load(SECOND / "model-outputs.npz") as expected:
        before, after = (expected[f"{name}/{when}proba"] for when in ("", "updated/"))
        if name == "self-paced-adapted":
            assert_allclose(got["proba"], after, rtol=0, atol=1e-5)
        assert np.nanmean(np.abs(got["proba"] - after)) < np.nanmean(np.abs(before - after))
        assert np.corrcoef(got["control"], expected[f"{name}/updated/control"])[0, 1] > 0.995


@pytest.mark.filterwarnings("ignore:channel")
def test_the_papers_methods_compute_what_they_did():
    for name, decoder in surface.published_decoders().items():
        # libsvm stops within 1e-3, so 0.2.0's own cursor differs by 2e-4 between AVX2 and AVX-512.
        assert_pinned(decoder.stream(), decoder, name, tolerance=1e-3 if "cursor" in name else 1e-5)


@pytest.mark.filterwarnings(
    "ignore:channel", "ignore::sklearn.exceptions.InconsistentVersionWarning"
)
def test_what_the_second_release_pickled_opens():
    """A pickle was its only way to keep a WindowDecoder or a result."""
    stored = pickle.loads(gzip.decompress((TESTS / "models" / "v2.pickle.gz").read_bytes()))
    for decoder, expected in stored["decoders"].values():
        assert type(decoder) in vars(bcimi).values()
        got = surface.output_arrays(decoder.stream(), decoder)
        assert_allclose(got["control"], expected["control"], rtol=0, atol=1e-7)
        assert got["events"].tolist() == expected["events"].tolist()
    result = stored["result"]
    assert isinstance(result, bcimi.ControlEvaluation)
    assert len(result.to_dataframe()) == len(result.folds) == 2


@each_model
def test_model_files_stream_and_upgrade(path, cli, tmp_path):
    decoder = bcimi.load(path)
    assert_pinned(bcimi.load_stream(path), decoder, path.stem, RELEASED)
    assert cli("export", path, "--upgrade", "--out", tmp_path / "new")[0] == 0
    assert_pinned(bcimi.load(tmp_path / "new").stream(), decoder, path.stem, RELEASED)


def declarations(header):
    """Return the public statements of a header, without comments or spacing."""
    text = re.sub(r"/\*.*?\*/|//[^\n]*|^#[^\n]*", "", header.read_text(), flags=re.S | re.M)
    text = re.sub(r"private:.*?^};", "", text, flags=re.S | re.M)
    parts = re.split(r"[;{}]|(?<== \d),", text)
    return {"".join(part.split()) for part in parts}


@pytest.mark.parametrize(
    "header",
    sorted(TESTS.glob("released*/include/bcimi/*")),
    ids=lambda path: f"{path.parents[2].name}/{path.name}",
)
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
