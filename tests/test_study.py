"""Many people: leaving one out, paired comparisons, and learning curves."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from statsmodels.stats.multitest import multipletests
from support import altered

import bcimi
from bcimi.evaluation.folds.across import pooled, unseen
from bcimi.evaluation.scores.paired import holm, paired_tests
from bcimi.recording.simulator import MONTAGE
from bcimi.report.display import summary_of

NAMES = ["FC3", "C3", "Cz", "C4", "CP4"]
CSP_LDA = make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())


def people(count, **options):
    settings = {"ch_names": NAMES, "erd": 0.8, "sfreq": 100} | options
    return {
        f"S{k}": [bcimi.simulate(**settings, subject=k, random_state=2 * k + run) for run in (0, 1)]
        for k in range(count)
    }


class Spy(ClassifierMixin, BaseEstimator):
    seen = []  # noqa: RUF012

    def fit(self, X, y):
        self.seen.append(X)
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        return np.full((len(X), 2), 0.5)

    def predict(self, X):
        return self.classes_[np.zeros(len(X), int)]


def test_a_subject_is_tested_after_training_on_all_the_others_alone():
    everyone, Spy.seen = people(3), []
    found = bcimi.evaluate_cohort(Spy(), everyone, protocol="subjects", band=None, n_jobs=1)
    for (name, own), seen, record in zip(everyone.items(), Spy.seen, found.subjects, strict=True):
        others = [run for key, runs in everyone.items() if key != name for run in runs]
        assert np.array_equal(seen, np.concatenate([run.trials(0, 4)[0] for run in others]))
        assert sum(record["trials"].values()) == sum(len(run.events) for run in own)
        assert record["protocol"] == "after training on all other subjects"


def test_recentring_undoes_each_persons_gains():
    rng = np.random.default_rng(0)
    everyone = {
        name: [altered(run, data=gains * run.data) for run in runs]
        for (name, runs), gains in zip(
            people(5).items(), np.exp(rng.normal(0, 0.7, (5, 5, 1))), strict=True
        )
    }
    plain, recentred = (
        bcimi.evaluate_cohort(CSP_LDA, everyone, protocol="subjects", adapt=adapt, n_jobs=1)
        for adapt in (False, True)
    )
    errors = [one.group["scores"]["error"]["mean"] for one in (plain, recentred)]
    assert errors[1] < min(0.2, errors[0] - 0.1)
    assert "Euclidean alignment" in " ".join(recentred.methods_text().split())


def test_recentring_uses_no_label_and_nothing_that_is_scored():
    own, *others = people(3).values()
    others = dict(enumerate(others))
    _, usual, _ = pooled(own, others, True)
    later = altered(
        own[0], data=np.hstack([own[0].data[:, :6000], 9 * own[0].data[:, 6000:]]), events=()
    )
    _, changed, _ = pooled([later, own[1]], others, True)
    assert usual[0].duration == own[0].duration - 30
    assert np.array_equal(usual[0].data[:, :3000], changed[0].data[:, :3000])
    assert np.array_equal(usual[1].data, changed[1].data)


def test_no_prior_has_seen_the_subject_who_is_left_out():
    assert unseen(bcimi.SelfPacedDecoder(), "S001").prior is None
    chosen = bcimi.CuedDecoder(160, prior=bcimi.Prior.load())
    assert {*chosen.prior.subjects} - {*unseen(chosen, "S001").prior.subjects} == {"S001"}


def test_the_command_leaves_subjects_out_and_its_cache_sees_the_others(cli, tmp_path):
    (folder := tmp_path / "people").mkdir()

    def write(name, run):
        run.to_mne().save(folder / f"{name}_raw.fif", overwrite=True, verbose="error")

    for name, runs in people(3).items():
        write(name, runs[0])
    options = "--events", "left,right", "--protocol", "subjects", "--adapt", "--json", "--jobs", 1
    command = "evaluate", folder, *options, "--cache", tmp_path / "cache"
    first = json.loads(cli(*command)[1])
    assert first["group"]["above_chance"] == 3
    assert "3 of 3 subjects are done" in cli(*command)[2]
    write("S2", people(3)["S2"][1])
    assert json.loads(cli(*command)[1])["subjects"][0]["auc"] != first["subjects"][0]["auc"]
    status, _, said = cli("evaluate", folder / "S0_raw.fif", *options)
    assert (status, "needs a cohort" in said) == (2, True)


def test_the_paired_tests_are_scipys_and_holms():
    rng = np.random.default_rng(0)
    scores = {
        name: rng.normal(shift, 1, 10) for name, shift in zip("abc", (0, 0.5, 2), strict=True)
    }
    tests = paired_tests(scores)
    assert [(test.decoder, test.reference) for test in tests] == [
        ("b", "a"),
        ("c", "a"),
        ("c", "b"),
    ]
    for test in tests:
        x, y = scores[test.decoder], scores[test.reference]
        signs = 1 - 2 * (np.arange(1024)[:, None] >> np.arange(10) & 1)
        assert test.p == pytest.approx(np.mean(abs(signs @ (x - y)) >= abs(sum(x - y)) - 1e-9))
        assert test.p_t == pytest.approx(stats.ttest_rel(x, y).pvalue)
        assert test.p_wilcoxon == pytest.approx(stats.wilcoxon(x, y).pvalue)
        assert (test.low, test.high) == pytest.approx(stats.ttest_rel(x, y).confidence_interval())
        assert test.effect_size == pytest.approx(stats.ttest_rel(x, y).statistic / np.sqrt(10))
    assert [test.p_corrected for test in tests] == pytest.approx(
        holm(np.array([t.p for t in tests]))
    )
    ps = rng.random(20) ** 3
    assert holm(ps) == pytest.approx(multipletests(ps, method="holm")[1])


def test_a_comparison_of_people_names_only_what_its_test_supports(tmp_path):
    everyone = people(8)
    everyone["broken"] = [altered(everyone["S0"][0], events=())]
    decoders = {"guess": DummyClassifier(), "CSP & LDA": CSP_LDA, "again": CSP_LDA}
    with pytest.warns(UserWarning, match="broken: left out"):
        found = bcimi.compare_cohort(decoders, everyone, n_jobs=1)
    assert found.score == "accuracy"
    assert [(test.n, test.wins) for test in found.tests] == [(8, 8), (8, 8), (8, 0)]
    assert summary_of(found).headline.endswith(
        "CSP & LDA is ahead of guess; again is ahead of guess."
    )
    table = found.to_dataframe()
    assert table.groupby("decoder").accuracy.count().tolist() == [8, 8, 8]
    assert r"CSP \& LDA" in found.to_latex()
    text = " ".join(found.methods_text().split())
    assert "Simulated EEG of 8 subjects (1 more could not be evaluated)" in text
    assert "Holm's correction [2] for 3 comparison(s)" in text
    found.save_report(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text().count("<img") == len(found.figure_names()) == 6
    with pytest.raises(ValueError, match="score must be one of"):
        bcimi.compare_cohort(decoders, everyone, score="luck")


@pytest.mark.parametrize("decoder", [Spy(), bcimi.SelfPacedDecoder()], ids=["trials", "continuous"])
def test_a_limit_keeps_the_first_trials_and_the_same_test(decoder):
    runs = people(1, duration=200)["S0"]
    whole, short = (bcimi.evaluate(decoder, runs, n_trials=n, baselines=False) for n in (None, 8))
    assert short.trials == whole.trials
    for fold, other in zip(short.folds, runs[::-1], strict=True):
        (stretch,) = fold.train
        assert stretch.of(runs).events == other.events[:8]
    assert not isinstance(decoder, Spy) or len(Spy.seen[-1]) == 8


def test_a_learning_curve_rises_and_says_where_trials_run_out(tmp_path):
    with pytest.warns(UserWarning, match="no fold has 99 trials"):
        curve = bcimi.learning_curve(
            bcimi.CuedDecoder(100, prior=None),
            people(3, erd=0.4, duration=400, ch_names=MONTAGE),
            [36, 8, 99],
            n_jobs=1,
        )
    means = curve.to_dataframe().groupby("n_trials").accuracy.mean()
    assert means.index.tolist() == [8, 36]
    assert means[36] > means[8] + 0.05
    assert np.allclose(curve.plot("curve").axes[0].lines[0].get_ydata(), means)
    pyplot.close("all")
    curve.save_report(tmp_path / "page.html")
    assert "first 8, 36 trials" in " ".join(curve.methods_text().split())


@pytest.mark.filterwarnings("ignore:S0.*dropped")
def test_the_gallerys_study_runs(data, tmp_path, monkeypatch, capsys):
    script, folder = (
        Path(__file__).parents[1] / "examples/gallery/8_thirteen_people.py",
        data.resolve(),
    )
    monkeypatch.setattr(
        "mne.datasets.eegbci.load_data",
        lambda k, runs: [folder / "physionet" / f"S{k:03}R{run:02}.edf" for run in runs],
    )
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)
    pyplot.close("all")
    said = " ".join(capsys.readouterr().out.split())
    assert len(script.read_text().splitlines()) < 40
    assert said.count(r"\begin{tabular}") == said.count("EEG of 13 subjects was analysed") == 2
    assert said.count("after training on all other subjects") == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["across.pdf", "within.pdf"]
