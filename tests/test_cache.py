"""What a cohort's cache and a result's checksums cover, and what a killed process leaves."""

import hashlib
import json
import os
import signal
import subprocess
import sys
from functools import partial

import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from support import in_loopback_only, python
from writers import example, text_of, written

import bcimi
from bcimi._files import write_whole
from bcimi.evaluation.folds.workers import run_jobs
from bcimi.evaluation.results.code_digest import Unknowable, code_digest

on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL and flock")
SOURCE = """
import functools
import numpy as np
GAIN, TABLE = 2, {"a": np.ones(3)}
@functools.cache
def helper(x): return x + 1
class Base:
    @property
    def size(self): return 3
class Own(Base):
    def transform(self, x): return super().size * helper(x)
def outer(shift=4):
    power = 5
    return lambda x, scale=6: Own().transform(GAIN * x**power * scale) + TABLE["a"] + shift
"""


def person(k):
    return bcimi.simulate(ch_names=["C3", "Cz", "C4"], erd=0.9, subject=k, random_state=k)


def defined(source, name="outer"):
    exec(source, space := {"__name__": "__main__"})
    return space[name]


@pytest.mark.parametrize(
    "edit", ["GAIN, TABLE = 2", "ones(3", "x + 1", "return 3", "shift=4", "power = 5", "scale=6"]
)
def test_any_edit_to_what_a_function_runs_changes_its_digest(edit):
    first, again, edited = (
        code_digest(make_pipeline(FunctionTransformer(partial(defined(source)(), scale=1))))
        for source in (SOURCE, SOURCE, SOURCE.replace(edit, f"{edit[:-1]}9"))
    )
    assert first == again != edited


def test_a_digest_is_the_same_in_another_process_and_covers_a_named_file(tmp_path):
    bcimi.Prior.load().save(path := tmp_path / "lab.prior")
    before = code_digest(bcimi.SelfPacedDecoder(prior=str(path)))
    code = "import bcimi; from bcimi.evaluation.results.code_digest import code_digest as digest"
    assert before in python(f"{code}; print(digest(bcimi.SelfPacedDecoder(prior={str(path)!r})))")
    bcimi.Prior.load().without("S001").save(path)
    assert code_digest(bcimi.SelfPacedDecoder(prior=str(path))) != before


@pytest.mark.parametrize(
    "body", ["open(x).read()", "np.load(x)", "__import__('os').environ[x]", "import support"]
)
def test_code_that_reaches_outside_has_no_digest(body):
    with pytest.raises(Unknowable, match="f uses"):
        code_digest(defined(f"import numpy as np\ndef f(x): {body}", "f"))


def test_an_edited_function_is_computed_again_and_an_unknowable_one_always(tmp_path):
    def auc(body, cache=tmp_path):
        features = FunctionTransformer(defined(f"import numpy as np\ndef f(X): return {body}", "f"))
        decoder = bcimi.WindowDecoder(make_pipeline(features, LinearDiscriminantAnalysis()))
        return bcimi.evaluate_cohort(decoder, {"a": person(1)}, cache=cache).subjects[0]["auc"]

    assert auc("X[:, :, 0]") < 0.6 < auc("np.log(X.var(-1))") == auc("np.log(X.var(-1))", None)
    with pytest.warns(UserWarning, match="nothing is cached.*f uses eval"):
        auc("eval('X.var(-1)')")
    assert len(list(tmp_path.iterdir())) == 2


def test_a_side_file_that_changes_or_appears_is_seen(cli, tmp_path):
    (folder := tmp_path / "bids").mkdir()
    for k in 1, 2:
        person(k).to_mne().save(folder / f"sub-{k}_eeg.fif", verbose="error")

    def write_events(k, shift):
        rows = [(onset + shift, *more) for onset, *more in person(k).events[:-1]]
        (folder / f"sub-{k}_events.tsv").write_text(
            text_of([("onset", "duration", "value"), *rows])
        )

    def evaluated(cache="kept"):
        more = "--events", "left,right", "--jobs", 1, "--json", "--cache", tmp_path / cache
        _, out, err = cli("evaluate", folder, *more)
        return json.loads(out)["subjects"], err

    write_events(1, 0), write_events(2, 3)
    wrong, _ = evaluated()
    write_events(2, 0)
    mended, err = evaluated()
    assert "1 of 2 subjects are done" in err
    assert mended == evaluated("fresh")[0]
    assert mended[1]["auc"] > wrong[1]["auc"] + 0.1
    (folder / "sub-1_channels.tsv").write_text("name\tstatus\nC3\tbad\n")
    assert evaluated()[0][0]["auc"] != mended[0]["auc"]


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("a.vhdr", ["a.eeg", "a.vmrk"]),
        ("a.easy", ["a.info"]),
        ("sub-1_task-mi_eeg.edf", ["sub-1_task-mi_events.tsv"]),
        ("a.fif", []),
    ],
)
def test_checksums_cover_every_file_that_was_read(cli, tmp_path, name, others):
    (tmp_path / "y.txt").write_text("onset,label\n1,a\n")
    path = written(tmp_path, name, example())
    (found,) = json.loads(cli("inspect", path, "--labels", tmp_path / "y.txt", "--json")[1])[
        "inputs"
    ]
    assert [(own["name"], own["sha256"]) for own in (found, *found["companions"])] == [
        (own, hashlib.sha256((tmp_path / own).read_bytes()).hexdigest())
        for own in (name, *others, "y.txt")
    ]


@on_posix
def test_a_killed_worker_costs_at_most_the_job_that_always_kills_it(tmp_path):
    def work(k):
        if k == 1 or (k == 3 and not (tmp_path / "once").exists()):
            (tmp_path / ("always", "once")[k == 3]).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 10 * k

    with pytest.warns(UserWarning, match="a worker was killed"):
        found = sorted(run_jobs(work, [0, 3, 2, 1], 2, None))
    assert found == [(0, 0), (1, 30), (2, 20), (3, None)]


def test_a_cluster_without_workers_or_scheduler_ends_in_one_line(tmp_path):
    (folder := tmp_path / "people").mkdir()
    for k in range(12):
        person(k).to_mne().save(folder / f"S{k}_raw.fif", verbose="error")
    in_loopback_only("lost_cluster.py", folder, tmp_path / "kept")


@on_posix
def test_the_next_write_removes_what_a_killed_one_left_but_not_a_live_ones(tmp_path):
    stall = "import os, sys; os.fsync = lambda _: print(flush=True) or input()"
    code = f"{stall}; from bcimi._files import write_whole; write_whole(sys.argv[1], b'model')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "a"], **pipes) as writer:
        writer.stdout.readline()
        write_whole(tmp_path / "b", b"")
        assert len(list(tmp_path.glob(".*.part"))) == 1
        writer.kill()
    write_whole(tmp_path / "b", b"")
    assert [path.name for path in tmp_path.iterdir()] == ["b"]
