"""The short ways through files give what the general ones do."""

import mne
import numpy as np
import pybv
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import rng
from writers import edf_bytes

from bcimi._core import native
from bcimi.signal import records

NAMES = ["C3", "Cz", "C4", "Pz"]


def opened(path):
    return mne.io.read_raw(path, verbose="error")


def edf(path, lengths=(300,) * 4, names=NAMES):
    """Its channels have gains and offsets of their own."""
    signals = [
        (name, "mV", rng(k).integers(-30_000, 30_000, n))
        for k, (name, n) in enumerate(zip(names, lengths, strict=True))
    ]
    path.write_bytes(edf_bytes(signals, range(5)).replace(b"-32768  ", b"-1000   ", 1))
    return opened(path)


@pytest.mark.parametrize("at_once", [1, 700, 1 << 17])
@pytest.mark.parametrize("kind", ["edf", "binary_int16", "binary_float32"])
def test_samples_are_those_that_mne_reads(tmp_path, monkeypatch, kind, at_once):
    monkeypatch.setattr(records, "VALUES_AT_ONCE", at_once)
    if kind == "edf":
        raw = edf(tmp_path / "a.edf")
    else:
        options = {"fname_base": "a", "folder_out": tmp_path, "fmt": kind, "ch_names": NAMES}
        pybv.write_brainvision(data=rng().normal(0, 1e-5, (4, 5001)), sfreq=100, **options)
        raw = opened(tmp_path / "a.vhdr")
    rows, scales = [0, 1, 3], [1e-3, 1.0, 1e-6]
    expected = raw.get_data(rows) / np.c_[scales]
    assert_allclose(records.stored_samples(raw, rows, scales), expected, rtol=1e-7, atol=1e-11)


def test_mne_reads_what_is_not_plain_or_not_understood(tmp_path):
    mixed = edf(tmp_path / "mixed.edf", (300, 150, 300, 300))
    coded = edf(tmp_path / "coded.edf", names=[*NAMES[:3], "Status"])
    other = edf(tmp_path / "other.edf")
    other.get_data = lambda *_, **__: np.ones((4, 60))  # as if its header meant something else
    for raw in mixed, coded, other:
        assert records.stored_samples(raw, [0, 1, 2, 3], [1.0] * 4) is None


@given(st.lists(st.from_regex(r"[-+]?[0-9]{0,10}[.:]?[0-9]{0,10}", fullmatch=True), min_size=1))
def test_short_cells_are_parsed_exactly_or_pointed_out(cells):
    content, got = "".join(f"{cell},1\n" for cell in cells).encode(), np.zeros((2, len(cells)))
    odd = native.parse_table(content, ord(","), ord("."), [0, 1], 2, 999, got)[2][::4]
    assert odd == [
        k for k, cell in enumerate(cells) if ":" in cell or (cell and not cell.strip("+-."))
    ]
    expected = [float(cell or "nan") for k, cell in enumerate(cells) if k not in odd]
    assert_array_equal(np.delete(got[0], odd), expected)
