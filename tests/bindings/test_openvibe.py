"""The script runs against a stand-in for the classes that OpenViBE's Python box defines."""

import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from every_kind import KINDS, real_case
from numpy.testing import assert_allclose

SCRIPT = Path(__file__).parents[2] / "bindings" / "openvibe" / "bcimi_box.py"


class Chunk(list):
    def __init__(self, start, end, values=()):
        super().__init__(values)
        self.startTime, self.endTime = start, end


class Header(Chunk):
    def __init__(self, start, end, sizes, labels, rate=None):
        super().__init__(start, end)
        self.dimensionSizes, self.dimensionLabels, self.samplingRate = sizes, labels, rate


@dataclass
class Stimulation:
    identifier: int
    date: float
    duration: float


class Box:
    def __init__(self):
        self.input, self.output, self.setting = [[]], [[], []], {}


CHUNKS = "SignalBuffer SignalEnd StreamedMatrixBuffer StreamedMatrixEnd StimulationHeader"
OV = {name: type(name, (Chunk,), {}) for name in f"{CHUNKS} StimulationSet StimulationEnd".split()}
OV |= {name: type(name, (Header,), {}) for name in ("SignalHeader", "StreamedMatrixHeader")}
OV |= {"Box": Box, "Stimulation": Stimulation}


def started(model, names):
    box = runpy.run_path(SCRIPT, {f"OV{name}": kind for name, kind in OV.items()})["box"]
    box.setting["Model"] = str(model)
    box.input[0].append(OV["SignalHeader"](0, 0, [len(names), 32], [*names, *[""] * 32], 160))
    return box


@pytest.mark.filterwarnings("ignore:channel")
@pytest.mark.parametrize("kind", KINDS)
def test_the_box_gives_pythons_output(physionet, tmp_path, kind):
    decoder, x = real_case(kind, physionet, tmp_path)
    box, expected = (
        started(tmp_path / "model", decoder.ch_names_[::-1]),
        decoder.stream().process(x),
    )
    for k, piece in enumerate(np.hsplit(x[::-1], 250)):
        box.input[0].insert(
            0, OV["SignalBuffer"](3 + k / 5, 3 + (k + 1) / 5, piece.ravel().tolist())
        )
        if k % 3:
            box.process()
    box.input[0].insert(0, OV["SignalEnd"](53, 53))
    box.process()
    (header, *rows, end), (_, *sets, last) = box.output
    proba = [] if expected.proba is None else [expected.proba]
    assert_allclose(rows, np.column_stack([expected.control, *proba]), rtol=0, atol=1e-9)
    assert_allclose([row.endTime for row in rows], 3 + expected.times)
    assert header.dimensionSizes == [len(rows[0])] == [len(header.dimensionLabels)]
    assert (type(end).__name__, type(last).__name__) == ("StreamedMatrixEnd", "StimulationEnd")
    said = [(one.identifier - 0x8101, one.date - 3) for own in sets for one in own]
    assert_allclose(said, [(expected.classes.index(c), t) for t, _, c in expected.events])


def test_a_damaged_model_and_a_missing_channel_are_errors_once(lesson, tmp_path):
    for name, message in ("samples", "is damaged"), ("starter", "C4"):
        box = started(tmp_path / name, ["C3", "Cz"])
        with pytest.raises(ValueError, match=message):
            box.process()
        box.input[0].append(OV["SignalBuffer"](0, 0.2, [0.0] * 64))
        box.process()
        assert box.output == [[], []]
