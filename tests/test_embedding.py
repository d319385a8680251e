import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import altered, assert_same_decoding, in_loopback_only, printed_decoding, probe, run

import bcimi

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"


def build(source, folder, **settings):
    run("cmake", "-S", source, "-B", folder, *(f"-D{k}={v}" for k, v in settings.items()))
    run("cmake", "--build", folder, "--parallel", "2")
    return folder


@pytest.fixture(scope="module", params=["installed", "wheel"])
def prefix(request, tmp_path_factory):
    if request.param == "wheel":
        return Path(bcimi.get_include()).parent
    folder = tmp_path_factory.mktemp("core")
    quick = {"CMAKE_BUILD_TYPE": "None", "BCIMI_QUICK_BUILD": "ON"}
    built = build(ROOT / "csrc", folder / "b", Python_EXECUTABLE=sys.executable, **quick)
    run("cmake", "--install", built, "--prefix", folder / "prefix")
    return folder / "prefix"


def test_the_c_and_cpp_examples(cli, prefix, runs, tmp_path):
    hostile = {"left": '*/ "\\??/\n<script>', "right": "é=1+1"}
    named = altered(runs[0], events=[(t, d, hostile[label]) for t, d, label in runs[0].events])
    x = runs[1].data.copy()
    x[3, 3000], x[4, 6000:6020], x[:, 9000:9500] = np.nan, 1, 0
    strict = {"CMAKE_C_FLAGS": "-std=c99 -Wall -Wextra -pedantic -Werror"}
    source = shutil.copytree(EXAMPLES, tmp_path / "examples")
    for make in (bcimi.SelfPacedDecoder, bcimi.SelfPacedDecoder.as_published):
        decoder = make(dwell=1).fit(named)
        bcimi.save(decoder, tmp_path / "m")
        assert cli("export", tmp_path / "m", "--c", "--out", tmp_path / "model.h")[0] == 0
        if decoder.features == "csp":  # the program that release 0.1.0 came with
            shutil.copyfile(ROOT / "tests" / "released" / "decode.c", source / "decode.c")
        built = build(
            source, tmp_path / "b", CMAKE_PREFIX_PATH=prefix, MODEL_DIR=tmp_path, **strict
        )
        got = np.loadtxt(run(built / "decode", input=x.T.tobytes()).splitlines())
        expected = decoder.stream().process(x)
        assert_allclose(got[:, :2].T, [expected.times, expected.control], rtol=0, atol=1e-9)
        assert_array_equal(got[:, 2], expected.valid)
        assert len(expected.events) > 3
        events = tuple((t, 0, decoder.classes_[int(c)]) for t, *_, c in got if c >= 0)
        assert events == expected.events
    assert_allclose(np.float64(run(built / "entropy").split()), 1.419, atol=0.03)


def symbols(library, *flags):
    """Return each one's name and type."""
    lines = run("nm", "--defined-only", "--demangle", *flags, library).splitlines()
    return {line[19:]: line[17] for line in lines if re.match(r"\w{16} . ", line)}


def shared_library(prefix):
    return next(prefix.glob("lib*/**/libbcimi.so"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF files")
def test_the_shared_library_exports_what_the_headers_declare_and_no_more(prefix):
    text = "".join(path.read_text() for path in (prefix / "include" / "bcimi").iterdir())
    declared = set(re.findall(r"^(?:class|struct) (\w+) [{:]|^\w.*?(\w+)\(", text, re.M))
    declared = {own for pair in declared for own in pair} - {""}

    def is_public(symbol):
        found = re.match(r"(?:\w[\w ]* for )?(?:bcimi::|(?=bcimi_))(\w+)", symbol)
        return bool(found) and found[1] in declared

    exported = symbols(shared_library(prefix), "--dynamic")
    assert [symbol for symbol in exported if not is_public(symbol)] == []
    static = Path(bcimi.get_include()).with_name("lib") / "libbcimi.a"
    public = {name for name, kind in symbols(static).items() if kind == "T" and is_public(name)}
    assert len(public) > 100
    assert public - exported.keys() == set()
    name = "libbcimi.so" + ".0" * (prefix.name == "prefix")  # a wheel holds no links
    assert f"soname: [{name}]" in run("readelf", "-d", shared_library(prefix))


@pytest.mark.skipif(not shutil.which("pkg-config"), reason="needs pkg-config")
def test_pkg_config_builds_an_example_from_a_prefix_that_was_moved(prefix, tmp_path):
    for folder in (*prefix.glob("lib*"), prefix / "include"):
        shutil.copytree(folder, tmp_path / folder.name, symlinks=True)
    query = "pkg-config", f"--with-path={next(tmp_path.glob('lib*/pkgconfig'))}", "bcimi"
    assert run(*query, "--modversion").strip() == bcimi.__version__
    flags = run(*query, "--cflags", "--libs").split()
    assert all(str(tmp_path) in flag for flag in flags if flag[:2] in ("-I", "-L"))
    rpath = f"-Wl,-rpath,{shared_library(tmp_path).parent}"
    run("cc", EXAMPLES / "run_model.c", *flags, rpath, "-o", tmp_path / "run_model")
    model = ROOT / "tests" / "models" / "v2-switch.bcimi"
    np.ones(2000, np.float32).tofile(tmp_path / "samples")
    assert run(tmp_path / "run_model", model, tmp_path / "samples")


@pytest.mark.parametrize("program", ["run_model.c", "run_model.cpp"])
def test_a_program_built_with_the_released_headers_runs_with_this_library(
    prefix, tmp_path, program
):
    released, library = ROOT / "tests" / "released-0.2.0", shared_library(prefix)
    compiler = ["c++", "-std=c++17"] if program.endswith("pp") else ["cc"]
    flags = "-I", released / "include", library, f"-Wl,-rpath,{library.parent}"
    run(*compiler, ROOT / "tests" / "programs" / program, *flags, "-o", tmp_path / "program")
    for model in sorted((ROOT / "tests" / "models").glob("v2-*.bcimi")):
        x = probe(decoder := bcimi.load(model)).astype(np.float32)
        x.T.tofile(tmp_path / "samples")
        printed, expected = (
            run(tmp_path / "program", model, tmp_path / "samples"),
            decoder.stream().process(x),
        )
        assert_same_decoding(printed_decoding(printed, expected), expected)


@pytest.mark.parametrize("name", ["mne_pipeline", "gallery/moabb_evaluation"])
def test_pipelines_decode(name, tmp_path, monkeypatch):
    if "moabb" in name and not find_spec("moabb") and np.__version__ < "2":
        pytest.skip("MOABB needs NumPy 2")
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))  # MOABB writes to MNE's settings
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    lines = run(sys.executable, EXAMPLES / f"{name}.py", cwd=tmp_path).splitlines()
    scores = [float(line.split()[-1]) for line in lines if "accuracy" in line or "AUC" in line]
    assert len(scores) == 1 + ("moabb" in name)
    assert min(scores) > 0.8


def test_the_brainflow_loop_prints_a_control_signal():
    lines = in_loopback_only(EXAMPLES / "brainflow_loop.py").splitlines()
    assert len([float(line.split()[-1]) for line in lines if " s: " in line]) >= 3


@pytest.mark.parametrize(("axis", "has_struct"), [(None, True), (("left", "right"), False)])
def test_csp_features_still_export_their_struct(cli, runs, tmp_path, axis, has_struct):
    bcimi.save(bcimi.SelfPacedDecoder(features="csp", axis=axis).fit(runs[0]), tmp_path / "m")
    status, header, _ = cli("export", tmp_path / "m", "--c")
    assert (status, "bcimi_self_paced_model bcimi_model" in header) == (0, has_struct)
