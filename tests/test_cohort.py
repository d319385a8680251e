import json

import pytest
from support import in_loopback_only

import bcimi
from bcimi.cli import cohort


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for subject in range(3):
        for run in range(2):
            recording = bcimi.simulate(
                ch_names=["C3", "Cz", "C4"],
                erd=0.7,
                subject=subject,
                random_state=2 * subject + run,
            )
            recording.to_mne().save(folder / f"S0{subject}R{run}_raw.fif", verbose="error")
    (folder / "S09R1.npz").write_text("not EEG")
    return folder


@pytest.fixture
def command(folder, tmp_path):
    caches = (tmp_path / str(k) for k in range(9))
    return lambda: ["evaluate", folder, "--events", "left,right", "--json", "--cache", next(caches)]


def test_every_way_of_running_gives_the_same_numbers(cli, command, tmp_path):
    status, out, err = cli(*command(), "--jobs", 1, "--report", tmp_path / "c.html")
    serial = json.loads(out)
    assert (status, serial["group"]["subjects"], serial["group"]["failed"]) == (0, 3, 1)
    assert "S09: left out" in err
    assert "<img" in (tmp_path / "c.html").read_text()
    assert json.loads(cli(*command(), "--jobs", 2)[1]) == serial
    in_loopback_only("cluster.py", tmp_path / "out.json", *command())
    assert json.loads((tmp_path / "out.json").read_text()) == serial


def test_a_cluster_leaves_subjects_out_as_one_machine_does(cli, command, tmp_path):
    serial = json.loads(cli(*command(), "--protocol", "subjects", "--jobs", 1)[1])
    assert serial["group"]["subjects"] == 3
    in_loopback_only("cluster.py", tmp_path / "out.json", *command(), "--protocol", "subjects")
    assert json.loads((tmp_path / "out.json").read_text()) == serial


def test_an_interrupted_cohort_resumes(cli, folder, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    rows = [f"{path.name[:3]};{path};left=a, right=b" for path in sorted(folder.glob("*.fif"))]
    (tmp_path / "t.csv").write_text("\r\n".join(["Subject;File;Events", *rows]), "utf-16")
    evaluate, seen = cohort._evaluate, []

    def interrupted_once(settings, subject, runs):
        seen.append(subject.name)
        if len(seen) == 3:
            raise KeyboardInterrupt
        return evaluate(settings, subject, runs)

    monkeypatch.setattr(cohort, "_evaluate", interrupted_once)
    assert cli("evaluate", tmp_path / "t.csv", "--jobs", 1)[0] == 130
    status, out, err = cli("evaluate", tmp_path / "t.csv", "--jobs", 1)
    assert (status, seen) == (0, ["S00", "S01", "S02", "S02"])
    assert "2 of 3 subjects are done" in err
    assert out.startswith("3 of 3 subjects score above chance")
    assert not list((tmp_path / "bcimi").iterdir())


def test_a_cohort_without_one_good_subject_is_an_error(refused, command, tmp_path):
    assert "no subject could be evaluated" in refused(*command(), "--jobs", 1, "--sfreq", 9)
    (tmp_path / "empty").mkdir()
    assert "holds no recordings" in refused("evaluate", tmp_path / "empty")


def test_a_cohort_from_python_equals_the_commands(cli, folder, tmp_path):
    expected = json.loads(cli("evaluate", folder, "--events", "left,right", "--json")[1])
    options = {"events": ["left", "right"], "cache": tmp_path}
    with pytest.warns(UserWarning, match="S09: left out"):
        first, again = (
            bcimi.evaluate_cohort(bcimi.SelfPacedDecoder(), folder, n_jobs=jobs, **options)
            for jobs in (2, 1)
        )
    assert first.group == again.group == expected["group"]
    assert len(list(tmp_path.glob("*.json"))) == first.group["subjects"]


def test_one_persons_folder_is_not_a_cohort(cli, files, tmp_path):
    folder = tmp_path / "one"
    folder.mkdir()
    for k, path in enumerate(files):
        (folder / f"S01R{k}_raw.fif").write_bytes(path.read_bytes())
    by_folder, by_file = (
        cli("evaluate", *given, "--events", "left,right")[1] for given in ([folder], files)
    )
    assert by_folder == by_file
    record = json.loads(cli("evaluate", folder, "--events", "left,right", "--json")[1])
    assert record["auc"] == record["subjects"][0]["auc"]
