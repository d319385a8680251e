import json
from pathlib import Path

import pytest
from every_kind import KINDS, real_case
from support import assert_same_decoding, in_loopback_only, printed_decoding, run

USER = Path(__file__).parents[2] / "build" / "javascript" / "user"


def test_errors_and_learning(lesson, tmp_path):
    run("node", USER / "checks.mjs", tmp_path)
    lesson()


def test_typescript_accepts_its_declarations():
    run(
        "tsc",
        "--strict",
        "--noEmit",
        "--module",
        "node16",
        "--target",
        "es2022",
        USER / "types.mts",
    )


@pytest.mark.filterwarnings("ignore:channel")
def test_a_browser_runs_every_kind_and_the_example(physionet, tmp_path):
    expected = {}
    for kind in KINDS:
        (tmp_path / kind).mkdir()
        decoder, x = real_case(kind, physionet, tmp_path / kind)
        expected[kind] = decoder.stream().process(x)
    (tmp_path / "bcimi").symlink_to(USER / "node_modules" / "bcimi")
    in_loopback_only("webassembly.py", tmp_path, *KINDS)
    found = json.loads((tmp_path / "found.json").read_text())
    for kind, own in expected.items():
        assert_same_decoding(printed_decoding(found[kind], own), own)
    first = expected["switch"].events[0]
    assert found["example"] == f"{first.onset:.1f} s: {first.label}"
    assert "not a bcimi model" in found["refusal"]
