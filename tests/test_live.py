import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import altered, in_loopback_only

import bcimi
from bcimi.live.stamped import StampedTrials


def test_a_physionet_run_over_lsl_gives_the_offline_output(data, physionet, tmp_path):
    decoder = bcimi.SelfPacedDecoder.as_published(channels=["C4", "Cz", "C3"], dwell=1)
    bcimi.save(decoder.fit(physionet(1, (8, 12))), tmp_path / "m")
    in_loopback_only("live.py", tmp_path / "m", data / "physionet" / "S001R04.edf")


def test_markers_start_a_cued_decoders_trials(runs, files, tmp_path):
    run = runs[0].pick(["C3", "C4"])
    decoder = bcimi.CuedDecoder(160, cue=1).fit(*run.trials(-1, 3), ch_names=run.ch_names)
    bcimi.save(decoder, tmp_path / "m")
    in_loopback_only("live.py", tmp_path / "m", files[1])


def test_a_channel_that_the_stream_lacks_is_predicted_on_request(decoders, tmp_path):
    bcimi.save(decoders["self-paced"], tmp_path / "m")
    run = bcimi.simulate(duration=60, ch_names=["C3", "Cz", "C4"], erd=0.8, blinks=0)
    run.to_mne().save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    in_loopback_only("live.py", tmp_path / "m", tmp_path / "a_raw.fif")


def decode_with_cues(decoder, run, cues, lag):
    """Feed half a second at a time, with each cue `lag` seconds after its sample."""
    stream, rows = StampedTrials(decoder.stream()), []
    for start in range(0, run.data.shape[1], 80):
        stamps = (start + np.arange(80)) / 160
        stream.add_cues(c for c in cues if start / 160 <= max(c + lag, 0) < (start + 80) / 160)
        rows += [out.control for out, _ in stream.process(run.data[:, start : start + 80], stamps)]
    return rows


@pytest.mark.parametrize("lag", [-2, 0, 20])
def test_cues_may_come_early_or_late(decoders, runs, lag):
    decoder = decoders["cued"]
    run = runs[0].pick(["Fz", "C3", "Cz", "C4"])
    run = altered(run, events=[event for event in run.events if event.onset < 90])
    X, _ = run.trials(-1, (decoder.best_sample_ + 1) / 160 - 1)
    rows = decode_with_cues(decoder, run, [event.onset for event in run.events], lag)
    assert_allclose(np.concatenate(rows), decoder.decision_course(X).ravel(), atol=1e-9)


@pytest.mark.parametrize(("cue", "lag"), [(0.5, 0), (10, 60)])
def test_a_cue_without_its_eeg_is_skipped_with_a_warning(decoders, runs, cue, lag):
    with pytest.warns(UserWarning, match="skipped"):
        assert (
            decode_with_cues(decoders["cued"], runs[0].pick(["Fz", "C3", "Cz", "C4"]), [cue], lag)
            == []
        )


def test_a_missing_extra_says_what_to_install(refused, files, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    for name in ("lsl", "replay"):
        monkeypatch.delitem(sys.modules, f"bcimi.live.{name}", raising=False)
    assert "pip install pylsl" in refused("replay", files[0])


@pytest.mark.parametrize("script", ["board_quirks.py", "lsl_quirks.py"])
def test_what_real_devices_do(script, tmp_path):
    in_loopback_only(script, tmp_path)
