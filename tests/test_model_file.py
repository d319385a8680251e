import csv
import ctypes
import io
import json
import pickle
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from support import altered, assert_same_decoding, probe, python, rng, streamed

import bcimi

TESTS = Path(__file__).parent


def test_a_new_process_streams_the_offline_output(decoders, tmp_path):
    for name, decoder in decoders.items():
        bcimi.save(decoder, tmp_path / f"{name}.bcimi")
    code = """
import pickle, sys, pathlib, bcimi, support
for path in pathlib.Path(sys.argv[1]).glob("*.bcimi"):
    decoder, cuts = bcimi.load(path), [0, 0, 1200, *support.rng().integers(0, 1200, 50)]
    out = support.streamed(decoder.stream(), support.probe(decoder), cuts)
    path.with_suffix(".out").write_bytes(pickle.dumps((out, decoder.get_params())))
"""
    python(code, tmp_path, cwd=TESTS)
    for name, decoder in decoders.items():
        out, parameters = pickle.loads((tmp_path / f"{name}.out").read_bytes())
        assert_same_decoding(out, decoder.stream().process(probe(decoder)))
        assert parameters == decoder.get_params()


def test_a_pickled_stream_goes_on_where_it_was(decoders):
    for decoder in decoders.values():
        stream, x = pickle.loads(pickle.dumps(decoder)).stream(), probe(decoder)
        stream.process(x[:, :333])
        twin = pickle.loads(pickle.dumps(stream))
        assert_same_decoding(twin.process(x[:, 333:]), stream.process(x[:, 333:]))


def test_a_streams_state_does_not_grow(decoders):
    for decoder in decoders.values():
        stream, sizes = decoder.stream(), []
        for _ in range(3):
            streamed(stream, np.tile(probe(decoder), 4), rng().integers(0, 4000, 9))
            sizes.append(len(pickle.dumps(stream)))
        assert sizes[2] <= sizes[0] + 64


@pytest.mark.parametrize("path", sorted(TESTS.glob("models/*.bcimi")), ids=lambda path: path.stem)
def test_files_of_every_format_version_still_give_their_output(path):
    decoder = bcimi.load(path)
    expected = json.loads(
        path.with_name(
            "outputs.json" if "v1" in path.stem else f"{path.stem[:2]}-outputs.json"
        ).read_text()
    )[path.stem]
    out = decoder.stream().process(probe(decoder))
    assert_allclose(out.control[-3:], expected["control"], rtol=1e-7)
    if out.proba is not None:
        assert_allclose(out.proba[-1], expected["proba"], atol=1e-7)


def rewritten(path, change, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["model.json"])
    change(document)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in (members | {"model.json": json.dumps(document)}).items():
            archive.writestr(name, content)


def opened_in_c(path):
    """Return the status, and the message or else the classes."""
    library, handle = ctypes.CDLL(bcimi.get_library()), ctypes.c_void_p()
    library.bcimi_last_error.restype = library.bcimi_decoder_class_name.restype = ctypes.c_char_p
    if status := library.bcimi_decoder_open(bytes(path), ctypes.byref(handle)):
        return status, library.bcimi_last_error().decode()
    indices = map(ctypes.c_size_t, range(library.bcimi_decoder_classes(handle)))
    classes = [library.bcimi_decoder_class_name(handle, k).decode() for k in indices]
    library.bcimi_decoder_destroy(handle)
    return 0, classes


def named(document, name):
    return next(stage for stage in document["stages"] if stage.get("name") == name)


def stage(name, **changes):
    return lambda document: named(document, name).update(changes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=3), "version 3, which is newer .* upgrade"),
        (lambda d: d.update(format="other"), "not a bcimi model"),
        (stage("lost", kind="wavelets"), "stage 4: 'wavelets': .* kind of stage; upgrade"),
        (stage("checks", hum=50), "parameter 'hum'; upgrade"),
        (stage("view 1", inputs=["proba"]), "no earlier stage is named 'proba'"),
        (stage("view 1", inputs=["input"]), "input 1 must be a table"),
        (
            stage("features", inputs=["view 1"]),
            r"weights: its shape must be \(any, 40\), not \(3, 64\)",
        ),
        (stage("events", rest=3), "rest must be a whole number from 0 to 2"),
        (lambda d: named(d, "view 1").pop("shrinkage"), "shrinkage is missing"),
        (lambda d: d["stages"].remove(named(d, "checks")), "named 'checks'"),
        (lambda d: d["ch_names"].pop(), r"precision: its shape must be \(3, 3\)"),
        (lambda d: d["classes"].append("feet"), "'proba' must give 4 columns"),
        (lambda d: d.update(sfreq=0), "sfreq must be above 0"),
        (lambda d: d.update(window=10**12), "window must be a whole number"),
        (lambda d: d.update(window=10**9), r"over \d+ MiB of memory"),
    ],
)
def test_python_and_c_refuse_an_altered_file_alike(decoders, tmp_path, change, message):
    bcimi.save(decoders["self-paced"], tmp_path / "m")
    rewritten(tmp_path / "m", change)
    for load in (bcimi.load, bcimi.load_stream):
        with pytest.raises(ValueError, match=message):
            load(tmp_path / "m")
    status, said = opened_in_c(tmp_path / "m")
    assert status == 7
    assert re.search(message, said)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("v1", lambda d: d["decoder"].update(type="os.system"), "damaged"),
        ("v1", lambda d: d["decoder"]["fields"].pop("gain_"), "damaged"),
        (
            "v1",
            lambda d: d["decoder"]["fields"]["windows_"]["fields"].update(length=10**12),
            "window",
        ),
        ("v2", lambda d: d["decoder"].update(type="os.system"), "damaged"),
        ("v2", lambda d: d["decoder"].update(type="MaxMutualInformation"), "damaged"),
        ("v2", lambda d: d["classes"].reverse(), "classes are not those"),
        ("v2", lambda d: d.pop("decoder"), "open it with load_stream"),
    ],
)
def test_an_altered_decoder_is_refused(tmp_path, name, change, message):
    path = shutil.copy(TESTS / "models" / f"{name}-self-paced.bcimi", tmp_path / "m")
    rewritten(path, change)
    with pytest.raises(ValueError, match=message):
        bcimi.load(path)


def test_a_recompressed_file_opens_in_python_and_is_converted_for_c(cli, tmp_path):
    path = shutil.copy(TESTS / "models" / "v2-switch.bcimi", tmp_path / "m")
    names = ['"\\/\n<é脳', "\U0001f9e0"]
    rewritten(path, lambda d: d.update(classes=names), zipfile.ZIP_DEFLATED)
    assert bcimi.load_stream(path).classes == names
    assert "is compressed; `bcimi export MODEL --upgrade" in opened_in_c(path)[1]
    assert cli("export", path, "--upgrade", "--out", tmp_path / "new")[0] == 0
    assert opened_in_c(tmp_path / "new") == (0, names)


@pytest.mark.parametrize("path", sorted(TESTS.glob("models/*.bcimi")), ids=lambda path: path.stem)
def test_inspect_describes_a_model(cli, path):
    decoder, record = bcimi.load(path), json.loads(cli("inspect", path, "--json")[1])
    assert (record["version"], record["ch_names"]) == (int(path.stem[1]), decoder.ch_names_)
    assert path.stem[3:].startswith(record["kind"])
    status, out, _ = cli("inspect", path)
    assert status == 0
    assert [stage["kind"] for stage in record["stages"] if stage["kind"] not in out] == []


def test_a_model_is_inspected_alone_and_upgraded_to_a_named_file(cli, refused, files, tmp_path):
    model = TESTS / "models" / "v2-cued.bcimi"
    assert "by itself" in refused("inspect", model, files[0])
    assert "--sfreq is for recordings" in refused("inspect", model, "--sfreq", 9)
    assert "--out" in refused("export", model, "--upgrade")
    assert cli("inspect", model, "--report", tmp_path / "m.html")[0] == 0
    assert "running_sum" in (tmp_path / "m.html").read_text()


def test_only_fitted_decoders_are_saved_and_pickles_are_not_loaded(decoders, tmp_path):
    with pytest.raises(NotFittedError):
        bcimi.save(bcimi.SelfPacedDecoder(), tmp_path / "m")
    with pytest.raises(TypeError, match="decoders can be saved"):
        bcimi.save(bcimi.CSP(), tmp_path / "m")
    (tmp_path / "m").write_bytes(pickle.dumps(decoders["switch"]))
    with pytest.raises(ValueError, match="not a bcimi model"):
        bcimi.load(tmp_path / "m")


@pytest.mark.parametrize("kind", ["self-paced", "switch", "cued", "cursor"])
def test_calibrate_then_decode(cli, files, runs, tmp_path, kind):
    (tmp_path / "c.toml").write_text(
        "electrodes = ['C3', 'C4']\nlaplacian = false" * (kind == "cursor")
    )
    model, events = tmp_path / "m.bcimi", ("--events", "left,right")
    assert (
        cli(
            "calibrate",
            *files[:2],
            *events,
            "--decoder",
            kind,
            "--config",
            tmp_path / "c.toml",
            "--out",
            model,
        )[0]
        == 0
    )
    rows = list(csv.DictReader(io.StringIO(cli("decode", model, files[2], *events)[1])))
    if kind == "cued":
        assert np.mean([row["control"] == row["event"] for row in rows]) > 0.8
    else:
        got = [float(row["control(x)" if kind == "cursor" else "control"]) for row in rows]
        assert_allclose(got, bcimi.load(model).decode(runs[2]).control.ravel(), atol=1e-9)


def test_a_label_is_no_formula(cli, files, runs, tmp_path):
    named = altered(runs[0], events=[(t, d, "=1+1") for t, d, _ in runs[0].events])
    bcimi.save(bcimi.SelfPacedDecoder(false_events=9).fit(named), tmp_path / "m")
    for _ in range(2):  # our own output may be replaced
        assert cli("decode", tmp_path / "m", files[0], "--out", tmp_path / "o.csv")[0] == 0
    assert {row[-1] for row in csv.reader((tmp_path / "o.csv").read_text().splitlines())} == {
        "event",
        "",
        "'=1+1",
    }
