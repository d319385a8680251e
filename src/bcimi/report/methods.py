"""A methods paragraph with its references, from what was really run."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

from bcimi._names import listed
from bcimi.evaluation.results.methods import facts_of
from bcimi.evaluation.scores.chance import SHUFFLES
from bcimi.report.scores import LABELS

Facts = dict[str, Any]
REFERENCES = {
    "barachant": "A. Barachant, S. Bonnet, M. Congedo and C. Jutten, Multiclass brain-computer "
    "interface classification by Riemannian geometry, IEEE Trans. Biomed. Eng. 59 (2012) 920-928.",
    "dat": "T. H. Dat, H. Zhang, C. Wang and C. Guan, Selective subband entropy for motor imagery "
    "detection in asynchronous brain computer interface.",
    "fruitet": "J. Fruitet, D. J. McFarland and J. R. Wolpaw, A comparison of regression "
    "techniques for a two-dimensional sensorimotor rhythm-based brain-computer interface, "
    "J. Neural Eng. 7 (2010) 016003.",
    "he": "H. He and D. Wu, Transfer learning for brain-computer interfaces: a Euclidean space "
    "data alignment approach, IEEE Trans. Biomed. Eng. 67 (2020) 399-410.",
    "holm": "S. Holm, A simple sequentially rejective multiple test procedure, Scand. J. Statist. "
    "6 (1979) 65-70.",
    "schloegl": "A. Schloegl, C. Neuper and G. Pfurtscheller, Estimating the mutual information of "
    "an EEG-based brain-computer interface, Biomed. Technik 47 (2002) 3-8.",
    "wolpaw": "J. R. Wolpaw, N. Birbaumer, D. J. McFarland, G. Pfurtscheller and T. M. Vaughan, "
    "Brain-computer interfaces for communication and control, Clin. Neurophysiol. 113 (2002) "
    "767-791.",
    "zhang": "H. Zhang and C. Guan, A maximum mutual information approach for constructing a 1D "
    "continuous control signal at a self-paced brain-computer interface, J. Neural Eng. 7 (2010) "
    "056009.",
}
SCORING = {
    "control": "Windows within one state were scored by the AUC over pairs of states [zhang], and "
    "commands one by one.",
    "trials": "Trials were scored by their accuracy, Cohen's kappa and the information transfer "
    "rate [wolpaw].",
    "cursor": "The streamed velocity was scored by its squared correlation with the target's "
    "direction [fruitet].",
}


def methods_text(result: Any) -> str:
    """Return the paragraph, and below it the numbered references."""
    facts, ending = _facts(result)
    every = next(iter(facts.values()))
    described = (
        (f"{name} was " if name else "The decoder was ")
        + " or ".join(_distinct(own, "decoder")[:2])
        + "."
        for name, own in facts.items()
    )
    protocols = " or ".join(_distinct(every, "protocol")).replace(
        "without labels (", "by Euclidean alignment [he] without labels ("
    )
    sentences = [
        _data(every, facts),
        *described,
        f"Using bcimi {every[0]['version']}, held-out EEG was decoded causally, {protocols}. "
        "Everything that was fitted or chosen came from the training data.",
        "All decoders were scored on the same folds and held-out data." * (len(facts) > 1),
        SCORING[every[0]["kind"]],
        f"Chance was estimated by {SHUFFLES} permutations of whole trials' labels within each run, "
        "widened where folds train on each other's test data.",
        ending,
    ]
    text = " ".join(filter(None, sentences))
    keys = list(dict.fromkeys(re.findall(rf"\[({'|'.join(REFERENCES)})\]", text)))
    for k, key in enumerate(keys, 1):
        text = text.replace(f"[{key}]", f"[{k}]")
    cited = (f"[{k}] {REFERENCES[key]}" for k, key in enumerate(keys, 1))
    return "\n\n".join([textwrap.fill(text, 96, break_on_hyphens=False), "\n".join(cited)])


def _facts(result: Any) -> tuple[dict[str, list[Facts]], str]:
    """Return each decoder's facts for each subject, and a sentence on the statistics."""
    kind = result._KIND
    if kind == "comparison":
        facts = {name: [facts_of(one)] for name, one in result.results.items()}
        return facts, "Differences have 95% intervals from a paired bootstrap over trials."
    if kind == "cohort":
        return {"": _of_subjects(result)}, "Means over subjects have 95% t intervals."
    if kind == "study":
        return {name: _of_subjects(one) for name, one in result.cohorts.items()}, (
            f"Across subjects, the {LABELS[result.score]} of each pair of decoders was compared "
            "by a two-sided permutation test on the signs of the paired differences, with Holm's "
            f"correction [holm] for {len(result.tests)} comparison(s). Effects are Cohen's d_z."
        )
    if kind == "curve":
        last = result.cohorts[max(result.cohorts)]
        counts = listed(list(map(str, result.cohorts)), 99)
        ending = f"This was repeated with the first {counts} trials of each fold's training data."
        return {name: _of_subjects(one) for name, one in last.items()}, ending
    return {"": [facts_of(result)]}, "Intervals of 95% are from a bootstrap over trials."


def _of_subjects(cohort: Any) -> list[Facts]:
    if not (found := [record["facts"] for record in cohort.subjects if "facts" in record]):
        raise ValueError("this result is from an earlier bcimi; evaluate again")
    return [own | {"failed": len(cohort.subjects) - len(found)} for own in found]


def _distinct(every: Sequence[Facts], key: str) -> list[str]:
    return list(dict.fromkeys(own[key] for own in every))


def _span(every: Sequence[Facts], key: str) -> str:
    values = [own[key] for own in every if own.get(key) is not None] or [0]
    return " to ".join(dict.fromkeys(f"{round(end(values), 2):g}" for end in (min, max)))


def _data(every: list[Facts], facts: dict[str, list[Facts]]) -> str:
    first, all_ = every[0], [own for one in facts.values() for own in one]
    counts = [{"count": len(own["channels"])} for own in all_]
    same = (
        all(own["channels"] == first["channels"] for own in all_) and len(first["channels"]) <= 12
    )
    who = "one person" if len(every) == 1 else f"{len(every)} subjects"
    left_out = f" ({failed} more could not be evaluated)" if (failed := first.get("failed")) else ""
    classes = listed(sorted({label for own in every for label in own["classes"]}), 99)
    text = "Simulated EEG" if all(own["simulated"] for own in every) else "EEG"
    text += f" of {who}{left_out} was analysed at {_span(every, 'sfreq')} Hz, on "
    text += f"{_span(counts, 'count')} channels" + f" ({', '.join(first['channels'])})" * same
    text += f". {'Each was' if len(every) > 1 else 'The test was'} "
    text += f"{'tested on' if len(every) > 1 else 'of'} {_span(every, 'trials')} trials from "
    text += f"{_span(every, 'runs')} run(s)" + f", with the classes {classes}" * bool(classes)
    if "span" in first:
        ends = [dict(zip(("start", "stop"), own["span"], strict=True)) for own in all_]
        start, stop = _span(ends, "start"), _span(ends, "stop")
        return f"{text}. A trial ran from {start} s until {stop} s after its cue."
    return f"{text}. Windows of {_span(all_, 'window')} s came every {_span(all_, 'step')} s."
