import csv
import io
import json
import pickle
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
    expected = json.loads(path.with_name("outputs.json").read_text())[path.stem]
    out = decoder.stream().process(probe(decoder))
    assert_allclose(out.control[-3:], expected["control"], rtol=1e-7)
    if out.proba is not None:
        assert_allclose(out.proba[-1], expected["proba"], atol=1e-7)


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["model.json"])
    change(document)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"model.json": json.dumps(document)}).items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=2), "newer .* upgrade"),
        (lambda d: d.update(format="other"), "not a bcimi model"),
        (lambda d: d["decoder"].update(type="os.system"), "damaged"),
        (lambda d: d["decoder"]["fields"].pop("gain_"), "damaged"),
        (
            lambda d: d["decoder"]["fields"]["windows_"]["fields"].update(length=10**12),
            "its window",
        ),
    ],
)
def test_altered_files_are_refused(decoders, tmp_path, change, message):
    bcimi.save(decoders["self-paced"], tmp_path / "m")
    rewritten(tmp_path / "m", change)
    with pytest.raises(ValueError, match=message):
        bcimi.load(tmp_path / "m")


def test_only_fitted_decoders_are_saved_and_pickles_are_not_loaded(decoders, tmp_path):
    with pytest.raises(NotFittedError):
        bcimi.save(bcimi.SelfPacedDecoder(), tmp_path / "m")
    with pytest.raises(TypeError, match="four decoders"):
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


def test_a_label_is_no_formula_and_an_export_needs_the_published_decoder(
    cli, refused, files, runs, tmp_path
):
    named = altered(runs[0], events=[(t, d, "=1+1") for t, d, _ in runs[0].events])
    bcimi.save(bcimi.SelfPacedDecoder(false_events=9).fit(named), tmp_path / "m")
    for _ in range(2):  # our own output may be replaced
        assert cli("decode", tmp_path / "m", files[0], "--out", tmp_path / "o.csv")[0] == 0
    assert {row[-1] for row in csv.reader((tmp_path / "o.csv").read_text().splitlines())} == {
        "event",
        "",
        "'=1+1",
    }
    assert "--as-published" in refused("export", tmp_path / "m", "--c")
