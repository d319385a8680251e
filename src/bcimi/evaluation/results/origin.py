"""Where a decoder's signal comes from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import REST, channel_key
from bcimi.evaluation.folds.adapters import takes_trials
from bcimi.evaluation.folds.outputs import FoldResult
from bcimi.evaluation.scores.effects import ANY_TASK, Contrast, contrasts
from bcimi.evaluation.scores.segments import Segments
from bcimi.evaluation.scores.sources import Sources
from bcimi.recording.recording import Recording
from bcimi.recording.selection import TASK

SOURCES = "motor", "visual", "eyes", "muscle"
LEVEL = 0.01  # for each source, after Bonferroni's correction for all that was looked at
RIVAL = 0.6  # a motor effect below this share of a visual one, or the reverse, may be its leak
FOLLOWS = 2.0  # the least z of a correlation with the decoder
GLARING = 2.5  # a smaller slow effect, which most decoders filter out, must be followed
WORDS = {
    "motor": "the sensorimotor rhythms",
    "visual": "vision",
    "eyes": "the eyes",
    "muscle": "muscle",
}


@dataclass(frozen=True)
class Evidence:
    """One source's largest effect that has its signature. The fields are in `Origin`."""

    channel: str
    measure: str
    contrast: str
    change: float
    unit: str
    effect: float
    effect_before_regression: float
    effect_late: float
    p: float
    follows: float
    n: int

    @property
    def significant(self) -> bool:
        """At the level of the verdict."""
        return self.p <= LEVEL


@dataclass(frozen=True)
class Origin:
    """Where a decoder's signal seems to come from, as ``result.origin`` has it.

    It is evidence from the held-out runs at the decoder's channels, and no proof.

    Attributes
    ----------
    verdict : "motor", "visual", "eyes", "muscle" or "unknown"
        Of the sources that differ between the classes, the one that the decoder follows most.
        "unknown" if none does, or if the montage cannot tell.
    reason : str
        In words.
    others : list of str
        The other sources, or if it is unknown all, that differ between the classes.
    evidence : dict of str to Evidence
        For each source that the channels can show, its largest effect with the right signature: the
        `channel`, `measure` and `contrast`; the `change` in its `unit`; Cohen's d as `effect`,
        `effect_before_regression` and `effect_late`; the corrected `p`, and whether that is
        `significant`; and `follows`, its rank correlation with the decoder's output within the
        classes, over `n` segments.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(erd=0.7, random_state=seed) for seed in (1, 2, 3)]
    >>> bcimi.evaluate(bcimi.SelfPacedDecoder(), runs, baselines=False).origin.verdict
    'motor'
    """

    verdict: str
    reason: str
    others: list[str]
    evidence: dict[str, Evidence]


def find_origin(runs: Sequence[Recording], folds: Sequence[FoldResult], works: bool) -> Origin:
    """Judge the runs that the folds tested on. `works` tells if the decoder is above chance."""
    decoder = folds[0].decoder
    tested = {out.stretch.run: runs[out.stretch.run] for fold in folds for out in fold.outputs}
    keys = [set(map(channel_key, run.ch_names)) for run in tested.values()]
    names = [
        n for n in next(iter(tested.values())).ch_names if all(channel_key(n) in k for k in keys)
    ]
    taken = set(map(channel_key, getattr(decoder, "ch_names_", names))) & set.intersection(*keys)
    bad = {name for fold in folds for name in getattr(fold.decoder, "bad_channels_", ())}
    names = [name for name in names if name not in bad]
    used = np.array([channel_key(name) in taken or not taken for name in names])
    segments = Segments.of(tested, names) if used.any() else None
    classes = list(map(str, getattr(decoder, "classes_", ())))
    between = set(classes) != {REST, TASK}
    pairs = contrasts(segments.labels, not takes_trials(decoder), between) if segments else []
    if not segments or not pairs:
        return Origin("unknown", "There are too few clean trials of 1 s or more to tell.", [], {})
    sources, outputs = Sources(segments, names, used), _outputs(segments, folds, classes)
    found = {source: _evidence(sources, source, pairs, outputs) for source in SOURCES}
    evidence = {source: own for source, own in found.items() if own}
    return _judged(evidence, sources.hindmost, works)


def _outputs(
    segments: Segments, folds: Sequence[FoldResult], classes: list[str]
) -> dict[str, Floats]:
    """Return each class's mean log probability in each segment, or NaN."""
    found = np.full((len(segments.labels), len(classes)), np.nan)
    for fold in folds:
        for out in fold.outputs:
            decoding, start = out.decoding, out.stretch.start
            if (
                decoding.proba is None
                or decoding.proba.shape[1] != len(classes)
                or not len(decoding)
            ):
                continue
            logs, times = np.log(np.maximum(decoding.proba, 1e-300)), start + decoding.times
            here, (firsts, lasts) = segments.runs == out.stretch.run, segments.spans.T
            if out.label is not None:  # a trial, at its decision
                overlaps = np.minimum(lasts, out.stretch.stop) - np.maximum(firsts, start)
                overlaps *= here & (segments.labels == out.label)
                row = decoding.times.searchsorted(getattr(fold.decoder, "best_time_", np.inf))
                found[overlaps == max(overlaps.max(), 1e-9)] = logs[min(row, len(logs) - 1)]
                continue
            for k in np.flatnonzero(here):  # the windows that lie within it, or else its last
                within = (
                    times >= min(firsts[k] + decoding.times[0], lasts[k] - 0.5)
                ) & decoding.valid
                if (within := within & (times <= lasts[k])).any():
                    found[k] = logs[within].mean(axis=0)
    outputs = dict(zip(classes, found.T, strict=True))
    if tasks := [outputs[label] for label in classes if label != REST]:
        outputs[ANY_TASK] = np.max(tasks, axis=0)
    return outputs


def _evidence(
    sources: Sources, source: str, pairs: list[Contrast], outputs: dict[str, Floats]
) -> Evidence | None:
    candidates, looks = [], 0
    for measure in sources.measures(source):
        for pair in pairs:
            sizes = np.abs(pair.effect(measure.values)) * sources.fits(source, measure, pair)
            weight = (1 / pair.first.sum() + 1 / pair.second.sum()) ** -0.5
            candidates.append((weight * sizes.max(), int(sizes.argmax()), measure, pair))
            looks += len(sizes)
    if not candidates or not (best := max(candidates, key=lambda own: own[0]))[0]:
        return None
    _, k, measure, pair = best
    values, (first, second) = measure.values[:, k], pair.names
    effect, before, late = (
        np.nan if own is None else float(pair.effect(own[:, k]))
        for own in (measure.values, measure.raw, measure.late)
    )
    change, nothing = float(pair.change(values)), np.full(len(values), np.nan)
    odds = outputs.get(second, outputs.get(ANY_TASK, nothing)) - outputs.get(first, nothing)
    return Evidence(
        sources.ch_names[measure.channels[k]],
        measure.name,
        f"{second} against {first}",
        *((100 * float(np.expm1(change)), "%") if measure.is_power else (change, "uV")),
        effect,
        before,
        late,
        min(looks * pair.p(values), 1.0),
        *pair.coupling(np.sign(effect) * values, odds),
    )


def _judged(evidence: dict[str, Evidence], hindmost: str, works: bool) -> Origin:
    sizes = {source: abs(own.effect) for source, own in evidence.items() if own.significant}
    rhythms = {s: sizes[s] for s in ("motor", "visual") if s in sizes and evidence[s].unit == "%"}
    leaks = [source for source, size in rhythms.items() if size < RIVAL * max(rhythms.values())]
    if not (sizes := {source: size for source, size in sizes.items() if source not in leaks}):
        reason = "No rhythm, potential or muscle activity differs clearly between the classes."
        return Origin("unknown", reason, [], evidence)
    followed = {
        source: own.follows
        for source, own in evidence.items()
        if source in sizes and own.follows * np.sqrt(own.n) > FOLLOWS
    }
    verdict = max(followed or sizes, key=(followed or sizes).__getitem__)
    named = [source for source in sizes if source != "visual" or hindmost != "centroparietal"]
    seen, doubt = _seen(evidence[verdict]), ""
    if verdict == "motor" and not hindmost:
        doubt = f"As in motor imagery, {seen}. But no electrode lies behind, to rule out vision."
    elif verdict not in named:
        doubt = f"The effect is largest in the hindmost row: {seen}. That may be vision, or not."
    elif works and not followed and verdict == "eyes" and sizes[verdict] < GLARING:
        doubt = f"The eyes differ between the classes: {seen}. The decoder does not follow that."
    if doubt:
        return Origin("unknown", doubt, named, evidence)
    others = [source for source in named if source != verdict]
    reason = f"The signal seems to come from {WORDS[verdict]}: {seen}."
    if others:
        reason += f" The classes also differ in {' and '.join(WORDS[own] for own in others)}."
    return Origin(verdict, reason, others, evidence)


def _seen(own: Evidence) -> str:
    what, unit = (
        (f"power at {own.measure}", "%") if own.unit == "%" else (f"the {own.measure}", " uV")
    )
    return f"{what} differs by {own.change:+.0f}{unit} at {own.channel} ({own.contrast})"
