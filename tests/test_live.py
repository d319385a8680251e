import sys

from support import in_loopback_only

import bcimi


def test_a_physionet_run_over_lsl_gives_the_offline_output(data, physionet, tmp_path):
    decoder = bcimi.SelfPacedDecoder.as_published(channels=["C4", "Cz", "C3"], dwell=1)
    bcimi.save(decoder.fit(physionet(1, (8, 12))), tmp_path / "m")
    in_loopback_only("live.py", tmp_path / "m", data / "physionet" / "S001R04.edf")


def test_markers_start_a_cued_decoders_trials(runs, files, tmp_path):
    run = runs[0].pick(["C3", "C4"])
    decoder = bcimi.CuedDecoder(160, cue=1).fit(*run.trials(-1, 3), ch_names=run.ch_names)
    bcimi.save(decoder, tmp_path / "m")
    in_loopback_only("live.py", tmp_path / "m", files[1])


def test_a_missing_extra_says_what_to_install(refused, files, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert "pip install pylsl" in refused("replay", files[0])
