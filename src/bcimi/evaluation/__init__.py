"""One loop over `folds`, the `scores` of what it holds out, and their `results`.

Nothing here knows a decoder by its class. docs/evaluation.md says what a decoder must offer.
"""

from importlib import import_module

from bcimi._moved import serve

# For the results that release 0.2.0 pickled.
_MOVED = {
    "chance": "scores.chance",
    "event_scores": "scores.events",
    "separability": "scores.separability",
    "scored_velocities": "scores.velocities",
    "scored_windows": "scores.windows",
    "verdict": "scores.verdict",
    "control": "results.control",
    "cursor": "results.cursor",
    "trials": "results.trials",
}


def moved_class(name: str) -> type:
    """Return a class from whichever module holds it now."""
    for home in ("folds.outputs", "folds.splits", *_MOVED.values()):
        if isinstance(found := vars(import_module(f"{__name__}.{home}")).get(name), type):
            return found
    raise AttributeError(name)


for _old in _MOVED:
    serve(f"{__name__}.{_old}", moved_class)
