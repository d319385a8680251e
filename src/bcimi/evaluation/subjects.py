"""One subject of a cohort, scored within their own runs or after training on the others'."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from bcimi._arrays import check_flag
from bcimi.evaluation.comparison import compare
from bcimi.evaluation.folds.across import UNLABELLED, pooled, unseen
from bcimi.evaluation.loop import evaluate
from bcimi.evaluation.results.evaluation import Evaluation
from bcimi.evaluation.results.methods import facts_of
from bcimi.evaluation.results.plain import parameters_of, plain
from bcimi.recording.recording import Recording

Record = dict[str, Any]
Others = dict[str, list[Recording]]  # by name
ACROSS = "subjects"  # the protocol


def is_across(options: Mapping[str, Any]) -> bool:
    """Tell whether the options leave one subject out, and refuse those that no cohort takes."""
    if "test" in options:
        raise ValueError("a cohort takes no test; use protocol='chronological'")
    if not isinstance(protocol := options.get("protocol"), str) or protocol != ACROSS:
        return False
    if options.get("cv") is not None or options.get("n_trials") is not None:
        raise ValueError(
            "protocol='subjects' trains on all of the others; leave out cv and n_trials"
        )
    if isinstance(options.get("adapt"), Collection):
        raise ValueError(
            "protocol='subjects' recentres for all decoders; set adapt to True or False"
        )
    return True


def evaluations(
    decoders: Mapping[str, Any],
    options: Record,
    name: str,
    runs: list[Recording],
    others: Others | None,
) -> dict[str, Evaluation]:
    """Return each decoder's. Several share their folds and windows."""
    if others is None:
        return _scored(decoders, runs, options)
    options = {key: value for key, value in options.items() if key != "protocol"}
    recentre = check_flag(options.pop("adapt", False), "adapt")
    train, test, as_recorded = pooled(runs, others, recentre)
    options |= {"test": test} | ({} if len(decoders) > 1 else {"baselines": False})
    results = _scored({k: unseen(one, name) for k, one in decoders.items()}, train, options)
    protocol = "after training on all other subjects"
    protocol += f", each recentred without labels (the tested one by {UNLABELLED:g} s)" * recentre
    found = {
        key: replace(one, protocol=protocol, _runs=[*train, *as_recorded])
        for key, one in results.items()
    }
    for one in found.values():
        vars(one)["_recommendation"] = None  # which would be for the others
    return found


def record_of(result: Evaluation, decoder: Any) -> Record:
    """Return what a cohort keeps of a subject."""
    return {**plain(result), "parameters": parameters_of(decoder), "facts": facts_of(result)}


def _scored(decoders: Mapping[str, Any], runs: list[Recording], options: Record) -> dict[str, Any]:
    if len(decoders) > 1:
        return compare(decoders, runs, **options).results
    return {name: evaluate(decoder, runs, **options) for name, decoder in decoders.items()}
