import dataclasses
import inspect
import re

import pytest
from docstrings import public, run_examples
from numpydoc.validate import validate
from support import in_loopback_only

import bcimi

OFFLINE = public(bcimi, bcimi.metrics, bcimi.parts)
EVERY = OFFLINE | public(bcimi.live)
# No extended summary or "See Also" is needed, the text starts after the quotes, a class is
# summarised by a noun, and a single result may have a name.
NOT_ASKED = {"ES01", "SA01", "GL01", "SS05", "RT02"}


@pytest.mark.parametrize("name", EVERY)
def test_a_docstring_is_whole(name):
    own, ignored = EVERY[name], set(NOT_ASKED)
    if "." in own.__qualname__:  # its class has the example
        ignored.add("EX01")
    estimator = hasattr(own, "get_params")
    if dataclasses.is_dataclass(own) and name in OFFLINE and not estimator:  # it lists attributes
        ignored.add("PR01")
    if inspect.signature(own).return_annotation in (None, "None"):
        ignored.add("RT01")
    assert [text for code, text in validate(name)["errors"] if code not in ignored] == []
    assert len(str(inspect.signature(own))) < 900 or "PR01" in ignored
    for key, parameter in inspect.signature(own).parameters.items():
        if parameter.default is not parameter.empty and "PR01" not in ignored:
            assert re.search(rf"\b{key}\b.* : .*default=", own.__doc__), key


@pytest.mark.parametrize("name", [name for name, own in OFFLINE.items() if ">>>" in own.__doc__])
def test_an_example_runs(name, tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    said = run_examples(OFFLINE[name])
    pyplot.close("all")
    assert not said, said


def test_the_live_examples_run(tmp_path):
    in_loopback_only("examples.py", tmp_path)
