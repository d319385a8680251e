"""What a paper needs of one evaluation: its tables, figures, text, and honest levels of chance."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from sklearn import metrics as outside
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from support import EIGHT, altered
from test_study import Spy

import bcimi
from bcimi import metrics
from bcimi.report import display, drawing

CSP_LDA = make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())


def person(count=3, **options):
    settings = {"ch_names": [*EIGHT, "Oz"], "sfreq": 100} | options
    return [bcimi.simulate(**settings, random_state=k) for k in range(count)]


def renamed(run, names):
    return altered(run, events=[(*e[:2], names[e.label == "right"]) for e in run.events])


@pytest.fixture(autouse=True)
def _closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def cued():
    return bcimi.evaluate(bcimi.CuedDecoder(100, cue=1), person(classes=["left", "right", "feet"]))


@pytest.fixture(scope="module")
def control():
    return bcimi.evaluate(bcimi.SelfPacedDecoder(), person(erd=0.7), baselines=False)


def test_the_confusion_and_its_scores_are_scikit_learns(cued):
    outs = [out for fold in cued.folds for out in fold.outputs]
    true, said = [out.label for out in outs], [out.decoding.events[0].label for out in outs]
    assert np.array_equal(cued.confusion, outside.confusion_matrix(true, said))
    assert cued.confusion.index.tolist() == cued.confusion.columns.tolist() == cued.classes
    theirs = outside.precision_recall_fscore_support(true, said)
    assert np.allclose(cued.class_scores[["precision", "recall", "f1", "count"]].T, theirs)
    assert 0.1 < cued.kappa_chance.limit < cued.kappa
    assert 60 / 11 < cued.transfer_bits_per_minute / cued.transfer_bits < 60 / 7


def test_a_continuous_decoders_confusion_counts_its_windows(control):
    assert control.confusion.sum(axis=1).to_dict() == control.windows
    assert control.class_scores.recall.min() > 0.6
    assert 0.5 < control.transfer_bits < np.log2(3)
    switch = bcimi.evaluate(bcimi.EntropySwitch(), person(erd=0.8), baselines=False)
    assert switch.confusion.shape == (2, 2)


@pytest.mark.parametrize(("tmin", "tmax"), [(0.5, 2.5), (-0.5, 1), (None, 2), (1, None)])
def test_tmin_and_tmax_cut_the_trials(tmin, tmax):
    runs, Spy.seen = person(2), []
    result = bcimi.evaluate(Spy(), runs, tmin=tmin, tmax=tmax, band=None)
    assert np.array_equal(Spy.seen[0], runs[1].trials(tmin or 0, tmax or 4)[0])
    assert result.decision_time == pytest.approx((tmax or 4) - 0.01)
    ours = bcimi.evaluate(bcimi.CuedDecoder(100, cue=1), runs, tmin=tmin, tmax=tmax)
    assert ours.courses.times[[0, -1]] == pytest.approx([tmin or -1, tmax or 4], abs=0.05)
    assert f"from {tmin or -1} s until {tmax or 4} s" in " ".join(ours.methods_text().split())


def test_wrong_spans_are_refused():
    for decoder, span, message in (
        (bcimi.SelfPacedDecoder(), {"tmin": 1}, "are for cued trials"),
        (CSP_LDA, {"tmin": 2, "tmax": 1}, "tmax must be"),
        (CSP_LDA, {"tmin": 5}, "the trials end after 4 s"),
    ):
        with pytest.raises(ValueError, match=message):
            bcimi.evaluate(decoder, person(2), **span)


def test_a_cued_decoder_takes_some_channels(tmp_path):
    runs = person(ch_names=["Oz", *EIGHT])
    (X, y), (new, later), names = runs[0].trials(0, 4), runs[1].trials(0, 4), runs[0].ch_names
    narrow = bcimi.CuedDecoder(100).fit(X[:, 1:], y, ch_names=EIGHT)
    chosen = bcimi.CuedDecoder(100, channels="sensorimotor").fit(X, y, ch_names=names)
    bcimi.save(chosen, tmp_path / "m")
    assert chosen.ch_names_ == EIGHT
    for decoder, trials in ((chosen, new), (chosen, new[:, 1:]), (bcimi.load(tmp_path / "m"), new)):
        assert np.allclose(decoder.predict_proba(trials), narrow.predict_proba(new[:, 1:]))
    chosen.partial_fit(new, later, ch_names=names), narrow.partial_fit(new[:, 1:], later)
    assert np.allclose(chosen.predict_proba(X), narrow.predict_proba(X[:, 1:]))
    ours = bcimi.evaluate(bcimi.CuedDecoder(100, channels=["c4", "C3"]), runs)
    picked = bcimi.evaluate(bcimi.CuedDecoder(100), [run.pick(["C3", "C4"]) for run in runs])
    assert (ours.ch_names, ours.peak_bits) == (["C3", "C4"], pytest.approx(picked.peak_bits))
    with pytest.raises(ValueError, match="give fit the ch_names"):
        chosen.fit(X, y)


@pytest.mark.parametrize("kind", ["cued", "control"])
def test_each_figure_goes_on_the_users_axes_and_into_a_vector_file(kind, request, tmp_path):
    result = request.getfixturevalue(kind)
    assert {"confusion", "origin", "erd left C4", "pattern right"} <= {*result.figure_names()}
    for name in [*result.figure_names(), "erd left oz"]:
        figure, (mine, other) = pyplot.subplots(1, 2)
        assert result.plot(name, ax=mine) is figure
        assert mine.has_data()
        assert not other.has_data()
        assert mine.get_position().x1 < other.get_position().x0
        pyplot.close(figure)
    for name in ("erd", "confusion"):
        result.plot(name).savefig(tmp_path / "figure.svg")
        assert "<image" not in (tmp_path / "figure.svg").read_text()
    for name, options in (("nonsense", {}), ("erd", {"ax": other})):
        with pytest.raises(ValueError, match=r"figure must name one of .*'erd left C4'"):
            result.plot(name, **options)


def test_the_maps_show_the_fall_on_the_opposite_side(control):
    from bcimi.report.physiology import TaskSpectra

    spectra = TaskSpectra(control._runs)
    mu, task = np.abs(spectra.frequencies - 11) < 2, np.abs(spectra.times - 2.5) < 1
    near, far = (spectra.at_channel("left", name)[mu] for name in ("C4", "C3"))
    assert near[:, task].mean() < -40 < -15 < min(far[:, task].mean(), near[:, :3].mean())


def test_the_methods_say_what_was_run(control):
    text = " ".join(control.methods_text().split())
    for fact in (
        "Simulated EEG of one person",
        "100 Hz",
        "8-14, 14-30",
        "leaving out each of 3 runs",
    ):
        assert fact in text
    assert "[1] A. Barachant" in text
    paper = bcimi.SelfPacedDecoder.as_published(window=1.5)
    text = " ".join(bcimi.evaluate(paper, person(), baselines=False).methods_text().split())
    assert "Barachant" not in text
    assert "prior of other" not in text
    assert "Windows of 1.5 s" in text
    assert r"value (95\% interval)" in control.to_latex()


def test_pairs_that_share_no_run_are_named_and_chance_is_guessing():
    runs = [renamed(run, ("ab", "cd")[k % 2]) for k, run in enumerate(person(4, erd=0.9))]
    with pytest.warns(UserWarning, match="never lies in the same run"):
        result = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs, baselines=False)
    assert result.unscored_pairs == [("a", "c"), ("a", "d"), ("b", "c"), ("b", "d")]
    runs = [altered(run, data=run.data * (1 + 2 * (k % 2))) for k, run in enumerate(runs)]
    found = bcimi.compare({"a": bcimi.CuedDecoder(100), "b": CSP_LDA}, runs)
    assert found["b"].chance.mean > 0.4
    assert found.plot("error").axes[0].lines[-1].get_xdata()[0] == 0.75
    assert "chance 25%" in display.summary_of(found["b"]).headline
    assert "the runs differ in their classes" in display.summary_of(found["b"]).findings[0]


def test_no_interval_is_without_width_and_no_winner_without_a_test():
    runs = person(erd=1, duration=160)
    found = bcimi.compare(
        {"a": bcimi.CuedDecoder(100), "b": bcimi.CuedDecoder(100, clean=False)}, runs
    )
    count, interval = sum(found["a"].trials.values()), found["a"].intervals["error"]
    assert found["a"].error == 0
    assert (interval.low, interval.high) == (0, pytest.approx(1 - 0.025 ** (1 / count)))
    assert found.differences["b"]["error"].low < 0 < found.differences["b"]["error"].high
    assert found.best is None
    assert "None is ahead" in display.summary_of(found).headline
    found = bcimi.compare({"far": bcimi.CuedDecoder(100, channels=["Oz"]), "near": CSP_LDA}, runs)
    assert found.best == "near"
    assert "with near, which is ahead" in display.summary_of(found).headline


def test_no_legend_is_clipped():
    names = ["imagined left hand", "imagined right hand", "imagined both feet", "imagined tongue"]
    runs = [
        altered(
            run,
            events=[
                (*e[:2], names[2 * (k // 2 % 2) + (e.label == "right")])
                for k, e in enumerate(run.events)
            ],
        )
        for run in person(2, duration=300)
    ]
    legends = 0
    for decoder in (bcimi.SelfPacedDecoder(), bcimi.CuedDecoder(100)):
        sections = display.sections_of(bcimi.evaluate(decoder, runs, baselines=False))
        for picture in (picture for section in sections for picture in section.pictures):
            with drawing._style():
                figure = Figure(drawing._inches(picture.width, picture.height))
                picture.place(figure, 0, 0)
                if legend := figure.axes[0].get_legend():
                    box, legends = legend.get_window_extent(), legends + 1
                    assert all(figure.bbox.contains(*corner) for corner in box.corners()), picture
    assert legends > 5


def test_scikit_learns_outputs_are_scored_or_refused():
    rng = np.random.default_rng(0)
    for classes in ([0, 1], [1, 2], ["a", "b"], [3, 5, 7]):
        y = rng.choice(classes, 60)
        proba = rng.dirichlet(np.ones(len(classes)), 60)
        said = np.take(classes, proba.argmax(axis=1))
        for outputs in (said, proba):
            assert metrics.error_rate(y, outputs) == pytest.approx(np.mean(said != y))
            assert metrics.kappa(y, outputs) == pytest.approx(outside.cohen_kappa_score(y, said))
    with pytest.raises(ValueError, match="give all columns of predict_proba"):
        metrics.error_rate([0, 1, 0, 1], [0.2, 0.9, 0.1, 0.7])


def test_the_selector_prefers_a_signal_to_noise_with_heavy_tails():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    noise = rng.lognormal(0, 2, (200, 10)), rng.standard_cauchy((200, 10)), rng.pareto(1, (200, 10))
    selector = bcimi.MutualInformationSelector(k=1).fit(
        np.column_stack([rng.normal(1.2 * y), *noise]), y
    )
    assert selector.scores_[0] > 2 * selector.scores_[1:].max()
