"""One self-contained HTML page. A decoder's report is a summary and a list of sections."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from bcimi.report.drawing import Picture
from bcimi.report.summary import Summary, Table


@dataclass(frozen=True)
class Section:
    """A heading, how to read what follows, and tables or pictures."""

    title: str
    text: str
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()


def render_page(
    title: str, summary: Summary, sections: list[Section], record: Mapping[str, Any]
) -> str:
    """`record` has the inputs, parameters, environment and warnings. All text is escaped."""
    settings = [[name, json.dumps(value)] for name, value in record["parameters"].items()]
    inputs = [own for one in record["inputs"] for own in (one, *one.get("companions", ()))]
    provenance = Section(
        "How this was computed",
        "With these inputs, parameters and versions, the same figures come out again.",
        tables=[
            Table(["input", "SHA-256"], [[i["name"], i["sha256"]] for i in inputs]),
            Table(["parameter", "value"], settings),
            Table(["software", "version"], [list(item) for item in record["environment"].items()]),
        ],
    )
    template = files("bcimi.report").joinpath("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(template).render(
        title=title,
        summary=summary,
        warnings=record["warnings"],
        sections=sections,
        provenance=provenance,
    )
