"""The evaluation of a continuous decoder with classes, in words."""

import math

from bcimi.evaluation.results.control import ControlEvaluation, on_unscored
from bcimi.evaluation.results.recommendation import Recommendation
from bcimi.evaluation.scores.verdict import SIGNIFICANT
from bcimi.report.summary import (
    VERDICTS,
    Summary,
    Table,
    against_chance,
    counts,
    number,
    p_value,
    share,
    with_interval,
)

TITLE = "continuous control"


def summarise(result: ControlEvaluation) -> Summary:
    """Lead with what the commands would do for their user."""
    events, chance, lucky = result.events, result.chance, result.events_chance
    got = f"it catches {events.hits} of {events.trials} trials"
    if not events.commands:
        got = "it gives no commands"
    elif lucky.p > SIGNIFICANT:
        got += f", where commands at random times would catch {lucky.mean * events.trials:.0f}"
    else:
        others = events.commands - events.hits
        got += f", and {others} of its {events.commands} commands are wrong, false or repeated"
    headline = f"{VERDICTS[result.verdict.level]}: {got} (AUC {result.auc:.2f}, chance 0.50)."
    if chance.p <= SIGNIFICANT and result.auc_sensorimotor < min(chance.limit, result.auc - 0.1):
        headline += " Little of that comes from the sensorimotor channels."
    latency = f", typically {events.latency:.1f} s after the task starts" if events.hits else ""
    trials = counts(result.trials) if isinstance(result.trials, dict) else result.trials
    findings = [
        f"Of {events.commands} commands, {events.hits} were a trial's first and right{latency}; "
        f"{events.right_commands - events.hits} were right but not the first, "
        f"{events.wrong_commands} named the wrong task, and {events.false_events} came at rest.",
        f"Given one window from each of two states, the control signal ranks them rightly "
        f"{result.auc:.0%} of the time (the AUC). {against_chance(chance)}",
        f"All figures are from held-out EEG, {result.protocol}. Trials: {trials}. "
        f"{result.rejected_share:.0%} of the windows were rejected as artifacts or gaps.",
    ]
    if math.isfinite(result.auc_sensorimotor):
        findings[1] += (
            " Eye and visual activity can flatter a whole-head score: on the sensorimotor channels "
            f"alone the AUC is {result.auc_sensorimotor:.2f}."
        )
    if choices := [choice for choice in dict.fromkeys(result.choices) if choice]:
        findings[2] += f" Calibration chose {'; '.join(choices)}."
    findings = findings[not events.commands :]
    if pairs := result.unscored_pairs:
        findings.insert(0, on_unscored(pairs))
    intervals = result.intervals
    by_luck = lucky.mean * events.trials / events.commands if events.commands else math.nan
    rows = [
        [
            "trials caught",
            with_interval(events.caught, intervals["caught"], percent=True),
            share(lucky.mean),
        ],
        [
            "commands that are useful",
            with_interval(events.useful, intervals["useful"], percent=True),
            share(by_luck),
        ],
        ["false commands a minute of rest", number(events.false_per_minute, 1), ""],
        ["AUC of the control signal", with_interval(result.auc, intervals["auc"]), "0.50"],
        [
            "AUC of the probabilities",
            with_interval(result.auc_from_proba, intervals["auc_from_proba"]),
            "0.50",
        ],
        [f"bits a window, of {result.max_bits:.2f}", number(result.bits), "0.00"],
        ["Wolpaw's bits a window", number(result.transfer_bits), "0.00"],
    ]
    table = Table(["score", "value (95% interval)", "chance"], rows)
    return Summary(headline, findings, table, result.verdict, _advice(result.recommendation))


def _advice(found: Recommendation | None) -> str:
    if found is None:
        return ""
    events, folds = found.events, len(found.fold_classes)
    if not found.classes or not events.commands:
        return f"Recommendation: {found.advice}"
    same = found.fold_classes.count(found.classes)
    return (
        f"Recommendation: {found.advice} {same} of {folds} folds chose this from their training "
        f"data. Held out, the folds' choices caught {events.hits} of {events.trials} trials, and "
        f"{share(events.useful)} of their commands were useful."
    )


def methods_table(result: ControlEvaluation) -> Table:
    """One row for the decoder, and one for each of its baselines."""
    header = ["method", "AUC", "AUC, FPR <= 10%", "bits", "p"]
    rows = [
        [name, number(m.auc, 3), number(m.auc_low_fpr, 3), number(m.bits), p_value(m.p)]
        for name, m in result.methods.items()
    ]
    if len(result.classes) == 2:
        header += ["TPR at 2%", "TPR / FPR", "false a minute"]
        for row, m in zip(rows, result.methods.values(), strict=True):
            row += [
                share(m.tpr_at_2_percent),
                f"{share(m.tpr)} / {share(m.fpr)}",
                number(m.events.false_per_minute, 1),
            ]
    return Table(header, rows)
