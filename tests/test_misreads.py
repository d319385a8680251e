"""Inputs that could be misread without a word: clocks, seams, shapes, units, names and limits."""

import csv
import io
import struct
import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from support import EIGHT, rng
from writers import assert_events, cell, edf_bytes, example, read, text_of, written, xdf_bytes

import bcimi
from bcimi._names import match_channels
from bcimi.report.decoding_csv import as_csv

CUES = [(2.5, 0, "left"), (10.5, 0, "right"), (18.5, 0, "left")]


def noise(*shape):
    return rng().normal(0, 20, shape).round()


def table(path, **columns):
    path.write_text(text_of([columns, *zip(*columns.values(), strict=True)]))
    return path


def stamped(folder, stamps):
    return table(
        folder / "eeg.csv", time=stamps, C3=noise(len(stamps)), C4=noise(2, len(stamps))[1]
    )


@pytest.mark.parametrize(
    ("title", "row"),
    [
        ("TimeStamp,Code", "{0},{2}"),
        ("Latency\tResponse", "{0}\t{2}"),
        ("Type;Latency;Position", "{2};{1};1"),
        ("latency,type,marker_value,timestamp", "{0},{2},7,1600000000.5"),
        ("Event Name,Start Time [ms]", "{2},{3}"),
        ("# time,marker", "{3},{2}"),
        ("Latency Type Position", "{0} {2} 1"),
        ("cue_onset,rt,direction", "{0},0.4,{2}"),
        ("time,event", "00:{0:04.1f},{2}"),
        ("wann,was", "{0},{2}"),
        ("", "{2},{0}"),
        ("", "{1} 0 {2}"),
    ],
)
def test_an_event_table_is_known_by_its_titles(tmp_path, title, row):
    rows = (row.format(at, round(250 * at) + 1, label, round(1e3 * at)) for at, _, label in CUES)
    (marks := tmp_path / "marks.csv").write_text("\n".join([title, *rows]))
    got, said = read(stamped(tmp_path, np.arange(5000) / 250), labels=marks)
    assert_events(got.events, CUES)
    assert said == ""


@pytest.mark.parametrize("name", ["ends.csv", "audacity.txt", "a.xlsx", "a.mat", "a.npy"])
def test_an_event_table_in_any_format(tmp_path, name):
    columns = {"start": [2.5, 10.5, 30], "end": [6.5, 14.5, 32], "type": [1, 2, 1]}
    table(tmp_path / "ends.csv", **columns)
    np.savetxt(tmp_path / "audacity.txt", rows := np.transpose([*columns.values()]), "%g", "\t")
    pd.DataFrame(columns).to_excel(tmp_path / "a.xlsx", index=False)
    savemat(tmp_path / "a.mat", columns)
    np.save(tmp_path / "a.npy", rows)
    got, _ = read(stamped(tmp_path, np.arange(10_000) / 250), labels=tmp_path / name)
    assert_events(got.events, [(2.5, 4, "1"), (10.5, 4, "2"), (30, 2, "1")])


def test_bare_labels_may_be_words_that_are_titles_too(tmp_path):
    (tmp_path / "y.txt").write_text("task\nstart\ntask\nstart\n")
    got, _ = read(written(tmp_path, "a.fif", example()), labels=tmp_path / "y.txt")
    assert [event.label for event in got.events] == ["task", "start"] * 2


def test_labels_are_not_taken_for_a_signal_that_is_pickled(tmp_path):
    np.savez(tmp_path / "a.npz", data=cell([[1.0], [1.0, 2.0]]), y=[1, 2, 1], fs=250)
    with pytest.raises(ValueError, match="Pickled arrays are not read"):
        read(tmp_path / "a.npz")


@pytest.mark.parametrize("form", ["seconds", "milliseconds", "dates", "times of day"])
def test_markers_are_on_the_clock_of_the_eeg(tmp_path, form):
    def spelled(seconds):
        dates = np.datetime64("2024-03-01T10:15:00") + np.multiply(1e3, seconds).astype("m8[ms]")
        texts = {"dates": dates, "times of day": [str(own)[11:] for own in dates]}
        return texts.get(form, np.add(5, seconds) if form == "seconds" else dates.astype(int))

    at, _, labels = zip(*CUES, strict=True)
    marks = table(tmp_path / "marks.csv", timestamp=spelled(at), code=labels)
    got, said = read(stamped(tmp_path, spelled(np.arange(10_000) / 250)), labels=marks)
    assert_events(got.events, CUES)
    assert said == ""


def test_an_unclear_clock_is_named_and_a_foreign_one_refused(tmp_path):
    eeg, marks = stamped(tmp_path, 5 + np.arange(10_000) / 250), tmp_path / "marks.csv"
    got, said = read(eeg, labels=table(marks, onset=[7, 12.5], type="ab"))
    assert [event.onset for event in got.events] == [7, 12.5]
    assert "from the first sample" in said
    with pytest.raises(ValueError, match=r"1600000000 to 1600000005\.5, lie outside its 40 s"):
        read(eeg, labels=table(marks, time=[1.6e9, 1.6e9 + 5.5], type="ab"))


def amplifier(name="amp", rate=100):
    return name, "EEG", rate, 100 + np.arange(3000) / 100, noise(3000, 2), ["C3", "C4"], "uV"


def test_xdf_streams_without_a_rate_or_with_one_name(tmp_path):
    cues = "cues", "Markers", 100, [102, 107, 112], [[1, 5], [1, 6], [2, 7]], ["code", "key"], ""
    (path := tmp_path / "a.xdf").write_bytes(xdf_bytes(amplifier(rate=0), cues))
    got, said = read(path)
    assert (got.sfreq, got.data.shape) == (100, (2, 3000))
    assert_events(got.events, [(2, 0, "1"), (7, 0, "1"), (12, 0, "2")])
    assert "not cues.key; choose with --labels" in said
    assert [event.label for event in read(path, labels="cues.key")[0].events] == ["5", "6", "7"]
    path.write_bytes(xdf_bytes(amplifier(), amplifier()))
    with pytest.raises(ValueError, match=r"\[amp\{1\}, amp\{2\}\]"):
        read(path, signal="amp")


@pytest.mark.parametrize("kind", ["csv", "npz"])
def test_a_second_marker_channel_is_named(tmp_path, kind):
    codes = example().codes
    columns = {"trigger": np.minimum(codes, 1), "marker": codes}
    np.savez(tmp_path / "a.npz", data=noise(2, 1000), **columns)
    table(tmp_path / "a.csv", C3=noise(1000), **columns)
    assert (
        "took trigger for the events, and not marker" in read(tmp_path / f"a.{kind}", sfreq=100)[1]
    )
    assert_events(
        read(tmp_path / f"a.{kind}", sfreq=100, labels="marker")[0].events, example().events
    )


def test_a_marker_channel_that_mne_calls_misc_gives_events():
    info = mne.create_info(["C3", "Marker"], 100, ["eeg", "misc"])
    raw = mne.io.RawArray([1e-6 * noise(1000), example().codes], info, verbose="error")
    assert_events(bcimi.Recording.from_mne(raw).events, example().events)


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_edf_labels_in_any_encoding(tmp_path, paused, encoding):
    label = "\u0153il \u00e9"
    content = edf_bytes([("C3", "uV", noise(300))], [0, 1, 2 + paused], [(0.5, 0, "x" * 9)])
    (tmp_path / "a.edf").write_bytes(content.replace(b"x" * 9, label.encode(encoding).ljust(9)))
    assert [event.label for event in read(tmp_path / "a.edf")[0].events] == [label]


def test_a_name_that_an_earlier_release_showed_still_chooses_its_event(tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes([("C3", "uV", noise(200))], [0, 1], [(1, 0, "2.0")]))
    for name in "2", "2.0", 2:
        assert len(read(tmp_path / "a.edf", events={name: "go"})[0].events) == 1


def test_biosemis_status_bit_is_a_seam_that_parts_a_held_code(tmp_path):
    import edfio

    status = np.full(1000, 1 << 20)
    status[:20] += 1 << 16
    status[500:520] += 1 << 16
    status[450:550] += 3
    scale = {"physical_range": (-(2**23), 2**23 - 1), "physical_dimension": "uV"}
    signals = {"C3": noise(1000), "Status": status}.items()
    edfio.Bdf([edfio.BdfSignal(x, 100, label=n, **scale) for n, x in signals]).write(
        tmp_path / "a.edf"
    )
    got, _ = read(tmp_path / "a.edf")
    assert_allclose(got.data[0], noise(1000))
    assert got.bad == ((5, 0),)
    assert_events(got.events, [(4.5, 0.5, "3"), (5, 0.5, "3")])


def test_bci2000_states_of_time(tmp_path):
    states = ["SourceTime 16 0 0 0", "StimulusCode 7 0 2 0", "StimulusBegin 1 0 2 7"]
    rest = "\r\n".join(["", *states, "Source int SamplingRate= 100", "", ""])
    first = "HeaderLen= {:5} SourceCh= 1 StatevectorLen= 3"
    records, k = np.zeros(1000, [("x", "<i2"), ("time", "<u2"), ("code", "u1")]), np.arange(1000)
    records["x"], records["time"] = (
        noise(1000),
        (60_000 + k // 10 * 100 + 4000 * (k >= 700)) % 65536,
    )
    records["code"][200:400], records["code"][[200, 300]] = 1, 129
    header = (first.format(len(first.format(0) + rest)) + rest).encode()
    (tmp_path / "a.dat").write_bytes(header + records.tobytes())
    got, _ = read(tmp_path / "a.dat")
    assert got.bad == ((7, 0),)
    assert_events(got.events, [(2, 1, "1"), (3, 1, "1")])


@pytest.mark.parametrize(("name", "lost"), [("EEG.Interpolated", 1), ("Validation Indicator", 0)])
def test_samples_that_a_device_flags_are_lost(tmp_path, name, lost):
    flags = np.where(np.arange(1000) // 30 == 4, lost, 1 - lost)
    got, said = read(table(tmp_path / "a.csv", C3=noise(1000), **{name: flags}), sfreq=100)
    assert np.flatnonzero(np.isnan(got.data[0])).tolist() == list(range(120, 150))
    assert "marks 30 samples as lost" in said


@pytest.mark.parametrize("samples", [900, 20_000])
def test_channels_in_rows(tmp_path, samples):
    np.savetxt(path := tmp_path / "a.csv", x := noise(8, samples), "%.1f", ",")
    got, said = read(path, sfreq=250)
    assert_array_equal(got.data, x)
    assert "transposed" in said
    assert read(path, sfreq=250, axes="channels,times")[1] == ""


def test_a_short_table_with_many_named_channels_is_not_turned(tmp_path):
    names = [f"A{k}" for k in range(1, 65)]
    got, said = read(
        table(tmp_path / "a.csv", **dict(zip(names, noise(64, 15), strict=True))), sfreq=250
    )
    assert got.data.shape == (64, 15)
    assert "only 15 samples" in said


@pytest.mark.parametrize("period", [0.0501, 0.1, 0.5])
def test_a_slow_log_is_not_taken_for_kilohertz_unsaid(tmp_path, period):
    assert "this is no raw EEG" in read(stamped(tmp_path, 9000 + period * np.arange(600)))[1]


@pytest.mark.parametrize(("sfreq", "mains"), [(250, 50), (128, 60), (1000, 50.2)])
def test_the_unit_is_judged_without_the_hum(tmp_path, sfreq, mains):
    x = -4e5 + 9000 * np.sin(2 * np.pi * mains * np.arange(3000) / sfreq) + noise(2, 3000)
    for stored in x, 1e-6 * x:
        np.save(tmp_path / "a.npy", stored)
        got, said = read(tmp_path / "a.npy", sfreq=sfreq)
        assert_allclose(got.data, x)
        assert "unit" not in said


def test_each_channel_keeps_its_unit(tmp_path):
    signals = [("C3", "uv", x := noise(200)), ("C3", "MV", x), ("C4", "uV", x), ("C4", "V", x[:50])]
    (tmp_path / "a.edf").write_bytes(edf_bytes(signals, [0, 1]))
    assert_allclose(read(tmp_path / "a.edf")[0].data, [x, 1e3 * x, x])
    rows = [("time", "C3", "C4"), ("s", "uV", "mV"), *zip(np.arange(200) / 100, x, x, strict=True)]
    (tmp_path / "a.csv").write_text(text_of(rows))
    assert_allclose(read(tmp_path / "a.csv")[0].data, [x, 1e3 * x])
    header = written(tmp_path, "a.vhdr", example())
    header.write_text(header.read_text("utf-8").replace("\u00b5V", "microvolts"))
    assert_allclose(read(header)[0].data, example().data, atol=1e-3)


@pytest.mark.parametrize(
    "note", ["fs_hz=250", "Sampling rate (kHz): 0.25", "sample_rate_in_Hz,250"]
)
def test_a_rate_whose_name_carries_its_unit(tmp_path, note):
    (tmp_path / "a.csv").write_text(f"# {note}\nC3,C4\n" + text_of(noise(300, 2)))
    assert read(tmp_path / "a.csv")[0].sfreq == 250


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("signal", [None, "data"])
def test_a_cell_of_trials(tmp_path, turned, signal):
    trials, cells = [noise(4, 500 + 100 * k) + k for k in range(4)], cell([None] * 4)
    for k, trial in enumerate(trials):
        cells[k] = trial.T if turned else trial
    savemat(tmp_path / "a.mat", {"data": cells, "labels": [1, 2, 2, 1], "fs": 100})
    got, _ = read(tmp_path / "a.mat", signal=signal)
    assert_array_equal(got.data, np.hstack(trials))
    assert_events(got.events, [(0, 5, "1"), (5, 6, "2"), (11, 7, "2"), (18, 8, "1")])
    assert [at for at, _ in got.bad] == [5, 11, 18]


@pytest.mark.parametrize("channels", [8, 16])
def test_an_openbci_card(tmp_path, channels):
    counts = (50 * noise(600, channels)).astype(int)
    rows = [",".join(f"{value % 2**24:06X}" for value in row) for row in counts]
    lines = [
        f"{k % 400 % 256:02X},{row}" + ",0010,FFE0,1F00" * (k % 10 == 0)
        for k, row in enumerate(rows)
    ]
    lines[400:400] = "%STOP AT", "00001F40", "%START AT", "00002710"
    del lines[100]
    (path := tmp_path / "OBCI_01.TXT").write_text(
        text := "\n".join(["%START AT", "000003E8", *lines, ""])
    )
    got, said = read(path)
    expected = np.where(np.arange(600) == 100, np.nan, 0.02235174 * counts.T)
    assert_allclose(got.data, expected, 1e-6)
    assert (got.sfreq, got.bad, "250 Hz was taken" in said) == (250, ((1.6, 0),), True)
    path.write_text(f"{text}\n%SamplingFreq:\n003E8\n\0\0{text}")
    assert repr(read(path)[0]).startswith(f"<Recording: {channels} channels, 1000 Hz, 0.6 s")


def test_decimal_counts_of_six_digits_are_not_hexadecimal(tmp_path):
    counts = 300_000 + noise(300, 8).astype(int)
    (tmp_path / "a.txt").write_text(text_of([k % 256, *row] for k, row in enumerate(counts)))
    assert_array_equal(read(tmp_path / "a.txt", sfreq=250)[0].data, counts.T)


def test_a_brainvision_header_that_names_other_files_says_so(tmp_path):
    old = written(tmp_path, "a.vhdr", example())
    for suffix in ".vhdr", ".eeg":
        (tmp_path / f"b{suffix}").write_bytes(old.with_suffix(suffix).read_bytes())
    assert "has DataFile=a.eeg, so b.eeg was not read" in read(tmp_path / "b.vhdr")[1]
    old.with_suffix(".vmrk").unlink()
    assert "MarkerFile=a.vmrk is missing" in read(old)[1]
    old.with_suffix(".eeg").unlink()
    with pytest.raises(ValueError, match=r"DataFile=a\.eeg is missing"):
        read(old)


@pytest.mark.parametrize("form", ["EEG {}-CPz", "{}-A1", "{}:M2"])
def test_names_with_a_reference(form):
    run = bcimi.simulate(ch_names=EIGHT[:7])
    named = bcimi.Recording(run.data, 160, map(form.format, run.ch_names), events=run.events)
    for decoder in bcimi.SelfPacedDecoder(channels="sensorimotor"), bcimi.EntropySwitch():
        expected = decoder.fit(run).decode(run).control
        assert_allclose(decoder.fit(named).decode(run).control, expected)


def test_another_derivation_is_not_the_same_channel():
    assert match_channels(["C3-A2", "C4"], ["C3-A1", "C3-A2", "C4-A1"], "it") == [1, 2]
    for wanted, available in ("C3-Cz", "C3-Pz"), ("C3", "C3-P3"):
        with pytest.raises(ValueError, match="lacks channel"):
            match_channels([wanted], [available], "it")
    with pytest.raises(ValueError, match="could be any of"):
        match_channels(["C3"], ["C3-A1", "C3-A2"], "it")


@pytest.mark.parametrize("name", ["a.edf", "a.gdf", "a.vhdr", "a.dat"])
def test_a_file_past_the_limit_is_refused_before_it_is_read(tmp_path, name):
    read(path := written(tmp_path, name, example()))
    with path.with_suffix(path.suffix.replace("vhdr", "eeg")).open("r+b") as file:
        if name in ("a.edf", "a.gdf"):
            file.seek(236)
            file.write(b"9000000 " if name == "a.edf" else struct.pack("<q", 9_000_000))
        file.truncate(6 << 30)  # which takes no room
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="over the limit of 1,073,741,824"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("make", [bcimi.CuedDecoder, bcimi.CuedDecoder.as_published])
def test_too_many_cued_classes_are_refused(make):
    with pytest.raises(ValueError, match="17 classes, over the limit of 16"):
        make(100, cue=1).fit(noise(85, 2, 300), np.arange(85) % 17)


def test_a_label_with_a_line_end_stays_in_its_cell():
    rows = [["a\r=1+1", "b\nc", "d"], ["1", "2", "3"]]
    assert list(csv.reader(io.StringIO(text := as_csv(rows), newline=""))) == rows
    assert text.endswith("d\n1,2,3\n")
