"""What each mechanism and constant buys. Name some tables to run only those.

A row changes one thing in a default decoder. A cell is the mean change over people, with its
standard error. The constants were chosen on subjects 1 to 4, so the other nine come first.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from accuracy import table
from command_trials import FAULTS, HEADSET, seconds_to_name, spoilt
from joblib import Parallel, delayed
from recordings import DATA, EXECUTED, MISSING, SETS, graz_2b, physionet, physionet_trials

import bcimi
from bcimi.parts import Align, Commands, RejectArtifacts, RepairChannels, Tangent
from bcimi.parts.label_source import LabelSource
from bcimi.parts.recentre import Recentre
from bcimi.parts.remove_hum import RemoveHum
from bcimi.parts.ridge_readout import RidgeReadout
from bcimi.parts.trial_tangents import TrialTangents

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from days import another_day, score

Change = tuple[type, dict[str, Any] | None]  # a part, and its parameters; or None to leave it out
NEVER, CHOSEN_ON = 1e9, 4
UNCHANGED: Change = (Align, {})
FIXED: dict[str, Change] = {
    "no RemoveHum": (RemoveHum, None),
    "no repair": (RepairChannels, None),
    "no artifact limit": (RejectArtifacts, {"reject": False}),
    "no sensorimotor tangent space": (Tangent, {"sensorimotor": False}),
    "power_weight=0": (Tangent, {"power_weight": 0}),
    "no prior": (RidgeReadout, {"population": None}),
    "diagonal_share=0": (RidgeReadout, {"diagonal_share": 0}),
    "later_share=1": (RidgeReadout, {"later_share": 1}),
    "a penalty of 16 for any channels": (RidgeReadout, {"penalty": NEVER}),
    "a penalty of 2 for any channels": (RidgeReadout, {"max_penalty": 2}),
    "no running baseline": (Commands, {"prior": NEVER, "memory": NEVER}),
    "certainty=0": (Commands, {"certainty": 0}),
    "no re-arming": (Commands, {"hold": True}),
    "no min_threshold": (Commands, {"min_threshold": 0.01}),
}
DRIFT: dict[str, Change] = {
    "no Align": (Align, None),
    "no Recentre": (Recentre, None),
    "a fixed artifact limit": (RejectArtifacts, {"max_factor": 1}),
    "no running baseline": FIXED["no running baseline"],
    "no runs of one class": (LabelSource, {"start_rate": 1 / NEVER}),
    "rest_bias=0": (Recentre, {"rest_bias": 0}),
}
CUED: dict[str, Change] = {
    "no Align": (Align, None),
    "Align on few channels too": (Align, {"min_channels": 1}),
    "no Recentre": (Recentre, None),
    "no runs of one class": (LabelSource, {"start_rate": 1 / NEVER}),
    "trust=0": (LabelSource, {"trust": 0}),
    "no prior": (TrialTangents, {"population": None}),
    "a fixed penalty": (TrialTangents, {"penalty_spread": 1e-3}),
    "bands count the same": (TrialTangents, {"band_floor": NEVER}),
    "times count the same": (TrialTangents, {"time_floor": NEVER}),
    "steadiness=0": (TrialTangents, {"steadiness": 0}),
    "shrinkage_per_channel=0": (TrialTangents, {"shrinkage_per_channel": 0}),
    "no early decision": (TrialTangents, {"clear": NEVER}),
}
# Each value switches one condition of the lost-channel check off.
CONDITIONS = {"loud_power": 0, "hum_error": 0, "hum_share": 0, "unrelated_slope": NEVER}
CONDITIONS |= {"unrelated_correlation": NEVER, "unrelated_error": 0, "faint_power": 0}
CONDITIONS |= {"related_slope": -NEVER, "coherent_share": -NEVER, "max_unexplained": NEVER}
CONDITIONS |= {"feed_share": NEVER, "shared_correlation": NEVER}


def changed(kind: Any, change: Change) -> Any:
    class Changed(kind):
        def _parts_for(self, *arguments: Any) -> list[Any]:
            parts, (part, values) = super()._parts_for(*arguments), change
            if values is None:
                return [own for own in parts if not isinstance(own, part)]
            return [own.set_params(**values) if isinstance(own, part) else own for own in parts]

    return Changed


def net_commands(events: Any) -> float:
    """Useful commands less all others, in percent of the trials."""
    return 100 * (2 * events.hits - events.commands) / events.trials


def folds(runs: list[Any]) -> list[tuple[list[Any], Any]]:
    return [(runs[:k] + runs[k + 1 :], test) for k, test in enumerate(runs)]


def fixed_scores(change: Change, person: str) -> list[float]:
    """Of imagined and executed hands together."""
    make, found = changed(bcimi.SelfPacedDecoder, change), []
    for channels in (HEADSET, "all"):
        both = (physionet(*sets[person]) for sets in (SETS, EXECUTED))
        results = [bcimi.evaluate(make(channels=channels), own, baselines=False) for own in both]
        scores = [
            [net_commands(r.events), r.events.false_per_minute, 100 * r.auc_from_proba]
            for r in results
        ]
        found += list(np.mean(scores, axis=0))
    return found


def drift_scores(change: Change, person: str) -> list[float]:
    """The person's runs as they are and on a simulated other day, and simulated unbroken rest."""
    make, found = changed(bcimi.SelfPacedDecoder, change), []
    for sets in (SETS, EXECUTED):
        for k, (train, same) in enumerate(folds(physionet(*sets[person]))):
            decoder = make(channels=HEADSET).fit(train)
            for day in (same, another_day(same, k)):
                said = decoder.decode(day, adapt=True).events
                events = bcimi.metrics.score_events(same.events, said, same.duration)
                found.append([net_commands(events), 100 * score(decoder, day, True)])
    options = {"subject": 100 + SETS[person][0], "ch_names": HEADSET, "duration": 360}
    decoder = make().fit(bcimi.simulate(**options, random_state=1))
    resting = decoder.decode(bcimi.simulate(**options, classes=(), random_state=2), adapt=True)
    rest = 100 * resting.proba[resting.valid, resting.classes.index("rest")].mean()
    return [*np.reshape(found, (-1, 4)).mean(axis=0), rest]


def cued_scores(change: Change, person: str) -> list[float]:
    """Percent right. The k-th PhysioNet person left out stands beside Graz 2b's k-th."""
    make, found = changed(bcimi.CuedDecoder, change), []
    for sets in (SETS, EXECUTED):
        X, y, runs, names = physionet_trials(sets[person])
        for chosen in (HEADSET, names):
            x = X[:, [names.index(name) for name in chosen]]
            for test in (runs == k for k in range(3)):
                decoder = make(160, cue=1).fit(
                    x[~test], y[~test], ch_names=chosen, sessions=runs[~test]
                )
                found.append(
                    [np.mean(decoder.predict(x[test], adapt=a) == y[test]) for a in (False, True)]
                )
    X, y, days = graz_2b((list(SETS).index(person) - CHOSEN_ON) % 9 + 1, (1, 2, 3))
    decoder, later = make(250).fit(X[days < 3], y[days < 3], sessions=days[days < 3]), days == 3
    alone = [np.mean(decoder.predict(X[later & (y == c)], adapt=True) == c) for c in set(y)]
    graz = [np.mean(decoder.predict(X[later], adapt=a) == y[later]) for a in (False, True)]
    return list(
        100 * np.r_[np.reshape(found, (2, 2, 3, 2)).mean(axis=(0, 2)).ravel(), graz, np.mean(alone)]
    )


def repair_scores(change: Change, person: str) -> list[float]:
    """Channels dropped in sound runs, and the share of faults that are named, alone, within 5 s."""
    make, dropped, named = changed(bcimi.SelfPacedDecoder, change), np.zeros(3), []
    for k, (train, test) in enumerate(folds(physionet(*SETS[person]))):
        headset, cap = (make(channels=own, features="csp").fit(train) for own in (HEADSET, "all"))
        for j, (decoder, run) in enumerate(
            [(headset, test), (cap, test), (headset, another_day(test, k))]
        ):
            stream, chunks = decoder.stream(ch_names=run.ch_names), np.array_split(run.data, 120, 1)
            dropped[j] += len({name for x in chunks for name in stream.process(x).bad_channels})
        short = test.pick(HEADSET).crop(0, 20)
        for row, name in enumerate(HEADSET):
            for run in (spoilt(short, row, fault) for fault in FAULTS[2:]):
                alone = headset.decode(run).bad_channels == (name,)
                named.append(alone and seconds_to_name(headset, run, name) < 5)
    return [*dropped, 100 * np.mean(named)]


def compare(
    title: str, header: list[str], scores: Callable[..., Any], changes: Mapping[str, Change]
) -> None:
    def quietly(change: Change, person: str) -> list[float]:
        with warnings.catch_warnings(action="ignore"):
            return list(scores(change, person))

    def of_all(change: Change) -> Any:
        return np.array(Parallel(-1)(delayed(quietly)(change, person) for person in SETS))

    def cells(gains: Any) -> list[str]:
        nine = gains[CHOSEN_ON:]
        errors = nine.std(axis=0, ddof=1) / np.sqrt(len(nine))
        every = zip(nine.mean(axis=0), errors, gains.mean(axis=0), strict=True)
        return [f"{left:+.1f} ± {error:.1f} ({whole:+.1f})" for left, error, whole in every]

    usual = of_all(UNCHANGED)
    first = [
        "the default",
        *(
            f"{a:.1f} ({b:.1f})"
            for a, b in zip(usual[CHOSEN_ON:].mean(axis=0), usual.mean(axis=0), strict=True)
        ),
    ]
    rows = [[name, *cells(of_all(change) - usual)] for name, change in changes.items()]
    table(f"{title}: the nine left out (all thirteen)", ["change", *header], [first, *rows])


TABLES = {
    "fixed": (
        ["8: net commands", "false a minute", "AUC", "64: net commands", "false a minute", "AUC"],
        fixed_scores,
        FIXED,
    ),
    "drift": (
        ["same day: net commands", "AUC", "other day: net commands", "AUC", "P(rest) in long rest"],
        drift_scores,
        DRIFT,
    ),
    "cued": (
        [
            "8: fixed",
            "adapting",
            "64: fixed",
            "adapting",
            "Graz 2b: fixed",
            "adapting",
            "one class alone",
        ],
        cued_scores,
        CUED,
    ),
    "repair": (
        ["dropped of 8", "of 64", "of 8, other day", "faults named"],
        repair_scores,
        {name: (RepairChannels, {"thresholds": {name: off}}) for name, off in CONDITIONS.items()},
    ),
}

if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(MISSING)
    for name in sys.argv[1:] or TABLES:
        compare(name, *TABLES[name])
