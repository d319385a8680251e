"""The evaluation of a decoder of cued trials, in words."""

from bcimi._names import listed
from bcimi.evaluation.results.trials import TrialEvaluation
from bcimi.report.summary import (
    VERDICTS,
    Summary,
    Table,
    against_chance,
    counts,
    number,
    share,
    with_interval,
)

TITLE = "cued trials"


def summarise(result: TrialEvaluation) -> Summary:
    """Lead with the decisions at the time that training chose, set against chance."""
    events, chance = result.events, result.chance
    guess = 1 / len(result.classes)
    undecided = events.trials - events.hits - events.wrong
    headline = (
        f"{VERDICTS[result.verdict.level]}: {events.hits} of {events.trials} trials are decided "
        f"rightly ({events.caught:.0%}, chance {guess:.0%}), {result.decision_time:.1f} s "
        "after the cue."
    )
    findings = [
        against_chance(chance)
        + f" {undecided} trial(s) were invalid at the decision, and gave no command."
        * bool(undecided),
        f"All figures are from held-out trials, {result.protocol}. Trials: "
        f"{counts(result.trials)}. Channels: {listed(result.ch_names, 6)}.",
    ]
    rows = [
        [
            "error, at the decision",
            with_interval(result.error, result.intervals["error"], percent=True),
            share(1 - guess),
        ],
        [
            "kappa, at the decision",
            number(result.kappa),
            f"0.00, up to {number(result.kappa_chance.limit)}",
        ],
        ["Wolpaw's bits a trial, at the decision", number(result.transfer_bits), "0.00"],
        ["Wolpaw's bits a minute, as recorded", number(result.transfer_bits_per_minute, 1), "0.0"],
    ]
    if chance.mean > guess + 0.05:
        findings[0] += (
            f" Labels are shuffled within each run, and that alone gets {share(chance.mean)} "
            "right: the classes are unequal, or the runs differ in their classes."
        )
    if len(result.courses.times) > 1:
        findings[1] += " The best moments are picked with hindsight, and flatter a little."
        rows += [
            ["error, at the best moment", share(result.lowest_error), ""],
            ["most bits, by the paper's formula", number(result.peak_bits), ""],
            ["most bits, by the competitions' formula", number(result.peak_bits_competition), ""],
            ["most bits, bounded estimate", number(result.peak_bits_bounded), ""],
            ["their time from the cue", number(result.peak_time, 1, " s"), ""],
            ["most bits a second", number(result.bits_per_second), ""],
        ]
    table = Table(["score", "value (95% interval)", "chance"], rows)
    return Summary(headline, findings, table, result.verdict)
