"""A training in words, tables and figures."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from bcimi._core.runtime import configuration
from bcimi._files import write_whole
from bcimi._names import listed
from bcimi.evaluation.results.fingerprints import file_fingerprint
from bcimi.live.training.journal import Journal, beside
from bcimi.live.training.progress import SIGNIFICANT, Choice, Score, Sitting, Trial, Uncued, rise
from bcimi.report.summary import Summary, Table, share, stated_p

SCORES = "direction", "detected"
FEW = 8  # trials of each task, below which no command can pass the test
MOST_SHOWN = 24  # runs
HOW = (
    "Each trial is scored as it was shown, by a decoder that had not yet seen it. Direction is "
    "whether the bar led the cued way, detected whether a task was more probable than in the rest "
    "before, and caught whether the first command was right. Of the first two, only a score with a "
    f"* is above chance (binomial test, p at most {SIGNIFICANT})."
)
Groups = dict[Any, list[Trial]]


def after_run(sitting: Sitting, trials: Sequence[Trial], before: Choice) -> str:
    """Return what the person is told in a break."""
    said, last = "", [trial for trial in trials if trial.run == trials[-1].run]
    for name, what in zip(SCORES, ("The bar went the cued way", "The task showed"), strict=True):
        if not said and (score := Score.of(last, name)).count:
            luck = min(score.p, Score.of(trials, name).p) > SIGNIFICANT
            said = f"{what} in {score.right} of {score.count} trials"
            said += ", which does not yet rule out chance." if luck else "."
    said = said or "This run had no feedback."
    if sitting.merged > before.merged:
        return f"{said} The tasks are too alike for now, so any of them gives one command."
    if dropped := [task for task in before.tasks if task not in sitting.tasks]:
        return f"{said} Keeping {' and '.join(sitting.tasks)}, and leaving out {listed(dropped)}."
    if before.merged > sitting.merged:
        return f"{said} The tasks can now be told apart, so each gives its own command."
    return said


def verdict(sittings: Sequence[Sitting]) -> tuple[str, str]:
    """Return the headline for the latest day, and what to do."""
    last = sittings[-1]
    trials = _by(sittings, lambda sitting, _: sitting.day).get(last.day, [])
    if last.reliable and last.merged:
        return (
            f"One command works: any of {listed(last.tasks)}, against rest.",
            "The tasks differ too little from each other for more. That can change with training.",
        )
    if last.reliable:
        opening = "These commands work" if last.tasks[1:] else "One command works"
        return f"{opening}: {listed(last.tasks)}.", ""
    if last.has_signal or min(Score.of(trials, name).p for name in SCORES) <= SIGNIFICANT:
        return (
            "The tasks show in the EEG, but the trials do not yet bear out reliable commands.",
            "Train again: it goes on from here.",
        )
    if len(trials) < FEW * len(last.tasks):
        return "No control was found, though so few trials cannot tell.", "Train again, for longer."
    return (
        "No control was found: the scores are no better than chance.",
        "The model's commands would be guesses. Check the electrodes over C3 and C4. Imagine how "
        "the movement feels, not how it looks, or try the feet as a task. A run of real movements "
        "shows whether the set-up works.",
    )


def summary_of(sittings: Sequence[Sitting]) -> Summary:
    """Return the verdict, and the latest day's runs."""
    headline, advice = verdict(sittings)
    today = [sitting for sitting in sittings if sitting.day == sittings[-1].day]
    runs = _by(today, lambda _, trial: str(trial.run))
    findings = [HOW, *_trends(sittings), on_uncued(sittings[-1].uncued)]
    every = [trial for trials in runs.values() for trial in trials]
    return Summary(headline, findings, _table("run", runs | {"all": every}), advice=advice)


def save_report(journal: Journal) -> None:
    """Write the page of all days."""
    from bcimi.report.drawing import FULL, Picture
    from bcimi.report.page import Section, render_page

    sittings = journal.sittings
    days = _by(sittings, lambda sitting, _: sitting.day)
    runs = _by(sittings, lambda sitting, trial: (sitting.day, trial.run))
    run_names = [f"{run}\n{day}" if run == 1 else str(run) for day, run in runs]
    by_run = partial(_paint, list(runs.values())[-MOST_SHOWN:], run_names[-MOST_SHOWN:], "run")
    by_day = partial(_paint, list(days.values()), [day[5:] for day in days], "day")
    stretches = {sitting.day: sitting.uncued for sitting in sittings if sitting.uncued}
    table = _table("day", days)
    for row in table.rows:
        row.append(_false_commands(own) if (own := stretches.get(row[0])) else "-")
    table.header.append("false commands, uncued")
    read = "The bars are 95% intervals. The decoder learns too, so a rise is of both together."
    sections = [
        Section("By run", read, [Picture("The scores of each run", by_run, FULL)]),
        Section(
            "By day",
            "A day's first trials are scored by the model of the day before.",
            [Picture("The scores of each day", by_day, FULL)] * (len(days) > 1),
            [table],
        ),
    ]
    record = {
        "parameters": {"tasks": sittings[-1].tasks, "recordings": [own.file for own in sittings]},
        "inputs": [file_fingerprint(journal.path)],
        "environment": configuration(),
        "warnings": [],
    }
    title = f"bcimi: the training of {journal.model.name}, as of {sittings[-1].day}"
    page = render_page(title, summary_of(sittings), sections, record)
    write_whole(beside(journal.model, ".html"), page.encode())


def _by(sittings: Sequence[Sitting], key: Callable[[Sitting, Trial], Any]) -> Groups:
    groups: Groups = {}
    for sitting in sittings:
        for trial in sitting.trials:
            groups.setdefault(key(sitting, trial), []).append(trial)
    return groups


def _caught(trials: Sequence[Trial]) -> list[bool]:
    return [trial.caught for trial in trials if trial.caught is not None]


def _table(title: str, groups: Groups) -> Table:
    def cell(score: Score) -> str:
        star = "*" * (score.p <= SIGNIFICANT)
        return f"{star}{score.right} of {score.count}" if score.count else "-"

    def row(name: str, trials: list[Trial]) -> list[str]:
        caught, scores = _caught(trials), (cell(Score.of(trials, own)) for own in SCORES)
        return [
            name,
            str(len(trials)),
            *scores,
            f"{sum(caught)} of {len(caught)}" if caught else "-",
        ]

    return Table([title, "trials", *SCORES, "caught"], [row(*item) for item in groups.items()])


def _trends(sittings: Sequence[Sitting]) -> list[str]:
    trials = [trial for sitting in sittings for trial in sitting.trials]
    tests = {name: rise(trials, name) for name in SCORES if Score.of(trials, name).p <= SIGNIFICANT}
    return [
        f"The score for {name} has risen over the {len(trials)} trials so far ({stated_p(p)})."
        for name, p in tests.items()
        if p <= SIGNIFICANT
    ]


def _false_commands(stretch: Uncued) -> str:
    return f"{stretch.false_commands} in {stretch.seconds:.0f} s"


def on_uncued(stretch: Uncued | None) -> str:
    """Return what the uncued stretch showed, and where the threshold is from."""
    from_cues = "the threshold is from the short rests between cues, and a long rest may give more."
    if not stretch:
        return f"No false commands were counted in an uncued stretch: {from_cues}"
    counted = f"False commands in the uncued stretch: {_false_commands(stretch)}."
    if stretch.sensitivity is None:
        return f"{counted} That is too short, so {from_cues}"
    return (
        f"{counted} The threshold was then set there, for at most {stretch.sensitivity:g} a minute."
    )


def _paint(groups: list[list[Trial]], names: list[str], title: str, axes: Any) -> None:
    from bcimi.report.drawing import GREY, PALETTE, legend_above

    x = np.arange(len(groups))
    for name, colour, shift in zip(SCORES, PALETTE, (-0.04, 0.04), strict=False):
        scores = [Score.of(trials, name) for trials in groups]
        if any(score.count for score in scores):
            y, bounds = np.array([s.share for s in scores]), np.array([s.interval for s in scores])
            style = {"color": colour, "marker": "o", "elinewidth": 0.8, "label": name}
            axes.errorbar(x + shift, y, np.abs(bounds.T - y), **style)
            axes.hlines([s.chance for s in scores], x - 0.5, x + 0.5, GREY, ":")
    caught = [np.mean(own) if (own := _caught(trials)) else np.nan for trials in groups]
    axes.plot(x, caught, "s--", color=PALETTE[2], markersize=4, label="caught")
    axes.plot([], [], ":", color=GREY, label="chance")
    axes.set_xticks(x[:: -(-len(x) // MOST_SHOWN)], names[:: -(-len(x) // MOST_SHOWN)])
    axes.set_yticks(np.linspace(0, 1, 5), map(share, np.linspace(0, 1, 5)))
    axes.set(
        title=f"Trials that were right, by {title}", ylim=(-0.02, 1.04), xlim=(-0.5, len(x) - 0.5)
    )
    legend_above(axes)
