"""A starter learns from marks in the engine as it does from labels in Python."""

import ctypes
import subprocess

import numpy as np
import pytest
from c_decoder import CDecoder
from numpy.testing import assert_allclose, assert_array_equal
from support import altered, compiled_example, run

import bcimi
from bcimi.parts.prior_readout import PriorReadout

HEADSET = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]


def person(seed, names=HEADSET, **options):
    return bcimi.simulate(ch_names=names, random_state=seed, **{"erd": 0.7} | options)


def saved(decoder, path):
    bcimi.save(decoder, path)
    return path


def readout_of(decoder):
    return next(part for part in decoder.parts_ if isinstance(part, PriorReadout))


def features(decoder, one):
    data = decoder._prepared(one)
    for part in decoder.parts_[: decoder.parts_.index(readout_of(decoder))]:
        data = part._transform(data)
    return data


@pytest.fixture(scope="module")
def anyone(tmp_path_factory):
    path = tmp_path_factory.mktemp("starter") / "anyone.bcimi"
    return saved(bcimi.starter(channels=HEADSET, sfreq=160), path)


@pytest.fixture(scope="module")
def learn(tmp_path_factory):
    """Run the example on a minute without labels, and then on the runs."""
    folder = tmp_path_factory.mktemp("learn")
    program = compiled_example("learn", folder)

    def call(starter, runs):
        start, lines = 60, []
        for one in runs:
            for onset, duration, label in [(0, 0, "rest"), *one.events]:
                lines += [f"{start + onset} {label}", f"{start + onset + duration} rest"]
            start += one.duration
        (folder / "marks").write_text("\n".join(lines))
        x = np.hstack([runs[0].crop(0, 60).data, *(one.data for one in runs)])
        x.T.astype(np.float32).tofile(folder / "samples")
        run(program, starter, folder / "samples", folder / "marks", folder / "out.bcimi")
        return bcimi.load(folder / "out.bcimi")

    call.program, call.folder = program, folder
    return call


@pytest.mark.filterwarnings("ignore::bcimi.engine.health.InvalidOutputWarning")
def test_the_example_scores_as_python_does_on_real_people(learn, physionet, tmp_path):
    scores = []
    for subject in sorted({*range(1, 15)} - {5}):
        *training, test = (one.pick(HEADSET) for one in physionet(subject, (4, 8, 12)))
        prior = bcimi.Prior.load().without(f"S{subject:03}")
        start = bcimi.starter(channels=HEADSET, sfreq=160, prior=prior)
        in_c = learn(saved(start, tmp_path / "start"), training)
        own = bcimi.starter(training[0].crop(0, 60), prior=prior)
        scores.append([own.score(test), in_c.score(test), own.partial_fit(training).score(test)])
    before, in_c, in_python = np.mean(scores, axis=0)
    assert in_c > before + 0.04
    assert in_c > in_python - 0.02


@pytest.mark.parametrize("gain", [0.2, 1, 8])
def test_it_learns_tasks_that_the_prior_has_backwards_at_any_gain(learn, anyone, gain):
    swap = {"left": "right", "right": "left"}
    *training, test = (
        altered(one, data=gain * one.data, events=[(t, d, swap[c]) for t, d, c in one.events])
        for one in map(person, (1, 2, 3))
    )
    in_python = bcimi.starter(training[0].crop(0, 60)).partial_fit(training)
    in_c = learn(anyone, training)
    assert in_c.score(test) > max(in_python.score(test) - 0.02, 0.85)
    assert in_c.decode(test).valid.mean() > 0.9
    assert in_c.partial_fit(training[0]).score(test) > 0.85


@pytest.mark.parametrize(
    ("names", "classes"),
    [(["C3", "Cz", "C4"], ["left", "right"]), (HEADSET, ["left", "right"]), (HEADSET, ["left"])],
)
def test_an_update_is_pythons_regression(tmp_path, names, classes):
    """Twice, so that the second starts from what the first has stored."""
    rest = person(0, names, duration=60, classes=())
    decoder = bcimi.starter(rest, classes=classes, reject=False)
    for seed in (1, 2):
        engine = CDecoder(saved(decoder, tmp_path / "m"))
        one = person(seed, names, classes=classes)
        engine.process_marked(one)
        engine("update")
        data = features(decoder, one)
        before, decoder = readout_of(decoder), bcimi.load(engine.save(tmp_path / "new"))
        pair, memories = before._pooled(data.changed(same_session=False))
        weights, _, stored = readout_of(decoder)._kept()
        assert_allclose(weights, pair.sum(axis=0)[:, :-1], atol=1e-9)
        for got, expected in zip(stored, memories, strict=True):
            for name in ("centre", "effects", "counts"):
                assert_allclose(getattr(got, name), getattr(expected, name), atol=1e-6)
            scatter, wanted = (own.directions.T @ own.directions for own in (got, expected))
            if len(wanted) <= len(got.directions):
                assert_allclose(scatter, wanted, atol=1e-5)
            assert np.trace(scatter) == pytest.approx(np.trace(wanted), rel=0.05)


def test_an_update_keeps_the_scores_at_rest_as_the_threshold_expects_them(learn, anyone):
    decoder = learn(anyone, [person(1), person(2)])
    resting, stage = person(3, duration=600, classes=()), decoder._model.stage("features")
    scores = readout_of(decoder)._transform(features(decoder, resting)).table
    assert_allclose(scores.std(axis=0)[[1, 0]], stage["spreads"], rtol=0.2)
    assert abs(scores[:, 1].mean() - stage["resting"]) < 0.5 * stage["spreads"][0]
    said = decoder.decode(test := person(4), adapt=True).events
    assert bcimi.metrics.score_events(test.events, said, test.duration).hits > len(test.events) / 2


def test_only_an_update_changes_the_weights_and_a_reset_undoes_it(anyone):
    marked, plain, one = CDecoder(anyone), CDecoder(anyone), person(1)
    assert_array_equal(marked.process_marked(one), first := plain.process(one.data))
    marked("update")
    assert not np.array_equal(marked.process(one.data), plain.process(one.data))
    marked("reset")
    assert_array_equal(marked.process(one.data), first)
    with pytest.raises(ValueError, match="no valid window has been marked"):
        marked("update")


def test_marks_keep_their_time_through_resampling(anyone, tmp_path):
    counts = []
    for rate in (160, 500):
        engine = CDecoder(anyone)
        engine("set_input", ctypes.c_double(rate), None, ctypes.c_size_t(0))
        x = np.random.default_rng(0).normal(0, 10, (len(HEADSET), 3 * rate))
        for label in (-1, 1, 0, -1):
            engine("mark", label)
            engine.process(x[:, : rate * (2 if label == 1 else 3)])
        engine("update")
        counts.append(readout_of(bcimi.load(engine.save(tmp_path / "m")))._kept()[2][0].counts)
    # Seven windows are known. The rest in them falls from all to none by quarters.
    assert_allclose(counts, [8 + np.array([2.5, 4.5])] * 2, atol=0.02)


def test_marks_take_the_place_of_a_calibrated_decoders_guesses(tmp_path):
    """A long task would pass for drift."""
    decoder = bcimi.SelfPacedDecoder().fit(weak := [person(k, erd=0.3) for k in (1, 2)])
    spans = [weak[0].crop(t, t + d).data for t, d, label in weak[0].events if label == "left"]
    shifts = []
    for label in (-1, 0):
        engine = CDecoder(saved(decoder, tmp_path / "m"))
        engine("adapt", 1)
        engine("mark", label)
        engine.process(np.hstack(spans))
        model = bcimi.load(engine.save(tmp_path / "new"))._model
        shifts.append(np.linalg.norm(model.stage("aligned")["learned"] - np.eye(len(HEADSET))))
    assert shifts[1] < shifts[0]
    with pytest.raises(ValueError, match="only a starter's weights learn"):
        engine("update")


def test_wrong_marks_are_refused(anyone, decoders, learn, tmp_path):
    for label in (-2, 3):
        with pytest.raises(ValueError, match="index of a class"):
            CDecoder(anyone)("mark", label)
    with pytest.raises(ValueError, match="no classes"):
        CDecoder(saved(decoders["cursor"], tmp_path / "m"))("mark", 0)
    person(1).data.T.astype(np.float32).tofile(tmp_path / "x")
    for marks, why in ("1 up", "up: is none"), ("1 rest\nleft 9", "not a time"), ("", "no valid"):
        (tmp_path / "marks").write_text(marks)
        command = [learn.program, anyone, *(tmp_path / name for name in ("x", "marks", "out"))]
        assert why in subprocess.run(command, capture_output=True, text=True).stderr
    assert not (tmp_path / "out").exists()


def test_the_command_writes_a_starter_without_a_recording(cli, refused, tmp_path):
    command = "calibrate", "--starter", "--out", tmp_path / "m"
    status, out, _ = cli(*command, "--channels", "Fz,C3,Cz,C4,Oz", "--sfreq", 250, "--one-command")
    decoder = bcimi.load(tmp_path / "m")
    assert (status, decoder.ch_names_, decoder.sfreq_) == (0, ["C3", "Cz", "C4"], 250)
    assert "must adapt" in out
    assert list(decoder.classes_) == ["rest", "task"]
    assert "--channels and --sfreq" in refused(*command, "--sfreq", 250)
    assert "motor cortex" in refused(*command, "--channels", "Fp1,Fp2,C3", "--sfreq", 250)
    assert "at least 100" in refused(*command, "--channels", "C3,C4", "--sfreq", 60)
    assert "FILE" in refused("calibrate", "--out", tmp_path / "m")
    with pytest.raises(ValueError, match="its own rate"):
        bcimi.starter(person(1), sfreq=160)
