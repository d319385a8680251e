import io
import json
import re
import sys
from importlib.metadata import version

import h5py
import numpy as np
import pytest
from builders import EVENTS, LABELS, NAMES, SIGNAL, bci2000, table, xdf
from numpy.testing import assert_allclose
from scipy.io import savemat
from support import rng

from bcimi import SelfPacedDecoder, evaluate, read


@pytest.fixture
def opened(tmp_path):
    def read_content(name, content, **options):
        if isinstance(content, dict):
            (savemat if name.endswith(".mat") else lambda path, arrays: np.savez(path, **arrays))(
                tmp_path / name, content
            )
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, **options)

    return read_content


def assert_right(recording, names=NAMES, events=EVENTS):
    assert (recording.sfreq, recording.ch_names) == (100, names)
    assert_allclose(recording.data, SIGNAL, atol=1e-9)
    assert [(round(t, 6), round(d, 6), label) for t, d, label in recording.events] == list(events)


SAVED = {
    "plain": table(),
    "BOM": table().encode("utf-8-sig"),
    "UTF-16": table("\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": table(header=["Zeit", *(f"{n} (µV)" for n in NAMES), "label"]).encode("cp1252"),
    "decimal commas": table(";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', table()),
    "title and empty rows": "Run 4, 2024\n,,,,\n\n"
    + table().replace("\n1.0,", "\n\n,,,,\n1.0,")
    + "\n\n",
    "late unnamed column": table().replace(",right\n", ",right,moved\n", 1),
    "row of units": table().replace("\n", "\ns,uV,uV,uV,-\n", 1),
    "row of dashes": table().replace("\n", "\n-,-,-,-,-\n", 1),
    "a spreadsheet's error": table().replace("\n0.0,", "\n#N/A,", 1),
    "spaces": table(" , ").replace("\n", "\r"),
    "NumPy's header": "# " + table(),
    "repeated header": table().replace("\n1.0,", "\ntime,C3,Cz,C4,label\n1.0,"),
    "other names": table(header=["Timestamp", "EEG.C3", "cz", "EEG C4-REF", "Marker"]),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_is_saved(opened, way):
    assert_right(opened("a.CSV", SAVED[way]))


def test_a_guessed_code_page_and_a_mistyped_label_warn(opened):
    with pytest.warns(UserWarning, match="Western European"):
        assert (
            opened("a.csv", table().replace("left", "gauché").encode("cp1252")).events[0].label
            == "gauché"
        )
    with pytest.warns(UserWarning, match="Left counts as rest"):
        opened("a.csv", table().replace("left", "Left", 1), events=["left"])


def rows(columns, separator=","):
    text = io.StringIO()
    np.savetxt(text, np.column_stack(columns), "%.15g", separator)
    return text.getvalue()


COUNT, STAMPS, CODES = (
    np.arange(300) % 256,
    1.7e9 + np.arange(300) / 100,
    np.repeat([0, 1, 0, 2, 0], 60),
)
CODED = ((0.6, 0.6, "1"), (1.8, 0.6, "2"))
MOTION = list(rng().normal(size=(8, 300)))


def test_only_eeg_columns_become_channels(opened):
    header = "Sample Index,EXG 0,EXG 1,EXG 2,Accel X,Battery,Timestamp,Marker\n"
    text = "%Sample Rate = 100 Hz\n" + header + rows([COUNT, *SIGNAL, *MOTION[:2], STAMPS, CODES])
    assert_right(opened("a.txt", text), ["EXG 0", "EXG 1", "EXG 2"], CODED)
    assert opened("a.txt", text, channels=["Accel X"], events={0: "idle"}).events[0] == (
        0,
        0.6,
        "idle",
    )
    brainflow = opened("a.csv", rows([COUNT, *SIGNAL, SIGNAL[0], *MOTION, STAMPS, CODES], "\t"))
    assert (len(brainflow.data), brainflow.sfreq, brainflow.events) == (4, 100, CODED)
    assert_right(
        opened("a.csv", rows([STAMPS, *(1e-6 * SIGNAL), CODES])), ["ch2", "ch3", "ch4"], CODED
    )


def test_openvibe_events(opened):
    text = "Time:100Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration\n"
    text += (
        rows([np.arange(300) / 100, COUNT // 32, *SIGNAL])
        .replace("\n", ",,,\n")
        .replace(",,,", ",1:2,0.6:1.8,0.6:0.6", 1)
    )
    assert_right(opened("a.csv", text), events=CODED)


def test_rates_from_timestamps(opened):
    def timed(stamps, name="timestamp", **options):
        return opened("a.csv", f"{name},C3,Cz,C4\n" + rows([stamps, *SIGNAL]), **options)

    assert_right(timed(1.7e9 + np.arange(300) // 5 / 20), events=())  # in bunches
    assert_right(timed(10 * np.arange(300), "time (ms)"), events=())
    for unsteady in (np.arange(300), np.linspace(0, 1.7, 300) ** 2):
        with pytest.raises(ValueError, match="--sfreq"):
            timed(unsteady)
    assert_right(timed(np.arange(300), sfreq=100), events=())


@pytest.mark.parametrize(("name", "clock"), [("time", STAMPS), ("counter", COUNT)])
def test_dropped_packets_become_gaps(opened, name, clock):
    kept = np.r_[:100, 104:300]
    with pytest.warns(UserWarning, match="4 samples are missing"):
        recording = opened(
            "a.csv",
            f"{name},C3,label\n" + rows([clock[kept], SIGNAL[0, kept], CODES[kept]]),
            sfreq=100,
        )
    assert np.flatnonzero(np.isnan(recording.data)).tolist() == [100, 101, 102, 103]
    assert recording.events == CODED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table().replace(".", ","), "decimal marks"),
        (table().replace(f"{SIGNAL[0, 200]},", "oops,"), "line 202: 'oops'"),
        ("C3;C4\n" + "1,234;567\n" * 30, "could be a decimal mark"),
        ("just some words\n", "no table"),
        ("", "empty"),
        (b"\x89PNG\0\0\0\1", "not a row of text"),
    ],
    ids=range(6),
)
def test_an_unclear_table_names_the_cause(opened, text, message):
    with pytest.raises(ValueError, match=message):
        opened("a.csv", text, sfreq=100)


@pytest.mark.parametrize(
    ("name", "content"), [("a.csv", table()[:-15].encode()), ("a.dat", bci2000()[:-3])], ids="cd"
)
def test_what_is_whole_in_a_cut_off_file_is_read(opened, name, content):
    with pytest.warns(UserWarning, match="cut off"):
        assert_allclose(opened(name, content).data, SIGNAL[:, :299])


@pytest.mark.parametrize("new", [True, False])
def test_bci2000(opened, new):
    recording = opened("a.dat", bci2000(new))
    assert_right(recording, events=CODED)
    assert_allclose(recording.target[:, [0, 70, 200]].T, [[np.nan] * 2, [-1, 0], [1, 0]])
    assert recording.cursor[:, 70].tolist() == [1, -1]
    assert recording.offsets.tolist() == [0, 0.25, 0.5]


def test_xdf_markers_share_the_eegs_clock(opened, monkeypatch):
    assert_right(opened("a.xdf", xdf(), duration=0.6))
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(ModuleNotFoundError, match="pip install pyxdf"):
        opened("a.xdf", xdf())


def test_damaged_counts_and_text_are_refused(opened):
    two_markers, many = b"\2\0\0\0\4\2\0\0\0", b"\2\0\0\0\4\2\0\0\xff"
    with pytest.raises(ValueError, match="claims more samples"):
        opened("a.xdf", xdf().replace(two_markers, many))
    with pytest.raises(ValueError, match="not Unicode"):
        opened("a.npz", {"data": SIGNAL, "ch_names": np.uint32([65, 66, 2**31]).view("U1")})


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_plain_arrays(opened, suffix):
    for signal in (SIGNAL, SIGNAL.T * 1e-6):
        assert_right(
            opened(f"a.{suffix}", {"data": signal, "fs": 100, "ch_names": NAMES, "y": LABELS})
        )
    for arrays, message in [
        ({"a": SIGNAL, "b": SIGNAL}, "--signal"),
        ({"x": np.eye(40)}, "--axes"),
        ({"x": SIGNAL, "y": [1, 2]}, "300 samples but 2 labels"),
    ]:
        with pytest.raises(ValueError, match=message):
            opened(f"a.{suffix}", arrays, sfreq=100)


def test_the_competitions_continuous_layout(opened):
    info = {
        "fs": 100,
        "clab": np.array(NAMES, object),
        "classes": np.array(["left", "right"], object),
    }
    marks = {"pos": [61, 181, 251], "y": [-1, 1, np.nan]}
    content = {"cnt": np.round(10 * SIGNAL.T).astype(np.int16), "mrk": marks, "nfo": info}
    recording = opened("a.mat", content, events=["left", "right"], duration=0.6)
    assert (recording.ch_names, recording.events, recording.bad) == (NAMES, EVENTS, ((2.5, 0.6),))
    assert_allclose(recording.data, SIGNAL, atol=0.051)


def test_trials_with_a_separate_label_file(opened, tmp_path):
    X = SIGNAL.reshape(3, 5, 60).transpose(2, 0, 1)
    (tmp_path / "y.txt").write_text("1\n2\n1\n2\n2\n")
    got, y = opened("a.mat", {"x_test": X}, sfreq=100, labels=tmp_path / "y.txt").trials(0, 0.6)
    assert_allclose(got, X.transpose(2, 1, 0))
    assert "".join(y) == "12122"
    (tmp_path / "y.txt").write_text("1 2 1 2")
    with pytest.raises(ValueError, match="4 labels"):
        opened("a.mat", {"x_test": X}, sfreq=100, labels=tmp_path / "y.txt")


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, values in {"eeg": SIGNAL.T, "srate": [[100.0]], "trig": [1.0 * CODES]}.items():
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_right(read(tmp_path / "a.mat"), ["ch1", "ch2", "ch3"], CODED)


def test_events_past_the_end_are_reported_and_repeats_merged(opened):
    marks = {
        "onset": [0.6, 0.6, 1.8, 9],
        "duration": 0.6,
        "description": ["left", "left", "right", "left"],
    }
    with pytest.warns(UserWarning, match="1 event.* past the end"):
        assert_right(opened("a.npz", {"data": SIGNAL, "sfreq": 100, "ch_names": NAMES, **marks}))


def test_inspect_shows_what_was_taken(cli, tmp_path):
    (tmp_path / "a.csv").write_text(table())
    shown = cli("inspect", tmp_path / "a.csv")[1]
    for fact in (
        "EEG: C3, Cz, C4",
        "Unit: uV, assumed",
        "from the column label: left (1",
        "Left out: time",
    ):
        assert fact in shown


@pytest.mark.parametrize(
    ("name", "option", "channels", "sfreq", "n_events", "spread"),
    [
        ("bci2000/eeg1_1.dat", None, 64, 160, 15, 22),
        ("bci2000/cursor_task_generated.dat", None, 5, 256, 9, 29),
        ("graz/train.mat", 128, 3, 128, 140, 0.085),
        ("formats/brainflow.csv", 200, 4, 200, 0, None),
        ("formats/muse.csv", 256, 4, 256, 0, None),
        ("formats/emotiv.csv", None, 14, 128, 1, None),
        ("formats/openbci_gui.txt", None, 8, 250, 0, None),
        ("formats/openvibe.csv", None, 4, 512, 0, 3),
        ("formats/clock_resets.xdf", None, 8, 100, 175, None),
        ("formats/minimal.xdf", None, 3, 10, 8, None),
        ("formats/neurofeedback.gdf", None, 2, 512, 92, None),
        ("formats/test_NO.vhdr", None, 63, 5000, 0, None),
        ("formats/test_bdf_stim_channel.bdf", None, 3, 500, 9, None),
        ("formats/test_raw.set", None, 32, 128, 154, None),
    ],
)
def test_real_files(cli, refused, data, name, option, channels, sfreq, n_events, spread):
    if "resets" in name and version("pyxdf") < "1.17":  # the last for NumPy 1.26
        assert "takes pyxdf 1.17" in refused("inspect", data / name)
        return
    if option:
        assert "--sfreq" in refused("inspect", data / name)
    (file,) = json.loads(
        cli("inspect", data / name, "--json", *["--sfreq", option] * bool(option))[1]
    )["files"]
    assert (len(file["ch_names"]), file["sfreq"], sum(file["events"].values())) == (
        channels,
        sfreq,
        n_events,
    )
    assert spread is None or file["median_sd"] == pytest.approx(spread, rel=0.1)


def test_a_physionet_run_evaluates_the_same_in_every_format(physionet, opened):
    (run,) = physionet(3, [4])
    labels = np.full(run.data.shape[1], "", "U5")
    for onset, duration, label in run.events:
        labels[round(160 * onset) : round(160 * (onset + duration))] = label
    numbers = rows([np.arange(len(labels)) / 160, *run.data]).splitlines()
    text = "\n".join(
        [",".join(["time", *run.ch_names, "label"]), *map("{},{}".format, numbers, labels)]
    )
    arrays = {"data": run.data, "sfreq": 160, "ch_names": run.ch_names, "labels": labels}
    european = text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16")
    expected = evaluate(SelfPacedDecoder.as_published(), run).auc
    for name, content in (
        ("a.csv", text),
        ("a.csv", european),
        ("a.mat", arrays),
        ("a.npz", arrays),
    ):
        assert evaluate(
            SelfPacedDecoder.as_published(), opened(name, content)
        ).auc == pytest.approx(expected)
