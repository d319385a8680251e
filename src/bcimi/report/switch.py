"""The switch's evaluation in words."""

from bcimi.evaluation.switch import OURS, SwitchEvaluation
from bcimi.report.summary import Summary, Table, describe_commands, grade, number, p_value


def summarise(result: SwitchEvaluation) -> Summary:
    """Lead with the answer, set against chance."""
    verdict = f"The switch tells task from rest {grade(result.auc)}"
    if result.chance.p > 0.05:
        verdict = "No control was found: the switch is within what luck gives"
    findings = [
        f"Luck alone passes an AUC of {result.chance.limit:.2f} once in twenty (p = "
        f"{p_value(result.chance.p)}, trial labels shuffled). With 2% false positives it would "
        f"catch {result.methods[OURS].tpr_at_2_percent:.0%} of the task's windows.",
        describe_commands(result.events),
        f"All figures are from held-out EEG with {result.trials} trials, {result.protocol}. "
        f"Calibration chose {'; '.join(dict.fromkeys(result.choices))}.",
    ]
    rows = [
        [
            name,
            number(m.auc, 3),
            f"{m.tpr_at_2_percent:.0%}",
            f"{m.tpr:.0%} / {m.fpr:.0%}",
            number(m.events.false_per_minute, 1),
            number(m.events.latency, 1, " s"),
        ]
        for name, m in result.methods.items()
    ]
    table = Table(["method", "AUC", "TPR at 2%", "TPR / FPR", "false a minute", "latency"], rows)
    return Summary(f"{verdict} (AUC {result.auc:.2f}, where chance is 0.50).", findings, table)
