"""The self-paced evaluation in words."""

import math

from bcimi.evaluation.self_paced import SelfPacedEvaluation
from bcimi.report.summary import Summary, Table, counts, describe_commands, grade, number, p_value


def summarise(result: SelfPacedEvaluation) -> Summary:
    """Lead with the answer, set against chance."""
    if result.chance.p > 0.05:
        verdict = "No control was found: the signal is within what luck gives"
    else:
        verdict = f"The control signal follows the intended state {grade(result.auc)}"
    findings = [
        f"Given one moment from each of two states, the signal ranks them rightly {result.auc:.0%} "
        f"of the time. Luck alone passes {result.chance.limit:.0%} once in twenty "
        f"(p = {p_value(result.chance.p)}, trial labels shuffled). By a cautious "
        f"estimate, a window carries {result.bits:.2f} of a possible {result.max_bits:.2f} bits.",
        describe_commands(result.events),
        f"All figures are from held-out EEG, {result.protocol}. Trials: {counts(result.trials)}. "
        f"{result.rejected_share:.0%} of the windows were rejected as artifacts or gaps.",
    ]
    if math.isfinite(result.auc_sensorimotor):
        findings.append(
            "Eye and visual activity can flatter a whole-head score. On the sensorimotor channels "
            f"alone the AUC is {result.auc_sensorimotor:.2f}."
        )
    rows = [
        [name, number(m.auc, 3), number(m.auc_low_fpr, 3), number(m.bits), p_value(m.p)]
        for name, m in result.methods.items()
    ]
    table = Table(
        ["mapping", "AUC", "AUC, FPR <= 10%", "bits", "p"],
        [*rows, ["chance", "0.500", "0.050", "0.00", "-"]],
    )
    headline = f"{verdict} (AUC {result.auc:.2f}, where chance is 0.50)."
    if result.auc_sensorimotor < min(result.chance.limit, result.auc - 0.1):
        headline += " Little of that comes from the sensorimotor channels."
    return Summary(headline, findings, table)
