"""A prior from other people: learning it, its file, and where it counts."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import EIGHT, PEOPLE, altered

import bcimi
from bcimi import CuedDecoder, Prior, SelfPacedDecoder, fit_prior

pytestmark = pytest.mark.filterwarnings("ignore:held-out calibration windows")


def person(subject, seed=0, **options):
    settings = {"ch_names": EIGHT, "erd": 0.35} | options
    return bcimi.simulate(subject=subject, random_state=10 * subject + seed, **settings)


def renamed(run, **names):
    return altered(run, events=[(t, d, names.get(label, label)) for t, d, label in run.events])


def mean_score(prior, seconds, change=lambda run: run, **options):
    """Of people who are not in the cohort."""
    scores = []
    for subject in range(20, 26):
        train = change(person(subject, duration=seconds, **options))
        test = change(person(subject, 1, duration=300, **options))
        scores.append(SelfPacedDecoder(prior=prior).fit(train).score(test))
    return np.mean(scores)


@pytest.fixture(scope="module")
def cohort():
    return {f"S{k}": person(k, erd=0.6, duration=240) for k in range(1, 7)}


@pytest.fixture(scope="module")
def prior(cohort):
    return fit_prior(cohort, credit="simulated")


def test_it_helps_a_short_calibration_and_fades_in_a_long_one(prior):
    short, long = (mean_score(prior, t) - mean_score(None, t) for t in (60, 900))
    assert short > 0.02
    assert abs(long) < short / 3


@pytest.mark.parametrize(
    "options", [{"sfreq": 250}, {"ch_names": ["C3", "Cz", "C4"]}, {"ch_names": EIGHT[::-1]}]
)
def test_it_serves_another_rate_and_montage(prior, options):
    assert mean_score(prior, 60, **options) > mean_score(None, 60, **options) + 0.01


def test_the_units_do_not_matter(cohort, prior):
    volts = {name: altered(run, data=1e-6 * run.data) for name, run in cohort.items()}
    assert_allclose(fit_prior(volts).covariances, prior.covariances, atol=1e-5)
    run = person(20)
    same, small = (
        SelfPacedDecoder(prior=prior).fit(own).decode(own).proba
        for own in (run, altered(run, data=1e-6 * run.data))
    )
    assert_allclose(small, same, atol=1e-4)


def test_electrodes_between_the_priors_are_found_by_their_positions():
    between = person(20, ch_names=["FCC3h", "CCP3h", "FCC4h", "CCP4h"], erd=0.8)
    assert SelfPacedDecoder().fit(between).uses_prior_
    assert bcimi.starter(between).score(between) > 0.7


def test_it_does_not_harm_a_person_whom_it_does_not_suit(prior):
    def crossed(run):
        return renamed(run, left="right", right="left")

    assert mean_score(prior, 240, crossed) > mean_score(None, 240, crossed) - 0.005


def test_the_shipped_prior_does_not_hold_back_gifted_people_of_another_kind():
    def score(prior, k):
        first, second = (
            bcimi.simulate(ch_names=EIGHT, subject=k, duration=240, random_state=k + j)
            for j in (0, 500)
        )
        return SelfPacedDecoder(prior=prior).fit(first).score(second)

    assert np.mean([score("auto", k) - score(None, k) for k in range(200, 208)]) > -0.005


def test_it_helps_a_few_cued_trials_and_yields_to_contrary_ones(prior):
    def accuracy(prior, seconds, sign):
        scores = []
        for subject in range(20, 28):
            runs = person(subject, duration=seconds), person(subject, 1, duration=600)
            (X, y), test = (
                (run if sign > 0 else renamed(run, left="right", right="left")).trials(0, 3)
                for run in runs
            )
            scores.append(CuedDecoder(160, prior=prior).fit(X, y, ch_names=EIGHT).score(*test))
        return np.mean(scores)

    assert accuracy(prior, 80, 1) > accuracy(None, 80, 1) + 0.02
    assert accuracy(prior, 300, -1) > accuracy(None, 300, -1) - 0.01


@pytest.mark.parametrize(
    ("run", "parameters", "fits"),
    [
        (lambda: person(1), {}, True),
        (lambda: renamed(person(1), left="Left hand", right="right_fist"), {}, True),
        (lambda: renamed(person(1), left="go", right="go"), {}, True),
        (lambda: person(1, classes=["feet"]), {}, "tasks"),
        (lambda: renamed(person(1), left="a", right="b"), {}, "tasks"),
        (lambda: person(1, ch_names=["Oz", "O1", "O2", "Pz"]), {}, "electrodes"),
        (lambda: person(1), {"bands": [(2, 7)]}, "bands"),
    ],
)
def test_where_it_does_not_fit_auto_is_silent_and_a_chosen_one_warns(run, parameters, fits):
    run = run()
    decoder = SelfPacedDecoder(**parameters).fit(run)
    assert decoder.uses_prior_ is (fits is True)
    if fits is not True:
        bare = SelfPacedDecoder(prior=None, **parameters).fit(run)
        assert_array_equal(decoder.decode(run).proba, bare.decode(run).proba)
        with pytest.warns(UserWarning, match=f"not used, as its {fits}"):
            SelfPacedDecoder(prior=Prior.load(), **parameters).fit(run)


def test_only_the_motor_rows_from_8_hz_on_are_learned():
    for prior in Prior.load(), fit_prior({"one": bcimi.simulate()}):
        assert prior.bands.min() == 8
        assert {name.rstrip("z123456") for name in prior.ch_names} == {"FC", "C", "CP"}


def test_leaving_a_subject_out_is_learning_without_them(cohort, prior):
    others = fit_prior({name: run for name, run in cohort.items() if name != "S2"})
    assert prior.without("S2").subjects == others.subjects
    assert_array_equal(prior.without("S2").covariances, others.covariances)
    assert_array_equal(prior.without("S2").samples, others.samples)
    with pytest.raises(ValueError, match="cannot leave 'S9' out"):
        prior.without("S9")


def test_subjects_who_differ_give_what_they_share_and_bad_ones_are_named(cohort, tmp_path):
    people = {"a": cohort["S1"], "b": person(2, sfreq=80, ch_names=["c4", "C3", "Cz", "Oz"])}
    people |= {"feet": person(3, classes=["feet"]), "gone": tmp_path / "gone.edf"}
    with pytest.warns(UserWarning, match="left out") as said:
        prior = fit_prior(people)
    assert [str(w.message).split(":")[0] for w in said] == ["feet", "gone"]
    assert (prior.subjects, prior.ch_names) == (["a", "b"], ["C3", "Cz", "C4"])
    assert prior.bands.max() == 30
    with pytest.raises(ValueError, match="no subject could be used; a: it has under two"):
        fit_prior({"a": person(1, ch_names=["C3", "Oz"])})


def test_a_file_gives_it_back_and_a_model_does_not_need_the_file(prior, tmp_path):
    prior.save(path := tmp_path / "lab.prior")
    loaded, run = Prior.load(path), person(20)
    for name, value in vars(prior).items():
        assert_array_equal(getattr(loaded, name), value)
    by_path, direct = (SelfPacedDecoder(prior=own).fit(run) for own in (path, prior))
    for decoder in by_path, direct:
        bcimi.save(decoder, tmp_path / "model")
        path.unlink(missing_ok=True)
        model = bcimi.load(tmp_path / "model")
        assert_array_equal(model.decode(run).proba, direct.decode(run).proba)
        assert model.partial_fit(person(20, 1)).score(run) > 0.7


def test_a_damaged_or_newer_file_is_refused_in_one_line(prior, tmp_path):
    prior.save(path := tmp_path / "lab.prior")
    whole, arrays = path.read_bytes(), dict(np.load(path))
    for content in b"", b"text", whole[: len(whole) // 2], whole[:9000] + bytes(99) + whole[9099:]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match="is not a prior from `bcimi prior`, or damaged"):
            Prior.load(path)
    for change, message in [
        ({"bcimi prior": 2}, "newer bcimi"),
        ({"ch_names": EIGHT[:3]}, "do not fit its channels"),
        ({"covariances": np.nan * arrays["covariances"]}, "finite and positive"),
        ({"samples": arrays["samples"][:, :1]}, "two or more samples"),
        ({"credit": np.array([{}], object)}, "damaged"),
    ]:
        with path.open("wb") as file:
            np.savez(file, **arrays | change)
        assert zipfile.is_zipfile(path)
        with pytest.raises(ValueError, match=message):
            Prior.load(path)
    with pytest.raises(ValueError, match="needs rest and some tasks"):
        replace(prior, classes=["a", "b", "c"])
    for choice in "automatic", 3:
        with pytest.raises(ValueError, match="prior must be 'auto', None, a Prior or its path"):
            SelfPacedDecoder(prior=choice).fit(person(1))


def test_the_command_learns_one_from_a_folder(cli, refused, cohort, prior, files, tmp_path):
    (folder := tmp_path / "lab").mkdir()
    for name, run in cohort.items():
        run.to_mne().save(folder / f"{name}_raw.fif", fmt="double", verbose="error")
    command = "prior", folder, "--events", "left,right", "--jobs", 1, "--out"
    status, out, _ = cli(*command, path := tmp_path / "lab.prior", "--credit", "our lab")
    assert status == 0
    assert "from 6 of 6 subjects and 8 channels" in out
    assert Prior.load(path).credit == "our lab"
    assert_allclose(Prior.load(path).covariances, prior.covariances, atol=1e-4)
    assert cli(*command, path)[0] == 0
    assert "is an input" in refused(*command, folder / "S1_raw.fif")
    assert "is no folder" in refused("prior", files[0], "--out", path)

    command = "calibrate", files[0], "--events", "left,right", "--no-score", "--out", tmp_path / "m"
    for choice, used in ("none", False), ("auto", True):
        assert cli(*command, "--prior", choice)[0] == 0
        assert bcimi.load(tmp_path / "m").uses_prior_ is used
    assert "--prior is for" in refused(*command, "--prior", path, "--decoder", "switch")


def test_the_shipped_one_is_that_of_the_thirteen_people(physionet):
    shipped = Prior.load()
    assert shipped.subjects == [f"S{subject:03}" for subject in PEOPLE]
    assert "Schalk" in shipped.credit
    last = fit_prior({"last": physionet(PEOPLE[-1], (3, 4, 7, 8, 11, 12))})
    assert_allclose(shipped.covariances[-1:], last.covariances, atol=1e-5)


def test_its_own_subjects_are_recognised_and_left_out(physionet):
    for k, subject in enumerate(PEOPLE):
        swapped = Prior.load().covariances.copy()
        swapped[k] = swapped[k, ::-1]
        runs = [run.pick(EIGHT) for run in physionet(subject, (4, 8))]
        auto, other = (
            SelfPacedDecoder(prior=own).fit(runs).decode(runs[0]).proba
            for own in ("auto", replace(Prior.load(), covariances=swapped))
        )
        assert_allclose(auto, other, atol=1e-9, err_msg=str(subject))
