"""A binding's `checks` program takes a folder with these files, and writes `learned` into it."""

import numpy as np
import pytest
from c_decoder import CDecoder
from support import altered, assert_same_decoding

import bcimi


@pytest.fixture
def lesson(tmp_path):
    """Return a function that compares `learned` with what C learns from the same marks.

    The person rests for 4 s and then does a task for 4 s, the left and the right in turn.
    """
    starter = bcimi.starter(channels=["C3", "Cz", "C4"], sfreq=160)
    bcimi.save(starter, tmp_path / "starter")
    one = bcimi.simulate(duration=160, ch_names=starter.ch_names_)
    events = [(4 + 8 * k, 4, ("left", "right")[k % 2]) for k in range(20)]
    one = altered(one, data=one.data.astype(np.float32), events=events)
    one.data.T.astype(np.float32).tofile(tmp_path / "samples")

    def compare():
        engine = CDecoder(tmp_path / "starter")
        engine("adapt", 1)
        engine.process_marked(one)
        engine("update")
        expected = bcimi.load(engine.save(tmp_path / "expected")).decode(one)
        assert np.abs(expected.proba - starter.decode(one).proba).max() > 0.1
        assert_same_decoding(bcimi.load(tmp_path / "learned").decode(one), expected)

    return compare
