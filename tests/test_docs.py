import re
import shlex
from operator import attrgetter
from pathlib import Path

import pytest
from support import python

import bcimi
from bcimi.cli import build_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_in(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(code_in, PAGES)), ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch, capsys, request):
    if "eegbci" in page.read_text("utf-8"):  # in place of the download
        folder = request.getfixturevalue("data").resolve() / "physionet"
        monkeypatch.setattr(
            "mne.datasets.eegbci.load_data",
            lambda subject, runs: [folder / f"S{subject:03}R{run:02}.edf" for run in runs],
        )
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(code_in(page)), page.name, "exec"), {})
    assert capsys.readouterr().out


def test_the_manuals_part_is_one_short_file(tmp_path):
    (code,) = [block for block in code_in(ROOT / "docs" / "parts.md") if "(Part)" in block]
    assert len(code.splitlines()) < 40
    assert "Evaluation" in python(code, cwd=tmp_path)
    assert bcimi.load_stream(tmp_path / "standardised.bcimi").classes == ["left", "rest", "right"]


def test_links_lead_somewhere():
    for page in PAGES:
        for path, heading in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name} links to {path}"
            if heading:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert heading in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles]


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    names = [*bcimi.__all__, *(f"metrics.{name}" for name in bcimi.metrics.__all__)]
    names += [f"live.{name}" for name in bcimi.live.__all__]
    names += [f"parts.{name}" for name in bcimi.parts.__all__]
    assert [name for name in names if f"`{name}`" not in text] == []
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "docs" / "api.rst").read_text("utf-8"), re.M)
    assert set(names) - set(listed) == set()
    for name in listed:
        attrgetter(name)(bcimi)


@pytest.mark.parametrize("name", ["pyproject.toml", "CITATION.cff", "csrc/CMakeLists.txt"])
def test_the_version_is_the_same_everywhere(name):
    assert re.search(rf"(?i)version\W+{bcimi.__version__}\b", (ROOT / name).read_text("utf-8"))


def test_the_commands_on_the_pages_parse():
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    blocks = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    commands = re.findall(r"^bcimi (.*)", blocks, re.MULTILINE)
    assert len(commands) > 8
    for command in commands:
        assert build_parser().parse_args(shlex.split(command, comments=True)).run
