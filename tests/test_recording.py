import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import welch
from support import altered, rng

from bcimi import Recording, read, simulate
from bcimi.recording.events import window_states


@pytest.fixture
def small():
    events = [(6, 2, "T2"), (1, 2, "T1"), (4, 1, "T0")]
    data = 20 * rng().normal(size=(3, 1000))
    return Recording(data, 100, ["C3", "Cz", "C4"], events=events, bad=[(9, 0.5)])


def test_data_are_shared_and_never_written():
    data = np.zeros((1, 9))
    recording = Recording(data, 1, ["C3"])
    assert np.shares_memory(data, recording.data)
    assert data.flags.writeable
    assert not recording.data.flags.writeable


def test_trials(small):
    X, y = small.trials(-0.5, 1)
    assert y.tolist() == ["T1", "T0", "T2"]
    assert_array_equal(X[2], small.data[:, 550:700])
    with pytest.warns(UserWarning, match="dropped 2"):
        assert small.trials(-2, 3.5)[1].tolist() == ["T0"]
    with pytest.raises(ValueError, match="no trial"):
        small.trials(0, 20)


def test_crop_moves_events(small):
    part = small.crop(2, 5.5)
    assert part.events == ((-1, 2, "T1"), (2, 1, "T0"))
    assert_array_equal(part.data, small.data[:, 200:550])


@pytest.mark.parametrize("name", ["C3..", "c3", "EEG C3-REF", "EEG:C3", "EEG.C3"])
def test_channels_match_however_they_are_spelled(small, name):
    assert_array_equal(small.pick(["C4", name]).data, small.data[[2, 0]])


def test_a_missing_or_ambiguous_channel_is_named(small):
    with pytest.raises(ValueError, match="lacks channel Pz"):
        small.pick(["Pz"])
    with pytest.raises(ValueError, match=r"'c3', 'C3\.'"):
        altered(small, ch_names=["c3", "C3.", "C4"]).pick(["C3"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": np.zeros((1000, 3))}, r"\(channels, times\)"),
        ({"data": np.zeros(3)}, r"\(channels, times\)"),
        ({"sfreq": 0}, "sfreq"),
        ({"ch_names": ["a", "a", "b"]}, "named a"),
        ({"events": [(1, "a")]}, "onset, duration, label"),
        ({"events": [(1, -1, "a")]}, "duration"),
        ({"events": [(np.nan, 1, "a")]}, "onset"),
    ],
)
def test_bad_recordings_are_refused(small, changes, message):
    with pytest.raises(ValueError, match=message):
        altered(small, **changes)


def test_windows_across_states_conflicts_and_bad_stretches_have_no_class():
    events = [(2, 3, "a"), (7, 3, "a"), (9, 3, "b"), (12, 9, "rest")]
    codes = window_states(events, [(14, 0)], ["a", "b", "rest"], 1, 17, 2, 1)
    assert "".join("abr."[code] for code in codes) == "r.aa.r.a..b.r..r"


def test_mne_round_trip_after_a_crop(small):
    back = Recording.from_mne(small.to_mne().crop(0.5))
    assert_allclose(back.data, small.data[:, 50:])
    assert (back.events, back.bad) == (small.crop(0.5).events, ((8.5, 0.5),))


def test_only_good_eeg_is_taken_and_stimulus_codes_become_events():
    kinds = {"Fcz.": "eeg", "C4": "eeg", "EOG-left": "eeg", "acc": "misc", "STI": "stim"}
    data = np.zeros((5, 50))
    data[4, 10:30], data[4, 40] = 2, 7
    info = mne.create_info(list(kinds), 10, list(kinds.values()))
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.info["bads"] = ["C4"]
    recording = Recording.from_mne(raw)
    assert (recording.ch_names, recording.events) == (["FCz"], ((1, 2, "2"), (4, 0.1, "7")))
    assert Recording.from_mne(raw, events={7: "go"}, duration=1).events == ((4, 1, "go"),)


def test_reads_edf_and_renames_events(small, tmp_path):
    small.to_mne().export(tmp_path / "a.edf", verbose="error")
    back = read(tmp_path / "a.edf", events={"T1": "left", "T2": "right"})
    assert_allclose(back.data, small.data, atol=0.01)
    assert back.events == ((1, 2, "left"), (6, 2, "right"))
    with pytest.raises(ValueError, match=r"a\.edf has no event named 'T9'.* T0 \(1\), T1 \(1\)"):
        read(tmp_path / "a.edf", events=["T9"])
    with pytest.raises(ValueError, match="100 Hz"):
        read(tmp_path / "a.edf", sfreq=250)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a_raw.fif", "a.set", "a.gdf", "a.docx"])
def test_missing_and_damaged_files_are_named(tmp_path, name):
    with pytest.raises(FileNotFoundError, match=name):
        read(tmp_path / name)
    (tmp_path / name).write_bytes(b"nothing of the kind")
    with pytest.raises(ValueError, match=name):
        read(tmp_path / name)


def test_reads_physionet(physionet):
    (run,) = physionet(3, [4])
    assert (run.data.shape, run.sfreq, len(run.events)) == ((64, 20_000), 160, 15)
    assert {"C3", "FCz", "Fp1"} <= set(run.ch_names)
    assert 10 < np.median(run.data.std(axis=1)) < 200


def test_simulation_is_seeded_by_run_and_by_subject():
    one, again, other = (simulate(duration=10, random_state=seed) for seed in (1, 1, 2))
    assert_array_equal(one.data, again.data)
    assert not np.allclose(one.data, other.data)
    assert one.truth.mu == other.truth.mu != simulate(duration=10, subject=1).truth.mu


def test_simulation_holds_what_its_truth_says():
    run = simulate(duration=300, erd=0.8)
    c3, fp1 = run.ch_names.index("C3"), run.ch_names.index("Fp1")
    assert run.truth.patterns["right"].argmax() == c3
    X, y = run.trials(1, 4)
    frequencies, power = welch(X[:, c3], run.sfreq, nperseg=160)
    left, right = power[y == "left"].mean(axis=0), power[y == "right"].mean(axis=0)
    assert right[round(run.truth.mu)] < 0.6 * left[round(run.truth.mu)]
    slope = np.polyfit(np.log(frequencies[30:60]), np.log(left[30:60]), 1)[0]
    assert -1.3 < slope < -0.6
    peaks = run.data[fp1, (run.truth.blinks * run.sfreq).astype(int)]
    assert np.median(peaks) - np.median(run.data[fp1]) > 150
    with pytest.raises(ValueError, match="Q7"):
        simulate(ch_names=["C3", "Q7"])
