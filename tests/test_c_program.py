"""One C program, compiled once, runs every kind of model on real EEG as Python does.

The make targets for other platforms and languages set BCIMI_RUN_MODEL to their own such program.
"""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from every_kind import KINDS, real_case
from rooms import with_hum, with_lost_samples
from support import assert_same_decoding, printed_decoding, run

import bcimi

ROOT = Path(__file__).parent.parent


@pytest.mark.filterwarnings("ignore:channel")
@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_pythons_output_for_any_chunking(program, physionet, tmp_path, kind):
    decoder, x = real_case(kind, physionet, tmp_path)
    for flags in ([], ["--adapt"]):
        command = [*program, *flags, tmp_path / "model", tmp_path / "samples"]
        assert_prints(command, decoder.stream(adapt=bool(flags)).process(x))


def assert_prints(command, expected):
    assert 0.5 < expected.valid.mean() < 1
    assert expected.events or expected.axes == ("x",)

    printed = {run(*command, n) for n in (1, 37, 9999)}
    assert len(printed) == 1
    assert_same_decoding(printed_decoding(printed.pop(), expected), expected)


def test_it_says_how_to_convert_an_old_file(program):
    old = ROOT / "tests" / "models" / "v1-switch.bcimi"
    done = subprocess.run([*program, old, old], capture_output=True, text=True, timeout=600)
    assert done.returncode == 1
    assert "format version 1; `bcimi export MODEL --upgrade" in done.stderr


@pytest.mark.parametrize(("kind", "rate"), [("self-paced", 250), ("cued", 125), ("switch", 160)])
def test_it_takes_a_sources_rate_and_channels(program, named, tmp_path, kind, rate):
    bcimi.save(named[kind], model := tmp_path / "model")
    source = bcimi.simulate(
        duration=30, sfreq=rate, ch_names=["C4", "Oz", "Fz", "C3", "Cz"], erd=0.8
    )
    x = with_lost_samples(with_hum(source, 50, 200)).data.astype(np.float32)
    x.T.tofile(tmp_path / "samples")
    names = ["EEG C4-REF", "Oz", "fz", "C3..", "EEG:Cz"]
    expected = bcimi.load_stream(model, ch_names=names, sfreq=rate).process(x)
    assert expected.valid.mean() > 0.7
    for chunk in (1, 37, 9999):
        printed = run(*program, model, tmp_path / "samples", chunk, rate, *names)
        assert_same_decoding(printed_decoding(printed, expected), expected)
    for wrong, message in (([rate, *names[1:]], "lacks channel C4"), ([1], "the source's rate")):
        command = map(str, [*program, model, tmp_path / "samples", 8, *wrong])
        assert message in subprocess.run(list(command), capture_output=True, text=True).stderr
