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
from bcimi.evaluation.results.origin import WORDS
from bcimi.evaluation.results.plain import parameters_of
from bcimi.evaluation.scores.verdict import SIGNIFICANT
from bcimi.report.destination import check_report
from bcimi.report.summary import Summary

if TYPE_CHECKING:
    from bcimi.report.drawing import Picture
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
    summary = _with_origin(_module(result).summarise(result), result)
    bad = dict.fromkeys(name for one in _evaluations(result).values() for name in one.bad_channels)
    said = f"Left out as bad, in some calibration or for part of a test: {listed(list(bad))}."
    return replace(summary, findings=[*summary.findings, said]) if bad else summary


def _with_origin(summary: Summary, result: Any) -> Summary:
    """No praise stands without a word on where the signal comes from."""
    working = {k: one for k, one in _evaluations(result).items() if one.chance.p <= SIGNIFICANT}
    origins = {name: one.origin for name, one in working.items()}
    said = [
        f"Origin{f' for {name}' * bool(name)}: {own.verdict}. {own.reason}"
        for name, own in origins.items()
    ]
    headline, verdicts = summary.headline, {own.verdict for own in origins.values()}
    if len(verdicts) == 1 and (source := verdicts.pop()) not in ("motor", "unknown"):
        headline = f"Probably {WORDS[source]}, and not motor imagery. {headline}"
    return replace(summary, headline=headline, advice="\n".join([*said, summary.advice]).strip())


def sections_of(result: Any) -> list["Section"]:
    """Return the physiology of the runs that it was scored on, and then its own sections."""
    from bcimi.report import evidence, physiology

    runs = [one._runs for one in _evaluations(result).values()]
    return [
        *(physiology.sections(runs[0]) if runs else ()),
        *(evidence.sections(result) if hasattr(result, "folds") else ()),
        *_module(result, True).sections(result),
    ]


def frame_of(result: Any) -> Any:
    """Return a pandas table, indexed by its first column."""
    import pandas as pd

    frame = pd.DataFrame(
        result.fold_scores if hasattr(result, "folds") else _module(result).rows(result)
    )
    return frame.set_index(frame.columns[0])


def figures_of(result: Any, asked: str = "") -> dict[str, "Picture"]:
    """Return the figures that have names. The one that is `asked` for may name any channel."""
    from bcimi.report import evidence, physiology

    if not hasattr(result, "folds"):
        return dict(_module(result).figures(result))
    return evidence.figures(result) | physiology.figures(result._runs, asked)


def figure_of(result: Any, name: str | None = None, axes: Any = None) -> Any:
    """Return a Matplotlib figure."""
    from bcimi.report.drawing import as_figure

    if name is None and axes is None:
        return as_figure(_module(result, True).overview(result))
    known = figures_of(result, name := str(name or ""))
    chosen = (
        [name] if name in known else [own for own in known if own.startswith(f"{name} ".lstrip())]
    )
    if not chosen or (axes is not None and len(chosen) > 1):
        choices = listed(list(map(repr, chosen or known)), 20)
        raise ValueError(f"figure must name one of {choices}, but is {name!r}")
    return as_figure([known[own] for own in chosen]) if axes is None else known[chosen[0]].on(axes)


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
        cohorts = getattr(result, "cohorts", {"": result})
        cohorts = cohorts[min(cohorts)] if result._KIND == "curve" else cohorts
        done = {k: [r for r in one.subjects if "failure" not in r] for k, one in cohorts.items()}
        parameters = {
            f"{name} {key}".strip(): value
            for name, records in done.items()
            for key, value in records[0]["parameters"].items()
        }
        inputs, where = [i for r in next(iter(done.values())) for i in r["inputs"]], ""
        said = [
            f"{r['subject']}: {text}"
            for r in next(iter(cohorts.values())).subjects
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
