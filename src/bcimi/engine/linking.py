"""Short lists of stages joined into one, and taken apart again.

Within a fragment, "input" is the output of the fragment before. Any other name means the latest
stage that has it, as a variable does in a program. Without a stage "repaired", that is the EEG.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

from bcimi.engine.stages import Stage


class Fragment(NamedTuple):
    """Stages, and the name of the one that the next fragment reads. None is the last."""

    stages: Sequence[Stage]
    output: str | None = None


def link(fragments: Sequence[Fragment]) -> tuple[list[Stage], str]:
    """Return one list, and the name of its output. The last stage to have a name keeps it."""
    remaining = Counter(stage.name for fragment in fragments for stage in fragment.stages)
    linked: list[Stage] = []
    scope = {"input": "input", "repaired": "input"}
    for number, (stages, output) in enumerate(fragments, 1):
        for k, stage in enumerate(stages):
            inputs = stage.parameters.get("inputs", None if k else ["input"])
            name = stage.name
            if name is not None:
                remaining[name] -= 1
                name += f" ({remaining[name]})" * bool(remaining[name])
            elif output is None and k == len(stages) - 1:
                free = (f"end of part ({n})" for n in count(number, len(fragments)))
                name = next(own for own in free if own not in remaining)
            linked.append(
                stage.changed(name=name, inputs=inputs and [scope.get(n, n) for n in inputs])
            )
            if stage.name and name:
                scope[stage.name] = name
        if stages:
            scope["input"] = scope.get(output, output) if output else str(linked[-1].name)
    return linked, scope["input"]


def unlink(stages: Sequence[Stage], shapes: Sequence[tuple[int, str | None]]) -> list[Fragment]:
    """Undo `link`, given each fragment's number of stages and its output."""
    if sum(size for size, _ in shapes) != len(stages):
        raise ValueError("its parts do not account for its stages")
    fragments, source, start = [], "input", 0
    for size, output in shapes:
        own, start = stages[start : start + size], start + size
        local = _renaming({"input": "repaired", source: "input"})
        fragments.append(Fragment([_renamed(stage, local) for stage in own], output))
        if own and output != "input":
            named = (s.name for s in reversed(own) if s.name and _bare(s.name) == output)
            source = str(next(named, own[-1].name))
    return fragments


def _bare(name: str) -> str:
    return re.sub(r" \(\d+\)$", "", name)


def _renaming(special: dict[str, str]) -> Callable[[str], str]:
    return lambda name: special.get(name) or _bare(name)


def _renamed(stage: Stage, local: Callable[[str], str]) -> Stage:
    name, inputs = stage.name and _bare(stage.name), stage.parameters.get("inputs")
    return stage.changed(
        name=None if name == "end of part" else name, inputs=inputs and list(map(local, inputs))
    )
