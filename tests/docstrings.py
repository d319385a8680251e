"""The public names and their docstrings' examples."""

import doctest
import inspect

from bcimi.parts import Calibration, Part


def public(*modules):
    """Return each name, and each method of ours once, with its object."""
    found = {}
    for module in modules:
        for name in module.__all__:
            found[own := getattr(module, name)] = f"{module.__name__}.{name}"
            for key, member in inspect.getmembers(own) if inspect.isclass(own) else ():
                method = getattr(member, "__func__", member)
                ours = inspect.isfunction(method) and method.__module__.startswith("bcimi.")
                of_part = Part in own.__mro__[1:] and hasattr(Part, key)  # which documents it
                if ours and own is not Calibration and not of_part and not key.startswith("_"):
                    found.setdefault(method, f"{found[own]}.{key}")
    return {name: own for own, name in found.items()}


def run_examples(own):
    """Return what went wrong."""
    test = doctest.DocTestParser().get_doctest(own.__doc__, {}, own.__name__, None, None)
    said = []
    doctest.DocTestRunner(False, False, doctest.ELLIPSIS).run(test, out=said.append)
    return "".join(said)
