"""The node runs in Timeflux's own graphs, from the environment that `make timeflux` makes."""

import json
from pathlib import Path

import numpy as np
import pytest
from every_kind import KINDS, real_case
from numpy.testing import assert_allclose, assert_array_equal
from support import in_loopback_only

import bcimi

ROOT = Path(__file__).parents[2]
PYTHON = ROOT / "build" / "timeflux" / "venv" / "bin" / "python"


def graph(folder, names, starts=(), **parameters):
    """Replay the folder's samples through the node. Return the log, the output and the commands."""
    settings = {"names": names, "starts": starts, "params": {"model": "model", **parameters}}
    log = in_loopback_only("timeflux_graph.py", folder, json.dumps(settings), python=PYTHON)
    return log, *json.loads((folder / "found.json").read_text())


@pytest.mark.filterwarnings("ignore:channel")
@pytest.mark.parametrize("kind", KINDS)
def test_a_graph_gives_pythons_output(physionet, tmp_path, kind):
    decoder, x = real_case(kind, physionet, tmp_path)
    starts = [1234, 4000] if (cued := kind.startswith("cued")) else []
    options = {"trial": "go"} if cued else {"adapt": True}
    _, table, commands = graph(tmp_path, decoder.ch_names_, starts, **options)
    stream, rows, events = decoder.stream(adapt=not cued), [], []
    for start, piece in zip([0, *starts], np.hsplit(x, starts), strict=True):
        stream.start_trial()
        out = stream.process(piece)
        proba = [] if out.proba is None else [out.proba]
        rows.append(np.column_stack([start / 160 + out.times, out.valid, out.control, *proba]))
        events += [(start / 160 + event.onset, event.label) for event in out.events]
    assert_allclose(np.array(table)[:, 0], np.vstack(rows)[:, 0], rtol=0, atol=1e-6)
    assert_allclose(np.array(table)[:, 1:], np.vstack(rows)[:, 1:], rtol=0, atol=1e-9)
    assert_array_equal([label for _, label in commands], [label for _, label in events])
    assert_allclose([time for time, _ in commands], [time for time, _ in events], atol=1e-6)


def test_errors_are_in_the_log(lesson, tmp_path):
    names = ["C3", "Cz", "C4"]
    assert "is damaged" in graph(tmp_path, names, model="samples")[0]
    assert "takes no trial" in graph(tmp_path, names, model="starter", trial="go")[0]
    log, table, _ = graph(tmp_path, ["C3", "Cz", "Oz"], model="starter")
    assert "InputError: the stream lacks channel C4" in log
    assert table == []


def test_the_example_prints_commands_from_lsl(physionet, tmp_path):
    bcimi.save(bcimi.SelfPacedDecoder().fit(physionet(7, (4, 8))), tmp_path / "model")
    (one,) = physionet(7, (12,))
    np.savez(tmp_path / "eeg", data=one.data, names=one.ch_names)
    example = ROOT / "bindings" / "timeflux" / "example.yaml"
    in_loopback_only("timeflux_example.py", tmp_path, example, PYTHON.with_name("timeflux"))
