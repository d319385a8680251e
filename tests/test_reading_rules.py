"""Each rule of reading, through every reader to which it applies."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import in_loopback_only, rng
from writers import WRITERS, assert_events, example, raw, read, text_of, written, xdf_bytes

import bcimi
from bcimi._names import not_eeg, parse_renaming, why_left_out
from bcimi.recording.units import microvolts_in

every_format = pytest.mark.parametrize("name", WRITERS)
EEG = ["C3", "Cz", "C4"]


@every_format
def test_a_clean_file_is_read_without_a_word(tmp_path, name):
    assert read(written(tmp_path, name, example()))[1] == ""


@every_format
def test_codes_are_never_eeg_but_a_saved_model_keeps_its_channels(tmp_path, name):
    truth = example([*EEG, "EMGleft", "Pz", "CP3"], seconds=20)
    truth.data[4] = 7 * truth.codes
    path = written(tmp_path, name, truth)
    assert read(path)[0].ch_names == [*EEG, "CP3"]
    assert read(path, channels=["EMGleft", "C3"])[0].ch_names == ["EMGleft", "C3"]
    whole = bcimi.Recording(truth.data, 100, truth.names)
    decoder = bcimi.EntropySwitch(channels=["C3", "EMGleft"]).fit(whole)
    got, expected = (decoder.decode(run.crop(3, 18)).control for run in (read(path)[0], whole))
    assert_allclose(got, expected, atol=1e-4)


def test_mne_objects_follow_the_same_rules():
    truth = example([*EEG, "EMGleft", "Pz"])
    truth.data[4] = 7 * truth.codes
    epochs = mne.make_fixed_length_epochs(raw(truth), 1, preload=True, verbose="error")
    assert bcimi.Recording.from_mne(raw(truth)).ch_names == EEG
    assert bcimi.Recording.from_mne(epochs).ch_names == EEG
    assert bcimi.CSP().fit(epochs, [0, 1] * 5).ch_names_ == EEG


def test_a_models_numbered_channels_are_found_in_a_file_that_now_has_names(tmp_path):
    got = read(written(tmp_path, "a.npz", example()))[0]
    assert_array_equal(got.pick(["ch3", "ch1"]).data, got.data[[2, 0]])


def test_names():
    electrodes = [
        "CFC3",
        "OPO1",
        "D12",
        "Fp1-A1",
        "EEG-7",
        "T3",
        "FCC5h",
        "M1",
        "TP9",
        "Iz",
        "RAW_AF7",
    ]
    assert why_left_out(electrodes, [""] * 11) == [""] * 11
    assert why_left_out(["EXG Channel 0", "EXG Channel 1", "Not Used"], [""] * 3)[:2] == ["", ""]
    for name in (
        "Not Used",
        "HEOG",
        "vEOGl",
        "EKG2",
        "STI 014",
        "MARKER",
        "CQ_AF3",
        "Acc_X",
        "TRIG",
    ):
        assert not_eeg(name), name


@every_format
def test_the_unit_can_be_overruled_and_a_wrong_one_warns(tmp_path, name):
    path = written(tmp_path, name, example())
    (small, _), (large, said) = (read(path, unit=unit) for unit in ("uV", "V"))
    assert_allclose(large.data, 1e6 * small.data)
    stored_volts = name in ("a.fif", "a.xdf")
    assert "--unit" in (read(path, unit="uV")[1] if stored_volts else said)
    assert_allclose(
        (large if stored_volts else small).data.std(), 30e3 if "easy" in name else 30, 0.1
    )


@pytest.mark.parametrize(
    "text", ["uV", "uv", "µV", "μV", "microvolts", "Micro Volt", "-6", "1e-6", "[muV]"]
)
def test_spellings_of_a_microvolt(text):
    assert microvolts_in(text) == 1


@every_format
def test_frequent_clipping_is_named(tmp_path, name):
    truth = example()
    truth.data[[0, 2], ::5] = -1000
    assert "C3, C4 often clip" in read(written(tmp_path, name, truth))[1]


@every_format
def test_every_option_takes_effect_or_is_refused(tmp_path, name):
    path = written(tmp_path, name, example())
    for option, value in {
        "signal": "other",
        "axes": "a,b",
        "cue": 1,
        "sfreq": 128,
        "labels": "no.txt",
    }.items():
        try:
            got = read(path, **{option: value})[0]
        except ValueError as error:
            got = str(error)
        assert got.sfreq == 128 if not isinstance(got, str) else f"--{option}" in got, option


@every_format
@pytest.mark.parametrize("form", ["labels", "table", "positions"])
def test_a_label_file_gives_the_events(tmp_path, name, form):
    truth, classes = example(), ["b", "a", "a", "c"]
    expected = [(onset, 0.5, own) for (onset, *_), own in zip(truth.events, classes, strict=True)]
    rows = {
        "labels": [["class"], *zip(classes)],
        "table": [("onset", "duration", "label"), *expected],
        "positions": [(at + 1, own) for (at, _), own in zip(truth.cues, classes, strict=True)],
    }
    (tmp_path / "y.txt").write_text(text_of(rows[form]))
    got = read(written(tmp_path, name, truth), labels=tmp_path / "y.txt", duration=0.5)[0]
    assert_events([event for event in got.events if event.label != "start"], expected)


@every_format
def test_events_outside_twice_or_clashing_are_handled(tmp_path, name):
    rows = [(-3, 1, "a"), (1, 0, "a"), (1.004, 2, "a"), (5, 1, "a"), (5, 1, "b"), (99, 1, "b")]
    (tmp_path / "y.tsv").write_text(text_of([("onset", "duration", "value"), *rows], "\t"))
    got, said = read(
        written(tmp_path, name, example()), labels=tmp_path / "y.tsv", events=["a", "b"]
    )
    assert_events(got.events, rows[2:5])
    for words in ("before the start", "past the end", "two classes on one sample"):
        assert words in said


def stamped(tmp_path, kind, stamps, stated=None, cues=()):
    """A file whose first channel is each sample's number."""
    x = np.vstack([np.arange(len(stamps)), rng().normal(0, 20, len(stamps))])
    if kind == "xdf":
        streams = [("amp", "EEG", stated, stamps, x.T, ["C3", "C4"], "microvolts")]
        streams += [("cues", "stim", 0, cues, [1.0] * len(cues), ["code"], "")] * bool(len(cues))
        (tmp_path / "a.xdf").write_bytes(xdf_bytes(*streams))
    elif kind == "csv":
        top = f"# Start time: 2024-03-01 10:15:00\n{f'# fs: {stated}' * bool(stated)}\ntime,C3,C4\n"
        (tmp_path / "a.csv").write_text(top + text_of(np.vstack([1.7e9 + stamps, x]).T.tolist()))
    else:
        np.savez(tmp_path / "a.npz", data=x, times=stamps, **{"fs": stated} if stated else {})
    return tmp_path / f"a.{kind}"


@pytest.mark.parametrize("kind", ["xdf", "csv", "npz"])
def test_a_header_that_the_timestamps_contradict_warns_and_sfreq_settles_it(tmp_path, kind):
    path = stamped(tmp_path, kind, np.arange(3000) / 125, 250)
    assert "timestamps show 125 Hz" in read(path)[1]
    got, said = read(path, sfreq=125)
    assert (got.sfreq, got.data.shape[1], "Hz" in said) == (125, 3000, False)


def test_markers_stay_on_their_samples_at_another_rate_than_stated(tmp_path):
    got = read(stamped(tmp_path, "xdf", np.arange(3000) / 240, 250, [1, 12]))[0]
    assert_allclose([250 * event.onset for event in got.events], [240, 2880], atol=0.01)


@pytest.mark.parametrize("kind", ["xdf", "csv"])
@pytest.mark.parametrize("arrival", ["jitter", "bunches", "stall"])
def test_a_dropout_is_found_in_uneven_timestamps(tmp_path, kind, arrival):
    k = np.delete(np.arange(20_000), slice(9000, 9450))
    stamps = {
        "jitter": k + rng().uniform(0, 0.9, len(k)),
        "bunches": k // 10 * 10 + 9 + k % 10 * 1e-3,
        "stall": np.where((k > 3000) & (k < 3100), 3100, k),  # which loses nothing
    }[arrival] / 250
    got, said = read(stamped(tmp_path, kind, stamps, 250, [20, 70]))
    assert np.flatnonzero(np.isnan(got.data[0])).tolist() == list(range(9000, 9450))
    assert "450 samples are missing" in said
    if kind == "xdf":
        assert_allclose([event.onset for event in got.events], [20, 70], atol=0.02)


@pytest.mark.parametrize("kind", ["csv", "npz"])
def test_rates_that_timestamps_cannot_vouch_for(tmp_path, kind):
    kept = np.flatnonzero(rng().random(20_000) > 0.08)
    assert "near 250 Hz" in read(stamped(tmp_path, kind, (kept // 10 + kept % 10 / 99) / 25))[1]
    got = read(stamped(tmp_path, kind, kept / 250))[0]
    assert (got.sfreq, np.isnan(got.data[0]).sum()) == (250, np.ptp(kept) + 1 - len(kept))
    with pytest.raises(ValueError, match="no raw EEG"):
        read(stamped(tmp_path, kind, 1.7e9 * (kind == "npz") + 1.008 * np.arange(600)))


def test_a_live_streams_type_and_unit():
    in_loopback_only("units.py")


def test_a_window_across_a_seam_is_not_valid(decoders):
    run, decoder = bcimi.simulate(ch_names=["Fz", *EEG], blinks=0), decoders["self-paced"]
    broken = bcimi.Recording(run.data, 160, run.ch_names, bad=[(50, 0)])
    lost = decoder.decode(run).valid & ~decoder.decode(broken).valid
    assert decoder.decode(run).times[lost].tolist() == [50.5, 51, 51.5]


def test_event_names_may_hold_commas_and_equals_signs():
    expected = {"mi,2": "left", "a=b": "right", "T0": "T0"}
    for text in ('"mi,2"=left, "a=b" = right,T0', r"mi\,2=left,a\=b=right,T0"):
        assert parse_renaming(text) == expected
    for text in ("a=b=c", "a,,b", "a=", "a,a", ""):
        with pytest.raises(ValueError, match="is not like"):
            parse_renaming(text)


def test_each_refusal_says_what_it_is(refused, files, decoders, tmp_path):
    bcimi.save(decoders["switch"], model := tmp_path / "m.bcimi")
    for name in ("a.ov", "a.xls", "a.xyz", "a.xlsx"):
        (tmp_path / name).write_bytes(b"PK\3\4")
        assert "CSV" in refused("inspect", tmp_path / name)
    assert "is a folder" in refused("inspect", tmp_path)
    assert "wildcard" in refused("inspect", tmp_path / "*.edf")
    assert "swapped" in refused("decode", files[0], model)
    assert "is a model" in refused("evaluate", model)
    assert "--cue" in refused("evaluate", files[0], "--events", "left", "--cue", 1)
