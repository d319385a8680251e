"""Any result as words, a table, a figure or a page. Each kind has its own modules here."""

import importlib
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcimi._core.runtime import configuration
from bcimi._files import write_whole
from bcimi._names import listed
from bcimi.evaluation.results.fingerprints import fingerprints
from bcimi.evaluation.results.plain import parameters_of
from bcimi.report.destination import check_report
from bcimi.report.summary import Summary

if TYPE_CHECKING:
    from bcimi.report.page import Section

# The module of a result's words is named for its kind. Some kinds have another for their pictures.
FIGURES = {"control": "control_figures", "trials": "trials_figures", "cursor": "cursor_figures"}


def _module(result: Any, pictures: bool = False) -> Any:
    name = FIGURES.get(result._KIND, result._KIND) if pictures else result._KIND
    return importlib.import_module(f"bcimi.report.{name}")


def _evaluations(result: Any) -> dict[str, Any]:
    return {"": result} if hasattr(result, "folds") else getattr(result, "results", {})


def title_of(result: Any) -> str:
    """Return what kind of result it is."""
    return _module(result).TITLE


def summary_of(result: Any) -> Summary:
    """Return the verdict, what backs it, and the main table."""
    summary = _module(result).summarise(result)
    bad = dict.fromkeys(name for one in _evaluations(result).values() for name in one.bad_channels)
    said = f"Left out as bad, in some calibration or for part of a test: {listed(list(bad))}."
    return replace(summary, findings=[*summary.findings, said]) if bad else summary


def sections_of(result: Any) -> list["Section"]:
    """Return the physiology of the runs that it was scored on, and then its own sections."""
    from bcimi.report import physiology

    runs = [one._runs for one in _evaluations(result).values()]
    return [
        *(physiology.sections(runs[0]) if runs else ()),
        *_module(result, True).sections(result),
    ]


def frame_of(result: Any) -> Any:
    """Return a pandas table, indexed by its first column."""
    import pandas as pd

    frame = pd.DataFrame(
        result.fold_scores if hasattr(result, "folds") else _module(result).rows(result)
    )
    return frame.set_index(frame.columns[0])


def figure_of(result: Any) -> Any:
    """Return a Matplotlib figure."""
    from bcimi.report.drawing import as_figure

    return as_figure(_module(result, True).overview(result))


def save_report(result: Any, path: str | os.PathLike[str]) -> None:
    """Write the page. Its provenance is the samples' hashes and the decoders' parameters."""
    from bcimi.report.page import render_page

    check_report(Path(path).expanduser(), [])
    if evaluations := _evaluations(result):
        runs = next(iter(evaluations.values()))._runs
        decoders = {name: one.folds[0].decoder for name, one in evaluations.items()}
        parameters = {
            f"{name} {key}".strip(): value
            for name, decoder in decoders.items()
            for key, value in {"decoder": type(decoder).__name__, **parameters_of(decoder)}.items()
        }
        inputs, where, said = (
            fingerprints([], runs),
            f" in {listed([run.name for run in runs], 4)}",
            [],
        )
    else:
        done = [record for record in result.subjects if "failure" not in record]
        parameters, inputs, where = (
            done[0]["parameters"],
            [i for r in done for i in r["inputs"]],
            "",
        )
        said = [
            f"{r['subject']}: {text}"
            for r in result.subjects
            for text in r.get("warnings", [r.get("failure")])
        ]
    record = {
        "parameters": parameters,
        "inputs": inputs,
        "environment": configuration(),
        "warnings": said,
    }
    page = render_page(
        f"bcimi: {title_of(result)}{where}", summary_of(result), sections_of(result), record
    )
    write_whole(path, page.encode())
