"""Print the tables of docs/accuracy.md. Name some to run only those, or `picture`."""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas
from command_trials import (
    FAULTS,
    HEADSET,
    OCCIPITAL,
    TESTS,
    commands_of_one_person,
    losses_on_one_set,
    scored_commands,
    without_eyes_and_vision,
)
from cued_trials import from_another_person, later_days, with_one_class_alone, within_a_day
from joblib import Parallel, delayed
from mne import set_log_level
from origin_trials import VERDICTS, real_origins, simulated_origins
from peer_decoders import window_peers
from recordings import DATA, EXECUTED, MISSING, SETS, graz_2b_path, physionet
from room_trials import MONTAGES, ROOMS, commands_in_each_room, warned_runs
from scipy.stats import ttest_rel
from second_day import KINDS, physionet_set, simulated_person
from starting_trials import (
    COUNTS,
    IN_C,
    UPDATES,
    learned_in_c,
    learning_curve,
    recommended,
    recommended_without_a_signal,
    started,
    updated,
)
from training_trials import beside_calibrate, false_commands_at_rest, trained_without_a_signal

import bcimi

COMMANDS = "caught", "useful", "false a minute", "latency"
NEW_PEOPLE = range(100, 112)  # simulated ones that no constant was chosen on
MAPPINGS = ("least squares", "linear SVR", "LDA", "mutual information")


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(
            "|",
            " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in row).replace(
                "nan", "-"
            ),
            "|",
            flush=True,
        )


def by_set(title: str, header: Sequence[str], values: Sequence[Sequence[float]]) -> None:
    rows = [[name, *row] for name, row in zip(SETS, values, strict=True)]
    table(title, ["person", *header], [*rows, ["mean", *np.mean(values, axis=0)]])


def published() -> None:
    decoder = bcimi.SelfPacedDecoder.as_published()
    sets = [physionet(*which) for which in SETS.values()]
    results = [bcimi.evaluate(decoder, runs) for runs in sets]
    aucs = np.array([[result.methods[name].auc for name in MAPPINGS] for result in results])
    more = [[r.auc_sensorimotor, r.bits, r.rejected_share] for r in results]
    header = [*MAPPINGS, "the same, sensorimotor", "bits", "rejected"]
    by_set("Published method, leaving one run out", header, np.hstack([aucs, more]))
    print("\np:", [f"{ttest_rel(aucs[:, 3], aucs[:, k]).pvalue:.3f}" for k in range(3)])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a short block may lack a class
        protocols = {
            "leaving one run out": results,
            "ten blocks": [bcimi.evaluate(decoder, runs, protocol="ten-blocks") for runs in sets],
            "ten blocks, third run as test": [
                bcimi.evaluate(decoder, runs[:2], protocol="ten-blocks", test=runs[2])
                for runs in sets
            ],
        }
    rows = [
        [protocol]
        + [
            f"{100 * 2 / 3 * np.mean([getattr(r.methods[name], score) for r in found]):.1f}"
            for score in ("auc", "auc_low_fpr")
            for name in MAPPINGS
            if name != "LDA"
        ]
        for protocol, found in protocols.items()
    ]
    table("On the paper's scale", ["protocol", *["LMS", "SVR", "OLM"] * 2], rows)


def default_on_one_set(which: tuple[int, tuple[int, ...]], channels: Any) -> dict[str, list[float]]:
    set_log_level("error")
    decoders = {
        "default": bcimi.SelfPacedDecoder(channels=channels),
        "published": bcimi.SelfPacedDecoder.as_published(channels=channels),
    }
    found = bcimi.compare(decoders | window_peers(channels), physionet(*which))
    return {
        name: [r.auc, r.auc_from_proba, r.events.caught, r.events.useful, r.events.false_per_minute]
        for name, r in found.results.items()
    }


def default() -> None:
    whole, central = (
        Parallel(-1)(delayed(default_on_one_set)(which, channels) for which in SETS.values())
        for channels in (HEADSET, "sensorimotor")
    )
    rows = [
        [
            name,
            *np.mean([one[name][:2] for one in whole], axis=0),
            *np.mean([one[name][:2] for one in central], axis=0),
        ]
        for name in whole[0]
    ]
    header = ["8 channels: control", "probabilities", "21 channels: control", "probabilities"]
    table("Beside the peers", ["method", *header], rows)
    best = max(rows[2:], key=lambda row: row[2])[0]
    for own in whole, central:
        pairs = np.array([[one["default"][1], one[best][1]] for one in own])
        ahead = np.sum(pairs[:, 0] > pairs[:, 1])
        print(f"\nAhead of {best} in {ahead}, p = {ttest_rel(*pairs.T).pvalue:.3f}")


def pooled(people: list[Any]) -> list[object]:
    """From each one's score of commands, and AUCs."""
    own = sum((one[0] for one in people[1:]), people[0][0])
    return [
        own.caught,
        own.useful,
        own.false_per_minute,
        own.latency,
        *np.mean([one[1:] for one in people], axis=0),
    ]


def commands() -> None:
    default, published = bcimi.SelfPacedDecoder(), bcimi.SelfPacedDecoder.as_published()
    bare, eager = (bcimi.SelfPacedDecoder(**own) for own in ({"prior": None}, {"false_events": 2}))
    motor = without_eyes_and_vision
    cases = {
        "left and right": (SETS, default, HEADSET),
        "the same, motor-only": (SETS, default, motor),
        "the same, `false_events=2`": (SETS, eager, HEADSET),
        "the same, `prior=None`": (SETS, bare, HEADSET),
        "the same, published": (SETS, published, HEADSET),
        "the same, executed": (EXECUTED, default, HEADSET),
        "left and right, 64 channels": (SETS, default, None),
        "the same, as published": (SETS, published, None),
        "one command": (SETS, default, HEADSET, True),
        "one command, motor-only": (SETS, default, motor, True),
        "one command, `false_events=2`": (SETS, eager, HEADSET, True),
        "one command, 8 occipital channels": (SETS, bare, OCCIPITAL, True),
    }
    found = {
        name: Parallel(-1)(delayed(scored_commands)(which, *case) for which in sets.values())
        for name, (sets, *case) in cases.items()
    }
    header = [*COMMANDS, "AUC: control", "probabilities"]
    rows = [
        [name, *pooled(own), sum(not one[0].hits for one in own)] for name, own in found.items()
    ]
    table("Commands, over all people", ["case", *header, "people with none caught"], rows)
    both = zip(SETS, found["left and right"], found["one command"], strict=True)
    rows = [[name, *pooled([two]), *pooled([one])[:3]] for name, two, one in both]
    table("Commands, by person", ["person", *header, "one command: caught", *COMMANDS[1:3]], rows)


def windows() -> None:
    rows = []
    for window, step in ((1.0, 0.1), (1.5, 0.25), (2.0, 0.1), (2.0, 0.5), (3.0, 0.5)):
        decoder = bcimi.SelfPacedDecoder(window=window, step=step)
        both = (
            Parallel(-1)(
                delayed(scored_commands)(which, decoder, HEADSET, one) for which in SETS.values()
            )
            for one in (False, True)
        )
        rows.append(
            [f"{window:g} s, {step:g} s", *(cell for own in both for cell in pooled(own)[:4])]
        )
    table("Windows", ["window, step", *COMMANDS, "one command: caught", *COMMANDS[1:]], rows)


def starters() -> None:
    ways = {"": "", ", adapting": "adapting", ", from rest alone": "rest"}
    rows, people = [], []
    for one, (words, how) in product((False, True), ways.items()):
        headset, motor = (
            Parallel(-1)(delayed(started)(which, view, one, how) for which in SETS.values())
            for view in (HEADSET, without_eyes_and_vision)
        )
        name = ("left and right", "one command")[one] + words
        rows.append([name, *pooled(headset)[:4], pooled(headset)[5], *pooled(motor)[:3]])
        people += [headset] * (not how)
    table("Starters", ["case", *COMMANDS, "AUC", "motor-only: caught", *COMMANDS[1:3]], rows)
    rows = [
        [name, *(cell for one in own for cell in (*pooled([one])[:3], one[2]))]
        for name, *own in zip(SETS, *people, strict=True)
    ]
    header = [*COMMANDS[:3], "AUC", "one command: caught", *COMMANDS[1:3], "AUC"]
    table("Starters, by person", ["person", *header], rows)


def recommendations() -> None:
    views = HEADSET, without_eyes_and_vision
    both = [
        Parallel(-1)(delayed(recommended)(own, view) for own in SETS.values()) for view in views
    ]

    def cells(people: list[Any], words: str) -> list[object]:
        own = np.sum([one.events for one in people])
        return [words, f"{own.hits} of {own.trials}", own.useful]

    rows = [
        [name, *(cell for one in own for cell in cells([one], ", ".join(one.classes) or "none"))]
        for name, *own in zip(SETS, *both, strict=True)
    ]
    counts = (f"{sum(bool(one.classes) for one in own)} people" for own in both)
    rows.append(
        ["all", *(cell for pair in zip(both, counts, strict=True) for cell in cells(*pair))]
    )
    header = ["recommended", "caught", "useful", "motor-only: recommended", "caught", "useful"]
    table("Recommendations", ["person", *header], rows)
    fooled = Parallel(-1)(map(delayed(recommended_without_a_signal), range(1000, 1100)))
    print(f"\nOf {len(fooled)} simulated people without a signal, {sum(fooled)} get a command.")


def learning() -> None:
    curves = np.mean(Parallel(-1)(map(delayed(learning_curve), SETS)), axis=0)
    header = ["own trials", "a starter, updated", "`prior=None`", "pyRiemann's transfer"]
    table("Learning curve", header, percent(COUNTS, curves)[:-1])
    both = (
        np.sum(Parallel(-1)(delayed(updated)(which, one) for which in SETS.values()), axis=0)
        for one in (False, True)
    )
    rows = [
        [name, *(cell for one in own for cell in (one.caught, one.useful, one.false_per_minute))]
        for name, *own in zip(UPDATES, *both, strict=True)
    ]
    table("Updates", ["calibration", *COMMANDS[:3], "one command: caught", *COMMANDS[1:3]], rows)


def in_c() -> None:
    people, rows = Parallel(-1)(map(delayed(learned_in_c), SETS.values())), []
    for name, *own in zip(IN_C, *people, strict=True):
        commands, aucs, hands = np.array(own, object).T
        said = commands.sum()
        rows.append(
            [name, aucs.mean(), hands.mean(), said.caught, said.useful, said.false_per_minute]
        )
    table("Learning in C", ["model", "AUC", "right hand", *COMMANDS[:3]], rows)
    gaps = [
        np.mean([c[1] - python[1] for c, python in zip(*own[1:], strict=True)]) for own in people
    ]
    print(f"\nA person's AUC in C less that in Python: {min(gaps):.3f} to {max(gaps):.3f}")


def training() -> None:
    models, trials = zip(*Parallel(-1)(map(delayed(beside_calibrate), SETS.values())), strict=True)
    rows = [[name, *pooled([own[name] for own in models])] for name in models[0]]
    table("Trained and calibrated", ["model", *COMMANDS, "AUC"], rows)
    scores = pandas.concat(trials).groupby("run")[["direction", "detected", "caught"]].mean()
    table("Feedback in a replay", ["run", *scores.columns], scores.itertuples())


def simulated_training() -> None:
    found = np.array(Parallel(-1)(map(delayed(false_commands_at_rest), range(100, 124))))
    names = "the calibration", "an uncued minute", "two uncued minutes"
    rows = [
        [name, np.mean(rates), np.quantile(rates, 0.9), np.mean(caught)]
        for name, (rates, caught) in zip(names, found.transpose(1, 2, 0), strict=True)
    ]
    table("Simulated rest", ["threshold from", "false a minute", "90th percentile", "caught"], rows)
    commands, shows = np.sum(Parallel(-1)(map(delayed(trained_without_a_signal), range(100))), 0)
    print(f"\nOf 100 without a signal, {commands} get a command, and {shows} hear that tasks show.")


def simulated_commands() -> None:
    found = np.array(Parallel(-1)(map(delayed(commands_of_one_person), range(100, 124))))
    rows = [
        [name, own.caught, own.useful, own.false_per_minute, own.latency]
        for name, own in zip(TESTS, found.sum(axis=0), strict=True)
    ]
    table("Simulated people", ["test", "caught", "useful", "false a minute", "latency"], rows)


def lost_electrodes() -> None:
    losses = np.array(Parallel(-1)(map(delayed(losses_on_one_set), SETS.values())))
    rows = [
        [
            fault,
            own[..., 0].mean(),
            own[..., 0].mean(axis=0).max(),
            own[..., 0].max(),
            own[..., 1].max(),
        ]
        for fault, own in zip(FAULTS, np.moveaxis(losses, 2, 0), strict=True)
    ]
    header = [
        "mean loss of AUC",
        "worst electrode",
        "worst electrode and person",
        "slowest naming (s)",
    ]
    table("One of eight electrodes lost", ["fault", *header], rows)


def room() -> None:
    found = np.sum(Parallel(-1)(map(delayed(commands_in_each_room), SETS.values())), axis=0)
    rows = [
        [name, own.hits, own.hits / found[0, 0].hits, own.useful, own.false_per_minute, bare.hits]
        for name, (own, bare) in zip(ROOMS, found, strict=True)
    ]
    header = ["useful commands", "of the clean runs'", "useful share", "false a minute"]
    table("A simulated room", ["room", *header, "useful with clean=False"], rows)


def warned() -> None:
    counts = np.sum(Parallel(-1)(map(delayed(warned_runs), SETS.values())), axis=0)
    header = ["8: reference", "swap", "bad channel", "64: reference", "swap", "bad channel"]
    rows = [[name, *row] for name, row in zip(MONTAGES, counts, strict=True)]
    table(f"Runs with a warning, of {3 * len(SETS)}", ["signal", *header], rows)


def cued() -> None:
    graz, test = (
        bcimi.read(DATA / "graz" / name, sfreq=128, cue=3) for name in ("train.mat", "test.mat")
    )
    rows = []
    for name, make in (
        ("published", bcimi.CuedDecoder.as_published),
        ("default", bcimi.CuedDecoder),
    ):
        for channels, own in product((["C3", "C4"], graz.ch_names), (None, test)):
            r = bcimi.evaluate(
                make(128, cue=3), graz.pick(channels), test=own and own.pick(channels)
            )
            before = r.courses.bits[r.courses.times <= 0].max()
            scores = r.peak_bits_competition, r.peak_bits_bounded, before, r.lowest_error, r.error
            rows.append([name, ", ".join(channels), "test" if own else "ten folds", *scores])
    header = ["peak bits", "bounded", "before the cue", "lowest error", "error at the decision"]
    table("Graz", ["decoder", "channels", "trials", *header], rows)


def percent(names: Iterable[object], values: Sequence[Sequence[float]]) -> list[list[object]]:
    """Return rows with one decimal, and their mean."""
    rows = zip([*names, "mean"], [*values, np.mean(values, axis=0)], strict=True)
    return [[name, *(f"{value:.1f}" for value in row)] for name, row in rows]


def cued_physionet() -> None:
    header = ["bcimi", "to 3.9 s", "to 4.1 s", "adapting", "pyRiemann, 8-30 Hz", "in our bands"]
    for headset in (False, True):
        found = Parallel(-1)(delayed(within_a_day)(which, headset) for which in SETS.values())
        table(f"Cued, {8 if headset else 64} channels", ["person", *header], percent(SETS, found))


def cued_days() -> None:
    kinds, people = ("fixed", "label-free", "labelled"), range(1, 10)
    header = [
        name for kind in kinds for name in (f"{kind}: bcimi", "no prior", "pyRiemann", "FBCSP")
    ]
    for first, later in (([1, 2], [3]), ([1, 2, 3], [4, 5])):
        if not all(graz_2b_path(*which).exists() for which in product(people, later)):
            print(f"\nThe files of days {later} are not in {DATA / 'graz-2b'}.")
            continue
        found = Parallel(-1)(delayed(later_days)(person, first, later) for person in people)
        table(f"Graz 2b, days {first} against {later}", ["person", *header], percent(people, found))


def one_class() -> None:
    means = np.mean([with_one_class_alone(person) for person in range(1, 10)], axis=0)
    table("Graz 2b, one class at a time: percent right", ["fixed", "adapting"], [list(means)])


def other_people() -> None:
    counts = 0, 10, 20, 40, 60
    found = Parallel(-1)(delayed(from_another_person)(person, counts) for person in range(1, 10))
    header = ["own trials", "those alone", "from one other person", "from all eight"]
    table("Starting from other people", header, percent(counts, np.mean(found, axis=0))[:-1])


def second_day() -> None:
    header = ["same day: fixed", "adapting", "changed day: fixed", "adapting"]
    rows = [
        [
            kind,
            *np.mean(Parallel(-1)(delayed(simulated_person)(kind, k) for k in NEW_PEOPLE), axis=0),
        ]
        for kind in KINDS
    ]
    table("A simulated second day", ["decoder", *header, "after an update"], rows)
    rows = []
    for name, channels in (("64 channels", "all"), ("8 channels", HEADSET)):
        found = Parallel(-1)(delayed(physionet_set)(which, channels) for which in SETS.values())
        rows.append([f"{name}: AUC", *np.mean([one[0] for one in found], axis=0)])
        totals = np.sum([one[1] for one in found], axis=0)
        for score in ("caught", "useful", "false_per_minute"):
            rows.append([score.replace("_", " "), *(getattr(own, score) for own in totals)])
    table("Adapting within the PhysioNet runs", ["score", *header], rows)


def separability() -> None:
    analyses = {
        "C3 against Cz, mean (the paper's)": ("channels", "mean", ["C3", "Cz"]),
        "C3 against Cz, log power": ("channels", "log-power", ["C3", "Cz"]),
        "class against class, log power": ("classes", "log-power", ["C3", "Cz", "C4"]),
    }
    found = {name: [] for name in analyses}
    for which in SETS.values():
        runs = physionet(*which)
        X, y = map(np.concatenate, zip(*(run.trials(-2, 3) for run in runs), strict=True))
        for name, (compare, feature, channels) in analyses.items():
            options = {"compare": compare, "feature": feature}
            rows = [runs[0].ch_names.index(channel) for channel in channels]
            found[name].append(
                bcimi.metrics.separability(X, y, 160, cue=2, channels=rows, **options)
            )
    rows = [
        [name, sum(s.p <= 0.05 for s in sets), *bcimi.metrics.separability_correlation(sets)]
        for name, sets in found.items()
    ]
    table("Separability", ["analysis", "people above their level", "r with accuracy", "p"], rows)


def switch() -> None:
    Switch, values = bcimi.EntropySwitch, []
    for which in SETS.values():
        runs = physionet(*which)
        paper = bcimi.evaluate(Switch.as_published(window=3.5), runs).methods
        ours = [bcimi.evaluate(Switch(use_labels=labels), runs) for labels in (False, True)]
        scores = [*list(paper.values())[1:], *(r.methods["this switch"] for r in ours)]
        values.append(
            [[s.auc, s.tpr_at_2_percent, s.tpr, s.fpr, s.events.false_per_minute] for s in scores]
        )
    names = [*list(paper)[1:], "default, no labels", "default, with labels"]
    by_set("Switch: AUC", names, np.array(values)[..., 0])
    rows = [[name, *row[1:]] for name, row in zip(names, np.mean(values, axis=0), strict=True)]
    table("Switch: means", ["method", "TPR at 2%", "TPR", "FPR", "false events a minute"], rows)


def cursor_table(title: str, runs: list[bcimi.Recording]) -> None:
    start = time.perf_counter()
    result = bcimi.evaluate(bcimi.CursorDecoder(), runs, progress=True)
    rows = [
        [name, m.r2_streamed, m.r2, *m.r2_by_axis.values()] for name, m in result.methods.items()
    ]
    table(title, ["method", "streamed r²", f"r² of {result.training}", "x", "y"], rows)
    print(f"\n{result}")
    print(f"\n{result.trials} trials, p = {result.chance.p}, {time.perf_counter() - start:.0f} s")


def cursor() -> None:
    runs = [
        bcimi.read(DATA / "physionet" / f"S001R{run:02}.edf", events={"T1": first, "T2": second})
        for first, second, numbers in (
            ("left", "right", (4, 8, 12)),
            ("top", "bottom", (6, 10, 14)),
        )
        for run in numbers
    ]
    cursor_table("Cursor: S001, whole trials", runs)


def cursor_at_full_size() -> None:
    sessions = [bcimi.simulate_cursor(n_trials=172, random_state=seed) for seed in range(7)]
    cursor_table("Cursor: simulated, single windows", sessions)


def picture() -> None:
    """Redraw the README's picture."""
    runs = [
        bcimi.read(DATA / "physionet" / f"S001R{k:02}.edf", events={"T1": "fists", "T2": "feet"})
        for k in (6, 10, 14)
    ]
    result = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs[:2], test=runs[2])
    (out,) = result.folds[0].outputs
    figure = out.decoding.plot(out.recording)
    figure.savefig(Path(__file__).parents[1] / "docs" / "control.svg", metadata={"Date": None})


def origin() -> None:
    rows = [
        [name, *(Counter(verdicts)[own] for own in VERDICTS)]
        for name, verdicts in simulated_origins(range(100, 160)).items()
    ]
    table("Origins of simulated people", ["source and montage", *VERDICTS], rows)
    found = Parallel(-1)(map(delayed(real_origins), SETS.values()))
    rows = [[name, *own.values()] for name, own in zip(SETS, found, strict=True)]
    table("Origins of real people", ["person", *found[0]], rows)


TABLES = {
    f.__name__: f
    for f in (
        commands,
        windows,
        recommendations,
        starters,
        learning,
        in_c,
        training,
        simulated_training,
        simulated_commands,
        lost_electrodes,
        room,
        warned,
        published,
        default,
        cued,
        cued_physionet,
        cued_days,
        one_class,
        other_people,
        second_day,
        separability,
        switch,
        cursor,
        cursor_at_full_size,
        origin,
    )
}

if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(MISSING)
    for name in sys.argv[1:] or TABLES:
        (TABLES | {"picture": picture})[name]()
