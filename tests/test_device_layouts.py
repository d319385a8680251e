"""The layouts of particular devices and data sets."""

import json

import mne
import numpy as np
import pytest
import writers
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from support import in_loopback_only, rng
from test_reading_rules import EEG, assert_events, read
from writers import cell, edf_bytes, example, structs, text_of

import bcimi
from bcimi._core import native
from bcimi.recording.subjects import find_subjects

N = 1500
K, X = np.arange(N), rng().normal(0, 30, (16, N)).round(2)
CODES = (K % 500 == 250) * (1 + K // 500 % 2)
TRIALS, Y = rng().normal(0, 30, (6, 3, 200)).round(), ["1", "1", "2", "1", "2", "2"]


def table(tmp_path, columns, top="", separator=",", name="a.csv"):
    (tmp_path / name).write_text(top + text_of(zip(*columns, strict=True), separator))
    return tmp_path / name


def labels(recording):
    return [event.label for event in recording.events]


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(".,")
)
def test_numbers_are_parsed_exactly(values, decimal):
    words = [form.format(value) for value in values for form in ("{!r}", "{:.3e}", "{:+.5g}")]
    content, got = (
        "".join(f" {w} ;\n" for w in words).replace(".", decimal),
        np.zeros((1, len(words))),
    )
    odd = native.parse_table(content.encode(), ord(";"), ord(decimal), [0, -1], 1, 999, got)[2][::4]
    assert_array_equal(np.delete(got, odd), np.delete(list(map(float, words)), odd))
    assert all(not 1e-300 < abs(float(words[k])) < 1e300 for k in odd)


def test_the_layouts_are_brainflows_own(tmp_path):
    in_loopback_only("boards.py", tmp_path)


def test_a_daisys_counter_shows_its_loss(tmp_path):
    stamps = 1.7e9 + K // 10 * 0.08 + K % 10 * 1e-5
    columns = np.vstack([2 * K % 256, X, np.zeros((13, N)), stamps, CODES])
    got, said = read(table(tmp_path, np.delete(columns, range(604, 617), axis=1), separator="\t"))
    assert (len(got.data), got.sfreq, labels(got)) == (16, 125, ["1", "2", "1"])
    assert np.flatnonzero(np.isnan(got.data[0])).tolist() == list(range(604, 617))
    assert "13 samples" in said


@pytest.mark.parametrize("form", ["header", "bare", "BrainFlow"])
def test_unicorn(tmp_path, form):
    names = [
        *(f"EEG {k + 1}" for k in range(8)),
        *(f"{s} {a}" for s in ("Accelerometer", "Gyroscope") for a in "XYZ"),
    ]
    top = ",".join([*names, "Battery Level", "Counter", "Validation Indicator\n"]) * (
        form == "header"
    )
    more = [1.7e9 + K / 250, 0 * K] * (form == "BrainFlow")
    got, said = read(
        table(tmp_path, [*X[:8], *X[8:14] / 99, 0 * K + 80, K, K**0, *more], top), sfreq=250
    )
    assert_array_equal(got.data, X[:8])
    assert (got.events, said) == ((), "")


def test_times_of_day_in_any_date_and_a_row_of_totals(tmp_path):
    clock = [
        f"01/03/2024 {23 if k < 500 else 0}:{59 if k < 500 else 0:02}:{(55 + k / 100) % 60:05.2f}"
        for k in K
    ]
    got = read(table(tmp_path, [clock, *X[:2]], "Time,C3,C4\n"))[0]
    assert (got.sfreq, got.data.shape, got.bad) == (100, (2, N), ())
    for times in (clock, K / 100):
        with pytest.raises(ValueError, match="'Total' is not a"):
            read(table(tmp_path, [[*times[:-1], "Total"], *X[:2]], "Time,C3,C4\n"))


def test_an_unknown_layout_warns(tmp_path):
    assert "ch3 may not be EEG" in read(table(tmp_path, [*X[:2], X[2] / 999]), sfreq=250)[1]


@pytest.mark.parametrize("version", [6, 4, 2])
def test_the_openbci_gui(tmp_path, version):
    clock = [f"17:32:{10 + k / 250:.3f}" for k in K]
    columns, top = (
        [K % 256, *X[:8], *X[8:11] / 99],
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n",
    )
    top += "%Number of channels = 8\n" * (version > 2)
    if version == 6:
        names = ["Sample Index", *(f"EXG Channel {k}" for k in range(8)), *["Accel Channel"] * 3]
        names += ["Not Used", "Digital Channel 0 (D11)", "Not Used", "Timestamp", "Marker Channel"]
        top += ", ".join([*names, "Timestamp (Formatted)\n"])
        columns += [0 * K + 192, K // 700 % 2, 0 * K, 1.7e9 + K / 250, CODES]
    got, said = read(
        table(tmp_path, [*columns, clock, *[1.7e12 + 4 * K] * (version == 4)], top, ", ")
    )
    assert_array_equal(got.data, X[:8])
    assert (got.sfreq, len(got.events), said) == (250, 3 * (version == 6), "")


def test_emotivs_older_header_and_openvibes(tmp_path):
    top = "title:x, sampling:128, labels:COUNTER AF3 T7 Pz RAW_CQ GYROX MARKER CQ_AF3, chan:8\n"
    got = read(table(tmp_path, [K % 128, *X[:5], CODES, K // 400], top, ", "))[0]
    assert (got.ch_names, got.sfreq, labels(got)) == (["AF3", "T7", "Pz"], 128, ["1", "2", "1"])
    top = "Time (s);Channel 1;Channel 2;Sampling Rate\n"
    got = read(table(tmp_path, [K / 512, *X[:2], [512] + [""] * (N - 1)], top, ";"))[0]
    assert (len(got.data), got.sfreq, got.events) == (2, 512, ())


def test_muses_marker_rows_and_late_column(tmp_path):
    rows = [[f"2024-01-01 12:00:{k // 12 * 12 / 256:06.3f}", *X[:2, k], ""] for k in K]
    rows.insert(600, [rows[599][0], "", "", "/Marker/1"])
    top = "TimeStamp,RAW_TP9,RAW_AF7,Elements\n"
    got = read(table(tmp_path, zip(*rows, strict=True), top), sfreq=256)[0]
    assert_array_equal(got.data, X[:2])
    assert got.events == ((600 / 256, 0, "/Marker/1"),)
    rows = ([1.7e9 + k / 256, *X[:2, k], *CODES[k : k + (k >= 750)]] for k in K)
    (tmp_path / "late.csv").write_text("timestamps,TP9,AF7\n" + text_of(rows))
    assert labels(read(tmp_path / "late.csv")[0]) == ["2", "1"]


def test_a_subjects_number_and_a_copy_of_the_labels_are_no_eeg(tmp_path):
    held = K // 300 % 3
    columns = [K**0, *X[:2], held / 2, np.array(["", "left", "right"])[held]]
    got = read(table(tmp_path, columns, "patient,ch1,ch2,y,label\n"), sfreq=100)[0]
    assert (got.ch_names, labels(got)) == (["ch1", "ch2"], ["left", "right", "left"])


def epochs():
    events = np.c_[100 + 300 * np.arange(6), np.zeros(6, int), list(map(int, Y))]
    return mne.EpochsArray(TRIALS * 1e-6, mne.create_info(EEG, 100, "eeg"), events, -0.5, verbose=0)


def eeglab_trials():
    rows = [(own, 51.0 + 200 * k, k + 1) for k, own in enumerate(Y)] + [("press", 120.0, 1)]
    rows.sort(key=lambda row: row[1])
    each = [([r[0] for r in rows if r[2] == k], k) for k in range(1, 7)]
    return {
        **{"nbchan": 3, "pnts": 200, "trials": 6, "srate": 100.0, "xmin": -0.5, "xmax": 1.49},
        "data": TRIALS.transpose(1, 2, 0),
        "chanlocs": structs(["labels"], zip(EEG)),
        "event": structs(["type", "latency", "epoch"], rows),
        "epoch": structs(
            ["eventtype", "event"], [(cell(own) if own[1:] else own[0], k) for own, k in each]
        ),
    }


def fieldtrip_trials():
    trials, times = cell([None] * 6), cell([None] * 6)
    for k in range(6):
        trials[k], times[k] = TRIALS[k], np.arange(200) / 100 - 0.5
    info = np.c_[list(map(int, Y)), np.arange(6)]
    return {"data": {"label": cell(EEG), "trial": trials, "time": times, "trialinfo": info}}


TRIAL_FILES = {
    "a-epo.fif": lambda path: epochs().save(path, fmt="double", verbose=0),
    "a.set": lambda path: savemat(path, eeglab_trials(), appendmat=False),
    "eeglab.mat": lambda path: savemat(path, {"EEG": eeglab_trials()}),
    "fieldtrip.mat": lambda path: savemat(path, fieldtrip_trials()),
    "a.csv": lambda path: epochs().to_data_frame().to_csv(path),
    "ms.csv": lambda path: (
        epochs().to_data_frame(time_format="ms").drop(columns="epoch").to_csv(path, index=False)
    ),
    "a.npz": lambda path: np.savez(path, X=TRIALS, y=cell(Y), fs=100, tmin=-0.5, channels=EEG),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", TRIAL_FILES)
def test_files_of_trials(tmp_path, name):
    TRIAL_FILES[name](tmp_path / name)
    got = read(tmp_path / name)[0]
    X, y = got.trials(-0.5, 1.5)
    assert_allclose(X, TRIALS, atol=1e-4)
    assert (got.ch_names, got.sfreq, y.tolist(), len(got.bad)) == (EEG, 100, Y, 5)
    assert read(tmp_path / name, cue=1)[0].events[1][:2] == (3, 1)
    (tmp_path / "y.txt").write_text("a b c a b c")
    assert "".join(labels(read(tmp_path / name, labels=tmp_path / "y.txt")[0])) == "abcabc"


def test_trials_of_one_class_in_continuous_time_stay_apart(tmp_path):
    got = read(table(tmp_path, [K / 100, X[0], K // 500, ["a"] * N], "time,C3,trial,label\n"))[0]
    assert (got.events, got.bad) == (((0, 5, "a"), (5, 5, "a"), (10, 5, "a")), ())


@pytest.mark.parametrize(
    ("arrays", "signal"),
    [
        (("X_train", "y_train", "X_test", "y_test"), "X_test"),
        (("trainData", "trainLabels", "testData", "testLabels"), "testData"),
        (("day1.X", "day1.y", "day2.X", "day2.y"), "day2.X"),
        (("X1", "y1", "X2", "y2"), "X2"),
    ],
)
def test_trials_never_get_a_siblings_labels(tmp_path, arrays, signal):
    values = TRIALS, [1, 2] * 3, -TRIALS, list(map(int, Y))
    np.savez(tmp_path / "a.npz", fs=100, **dict(zip(arrays, values, strict=True)))
    assert labels(read(tmp_path / "a.npz", signal=signal)[0]) == Y
    for first in (arrays[1], "y"):
        np.savez(
            tmp_path / "a.npz", fs=100, **{arrays[0]: TRIALS, first: values[1], signal: TRIALS}
        )
        assert (
            labels(read(tmp_path / "a.npz", signal=signal, axes="trials,channels,times")[0])
            == ["trial"] * 6
        )


@pytest.mark.parametrize("name", ["samplingFreq", "sampRate", "sampFreq", "fsample", "fs_Hz"])
def test_names_of_the_rate(tmp_path, name):
    savemat(tmp_path / "a.mat", {"data": X, name: 125})
    assert read(tmp_path / "a.mat")[0].sfreq == 125


def test_a_pickle_in_an_array_is_never_run(tmp_path):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    np.savez(tmp_path / "a.npz", data=X, fs=100, labels=cell([Touch()] * N))
    assert read(tmp_path / "a.npz")[0].events == ()
    assert not (tmp_path / "ran").exists()


def test_bnci_horizon(tmp_path):
    def run(count):
        marks = {"trial": 1 + 2000 * np.arange(count), "y": 1 + np.arange(count) % 2}
        return {
            "X": rng().normal(0, 9, (4500, 25)),
            "fs": 250,
            "classes": cell(["left hand", "feet"]),
            **marks,
        }

    savemat(tmp_path / "A01T.mat", {"data": cell([run(0), run(2), run(2)])})
    got = read(tmp_path / "A01T.mat", events=["left", "feet"])[0]
    assert (len(got.data), got.ch_names[7], got.bad) == (22, "C3", ((18, 0),))
    assert got.events == ((2, 4, "left"), (10, 4, "feet"), (20, 4, "left"), (28, 4, "feet"))
    assert labels(read(tmp_path / "A01T.mat", signal="data{2}")[0]) == ["left hand", "feet"]


def test_a_damaged_count_of_gdf_events_is_refused(tmp_path):
    writers.gdf(path := tmp_path / "a.gdf", truth := example())
    content = bytearray(path.read_bytes())
    content[-12 * len(truth.cues) - 2] = 100  # the count's third byte
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"a\.gdf.*claims 6,553,6\d\d events"):
        bcimi.read(path)


def test_competition_gdf_with_named_codes_and_its_label_file(cli, tmp_path):
    for name, codes in (("A01T", (769, 770, 770)), ("A01E", (783,) * 3)):
        cues = [(0, 32766), *zip((100, 400, 700), codes, strict=True), (500, 32766)]
        writers.gdf(tmp_path / f"{name}.gdf", example(cues=sorted(cues)))
    savemat(tmp_path / "A01E.mat", {"classlabel": [[1], [2], [2]]})
    for name in ("A01T", "A01E"):
        got = read(tmp_path / f"{name}.gdf", events={"left": "l", "770": "r"})[0]
        assert (labels(got), got.bad) == (["l", "r", "r"], ((5, 0),))
    assert "769 = left" in cli("inspect", tmp_path / "A01T.gdf")[1]
    assert [file.name for file in find_subjects(tmp_path)[0].files] == ["A01E.gdf", "A01T.gdf"]
    savemat(tmp_path / "other.mat", {"classlabel": [[1], [2], [1]]})
    with pytest.raises(ValueError, match="classes already"):
        read(tmp_path / "A01T.gdf", labels=tmp_path / "other.mat")


def test_competition_text(tmp_path):
    path = table(tmp_path, (10 * X[:3]).astype(int), separator="\t", name="a_cnt.txt")
    (tmp_path / "a_nfo.txt").write_text("fs: 100\nclasses: left, foot\nclab: C3, Cz, C4\n")
    (tmp_path / "a_mrk.txt").write_text("2.01e+02\t-1\n501\t1\n801\tNaN\n")
    got = read(path, events=["left", "foot"], duration=1)[0]
    assert (got.ch_names, got.events, got.bad) == (EEG, ((2, 1, "left"), (5, 1, "foot")), ((8, 1),))
    assert_allclose(got.data, X[:3], atol=0.11)


@pytest.mark.parametrize("rate", [25, 100, 400])
def test_an_edfs_marker_channel_at_any_rate_and_a_faster_muscle(tmp_path, rate):
    codes = np.repeat([0, 3, 0, 0, 5, 0, 0, 0, 0, 0], rate)
    signals = [
        ("C3", "uv", X[0, :1000]),
        ("EMG", "uV", np.tile(X[1, :1000], 4)),
        ("MARKER", "uV", codes),
    ]
    (tmp_path / "a.edf").write_bytes(edf_bytes(signals, range(10)))
    got = read(tmp_path / "a.edf")[0]
    assert_allclose(got.data, X[:1, :1000].astype(int))
    assert_events(got.events, [(1, 1, "3"), (4, 1, "5")])


def test_a_cue_on_a_channel_and_in_annotations_counts_once():
    truth = example()
    raw = writers.raw(truth)
    pulses = np.diff(truth.codes, prepend=0).clip(0)[np.newaxis]
    raw.add_channels([mne.io.RawArray(pulses, mne.create_info(["STI"], 100, "stim"), verbose=0)])
    assert_events(bcimi.Recording.from_mne(raw).events, truth.events)


def test_brainvisions_new_segments_and_its_dat_file(tmp_path):
    path = writers.written(tmp_path, "a.vhdr", example())
    with path.with_suffix(".vmrk").open("a") as file:
        file.write("Mk1=New Segment,,1,1,0\nMk2=New Segment,,401,1,0\nMk3=Bad Interval,,601,50,0\n")
    path.with_suffix(".eeg").rename(path.with_suffix(".dat"))
    path.write_text(path.read_text("utf-8").replace("a.eeg", "a.dat"), "utf-8")
    got = read(path.with_suffix(".dat"))[0]
    assert (got.bad, len(got.events)) == (((4, 0), (6, 0.5)), 4)
    assert find_subjects(tmp_path)[0].files == [path]


def test_bci2000_aligns_channels_that_it_says_are_sampled_in_turn(tmp_path):
    more = "Source int AlignChannels= 1\r\nSource floatlist SourceChTimeOffset= 0 0 % %"
    writers.bci2000(tmp_path / "a.dat", example(["C3", "EOG", "Cz", "C4"]), more)
    assert read(tmp_path / "a.dat")[0].offsets.tolist() == [0, 0.5, 0.75]


def test_a_bids_folder_is_a_cohort(tmp_path):
    for folder in ("sub-1/ses-a/eeg", "sub-2/eeg", "derivatives/x/sub-1/eeg"):
        (tmp_path / folder).mkdir(parents=True)
        name = "_".join([*(part for part in folder.split("/") if "-" in part), "task-mi_eeg.edf"])
        writers.bids(tmp_path / folder / name, example([*EEG, "Pz", "Oz"]))
        writers.edf(tmp_path / folder / name.replace("-mi", "-rest"), example())
    rows = [
        ("name", "type", "status"),
        ("Pz", "EEG", "bad"),
        ("Oz", "MISC", "good"),
        ("C3", "EEG", "n/a"),
    ]
    (tmp_path / "task-mi_channels.tsv").write_text(text_of(rows, "\t"))
    subjects = find_subjects(tmp_path)
    assert [(one.name, len(one.files)) for one in subjects] == [("sub-1", 1), ("sub-2", 1)]
    got = read(subjects[0].files[0])[0]
    assert (got.ch_names, got._origin.left_out) == (EEG, {"Pz": "marked bad", "Oz": "misc"})
    assert labels(read(subjects[0].files[0], events=["start", "1"])[0]) == ["start", "1", "1"]


@pytest.mark.parametrize("decoder", ["cued", "self-paced"])
def test_one_file_for_each_class(cli, tmp_path, decoder):
    paths = []
    for k, label in enumerate(["left", "right", "rest"][: 2 + (decoder != "cued")]):
        options = {"classes": [label] * (k < 2), "task_duration": 100, "erd": 0.8, "ch_names": EEG}
        run = bcimi.simulate(duration=300, random_state=k, **options)
        start = run.events[0].onset if run.events else 0
        x = run.crop(start, start + 80).data
        paths.append(table(tmp_path, x.round(2), "C3,Cz,C4\n", name=f"me_{label}.csv"))
    options = "--sfreq", 160, "--decoder", decoder, *["--duration", 2] * (decoder == "cued")
    status, out, err = cli("evaluate", *paths, "--events", "left,right,rest", *options, "--json")
    assert status == 0, err
    assert "each file is one class" in err
    record = json.loads(out)
    assert record["error"] < 0.2 if decoder == "cued" else record["auc_from_proba"] > 0.8
