"""Reading an hour of 16 channels, beside the library that users have for each format."""

import mne
import numpy as np
import pandas as pd
import pytest

import bcimi
from bcimi.recording.simulator import MONTAGE

NAMES = list(MONTAGE[:16])


def samples(minutes):
    return np.random.default_rng(0).normal(0, 20, (16, minutes * 15_000)).round(3)


@pytest.mark.parametrize("minutes", [60, 6])
def test_csv(race, tmp_path, minutes):
    x, path = samples(minutes), tmp_path / "hour.csv"
    labels = np.resize(np.repeat(["", "left", "", "right"], 1000), x.shape[1])
    columns = {"time": np.arange(x.shape[1]) / 250, **dict(zip(NAMES, x, strict=True))}
    pd.DataFrame(columns | {"label": labels}).to_csv(path, index=False)
    np.testing.assert_array_equal(bcimi.read(path).data, x)
    race(
        f"read, CSV of {minutes} minutes, 16 channels",
        ours=lambda: bcimi.read(path),
        peer=lambda: pd.read_csv(path),
        peer_name="pandas.read_csv",
        target=1,
        rounds=3,
    )


@pytest.mark.parametrize("suffix", ["edf", "vhdr", "fif"])
def test_files_that_mne_reads(race, tmp_path, suffix):
    """MNE reads them for us too, so this is the cost of our checks."""
    raw = mne.io.RawArray(samples(60) / 1e6, mne.create_info(NAMES, 250, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(np.arange(4, 3590, 8), 4, "left"))
    path = tmp_path / f"hour_raw.{suffix}"
    (raw.save if suffix == "fif" else raw.export)(path, verbose="error")

    def peer():
        return mne.io.read_raw(path, verbose="error").get_data(units="uV")

    np.testing.assert_allclose(bcimi.read(path).data, peer(), atol=1e-9)
    race(
        f"read, .{suffix} of an hour, 16 channels",
        ours=lambda: bcimi.read(path),
        peer=peer,
        peer_name="MNE",
        target=None if suffix == "fif" else 3,
        rounds=3,
    )
