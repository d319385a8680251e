"""Results as tables, figures and pages, from Python."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from support import in_loopback_only

import bcimi
from bcimi import compare, evaluate
from bcimi.report.physiology import TaskSpectra

pyplot.switch_backend("agg")
KINDS = "self-paced", "switch", "cued", "plain", "cursor", "comparison", "cohort"


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results():
    runs = [bcimi.simulate(erd=0.8, ch_names=["C3", "C4"], random_state=k) for k in (1, 2, 3)]
    plain = make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())
    cursor = bcimi.CursorDecoder(method="lasso", electrodes=["C3", "C4"], laplacian=False)
    pair = {"<b>one": bcimi.SelfPacedDecoder(), "other": bcimi.WindowDecoder(plain)}
    people = {"<b>one": runs[:2], "other": runs[1:], "third": runs[::2]}
    return {
        "self-paced": evaluate(bcimi.SelfPacedDecoder(), runs),
        "switch": evaluate(bcimi.EntropySwitch(), runs, baselines=False),
        "cued": evaluate(bcimi.CuedDecoder(160, cue=1), runs),
        "plain": evaluate(plain, runs),
        "cursor": evaluate(cursor, runs, baselines=False),
        "comparison": compare(pair, runs),
        "cohort": bcimi.evaluate_cohort(bcimi.SelfPacedDecoder(), people, n_jobs=1),
    }


@pytest.mark.parametrize("kind", KINDS)
def test_every_result_has_a_table_a_figure_and_a_page(results, kind, tmp_path):
    result = results[kind]
    assert len(result.to_dataframe()) == (2 if kind == "comparison" else 3)
    assert all(axes.has_data() for axes in result.plot().axes)
    assert len(repr(result)) < 160
    result.save_report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    headline = html.unescape(re.search("<h1>(.*)</h1>", page)[1])
    assert headline in html.unescape(result._repr_html_())
    assert "<b>one" not in page + result._repr_html_()
    assert ("ERD/ERS" in page) == (kind != "cohort")
    assert page.index("<details>") < page.index("SHA-256")


def test_tables_hold_the_results_figures(results):
    own, cohort = results["self-paced"], results["cohort"]
    assert own.to_dataframe()["auc"].mean() == pytest.approx(own.auc)
    assert own.to_dataframe()["commands"].sum() == own.events.commands
    assert cohort.to_dataframe()["auc"].mean() == pytest.approx(
        cohort.group["scores"]["auc"]["mean"]
    )
    assert "chance" in cohort.plot().axes[0].get_legend_handles_labels()[1]


def test_a_report_never_replaces_a_recording(results, files):
    with pytest.raises(ValueError, match="looks like a recording"):
        results["plain"].save_report(files[0])


def test_recordings_and_decodings(runs, decoders):
    table = runs[0].to_dataframe()
    assert_array_equal(table["C3"], runs[0].pick(["C3"]).data[0])
    onset, _, label = runs[0].events[0]
    assert list(table["event"].iloc[[0, round(onset * 160) + 1]]) == ["rest", label]
    assert len(runs[0].plot().axes) == 2
    out = decoders["self-paced"].decode(runs[0])
    table = out.to_dataframe()
    assert_array_equal(table["control"], out.control)
    assert [(t, 0, label) for t, label in table["event"].items() if label] == list(out.events)
    assert len(out.plot(runs[0]).axes) == 2


def test_the_maps_show_the_simulated_desynchronisation(runs):
    spectra = TaskSpectra(runs)
    for label, name in (("left", "C4"), ("right", "C3")):
        change = spectra.on_the_head(label, (8, 13))
        assert spectra.ch_names[np.argmin(change)] == name
        assert change.min() < -20


def test_the_notebook_runs_with_its_figures_inline(tmp_path):
    notebook = Path(__file__).parents[1] / "examples" / "compare.ipynb"
    outputs = re.findall("output: (.*)", in_loopback_only("notebook.py", notebook, tmp_path))
    assert sum("image/png" in kinds for kinds in outputs) == 3
    assert sum("text/html" in kinds for kinds in outputs) == 2
    assert len(outputs) == 5
    assert "pyRiemann" in (tmp_path / "comparison.html").read_text("utf-8")
