"""How often each test claims an effect in simulated EEG that says nothing about its labels."""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binom
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import bcimi
from bcimi.evaluation.scores.paired import paired_tests

CSP_LDA = make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())
DECODERS = {
    "self-paced": bcimi.SelfPacedDecoder(),
    "self-paced, published": bcimi.SelfPacedDecoder.as_published(),
    "WindowDecoder, CSP + LDA": bcimi.WindowDecoder(CSP_LDA),
    "cued": bcimi.CuedDecoder(100, cue=1),
    "cued, published": bcimi.CuedDecoder.as_published(100, cue=1),
    "plain CSP + LDA": CSP_LDA,
    "switch": bcimi.EntropySwitch(),
    "switch, published": bcimi.EntropySwitch.as_published(window=3),
    "cursor": bcimi.CursorDecoder(electrodes=["C3", "C4"], laplacian=False),
}


PEOPLE, GROUP, LEVEL = range(1000, 1200), 10, 0.05
PAIRS = [("self-paced", "WindowDecoder, CSP + LDA"), ("cued", "plain CSP + LDA")]
DOUBT = 0.002  # that a sound test fails one row
Claims = dict[str, tuple[bool, float]]  # whether a test claimed an effect, and how often it may


def runs_of(seed: int) -> list[bcimi.Recording]:
    settings = {
        "erd": 0,
        "sfreq": 100,
        "ch_names": ["Fp1", "C3", "Cz", "C4", "Oz"],
        "subject": seed,
    }
    return [bcimi.simulate(**settings, random_state=3 * seed + k) for k in range(3)]


def one_person(seed: int) -> tuple[Claims, dict[str, float]]:
    """Return the claims, and each decoder's main score."""
    runs, claims, scores = runs_of(seed), {}, {}
    warnings.simplefilter("ignore")
    for name, decoder in DECODERS.items():
        result = bcimi.evaluate(decoder, runs, baselines=name == "self-paced, published")
        claims[f"above chance: {name}"] = result.chance.p <= LEVEL, LEVEL
        scores[name] = next(iter(result._draws.values()))[0]
        if name == "self-paced":
            claims["the same without widening"] = result.chance.p_unwidened <= LEVEL, np.nan
            claims["a command is recommended"] = bool(result.recommendation.classes), 0.001
            claims["an origin is named"] = result.origin.verdict != "unknown", 0.04
            claims["called reversed"] = result.verdict.level == "reversed", 0.002
        elif name == "self-paced, published":
            claims["commands beat random times"] = result.events_chance.p <= LEVEL, LEVEL
            claims["a baseline differs"] = result.methods["least squares"].p <= LEVEL, LEVEL
        elif name == "cued":
            claims["kappa passes its level"] = result.kappa > result.kappa_chance.limit, LEVEL
    for pair in PAIRS:
        found = bcimi.compare({name: DECODERS[name] for name in pair}, runs)
        first = next(iter(found.differences[pair[1]].values()))
        claims[f"`compare` finds a difference: {pair[0]}"] = not first.low <= 0 <= first.high, LEVEL
        claims[f"`compare` names a best: {pair[0]}"] = found.best is not None, LEVEL
    return claims, scores


def left_out(decoder: object, seeds: range) -> list[bool]:
    options = {"protocol": "subjects", "adapt": True, "n_jobs": 1}
    with warnings.catch_warnings(action="ignore"):
        found = bcimi.evaluate_cohort(decoder, {k: runs_of(k) for k in seeds}, **options)
    return [record["chance"]["p"] <= LEVEL for record in found.subjects]


def main() -> None:
    each, scores = zip(*Parallel(-1)(map(delayed(one_person), PEOPLE)), strict=True)
    rows = {name: ([own[name][0] for own in each], level) for name, (_, level) in each[0].items()}
    for name in ("cued", "plain CSP + LDA"):
        fives = (
            delayed(left_out)(DECODERS[name], PEOPLE[k : k + 5]) for k in range(0, len(PEOPLE), 5)
        )
        rows[f"above chance, a subject left out: {name}"] = np.hstack(Parallel(-1)(fives)), LEVEL
    families = (
        ["self-paced", "self-paced, published", "WindowDecoder, CSP + LDA"],
        list(DECODERS)[3:6],
    )
    groups = [
        paired_tests(
            {name: np.array([own[name] for own in scores[k : k + GROUP]]) for name in names}
        )
        for k in range(0, len(scores), GROUP)
        for names in families
    ]
    leads = [any(test.p_corrected <= LEVEL for test in tests) for tests in groups]
    rows[f"`compare_cohort` finds a lead among three, in {GROUP} people"] = leads, LEVEL
    print("| claim | made | an exact test makes, 19 times in 20 |\n| --- | --- | --- |")
    failed = []
    for name, (made, level) in rows.items():
        expected = "{:.0f} to {:.0f}".format(*binom.interval(0.95, len(made), level))
        print(f"| {name} | {sum(made)} of {len(made)} | {expected if level > 0 else '-'} |")
        failed += [name] * bool(sum(made) > binom.isf(DOUBT, len(made), level))
    sys.exit(f"too many claims: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
