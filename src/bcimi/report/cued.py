"""The cued evaluation in words."""

from bcimi._names import listed
from bcimi.evaluation.cued import CuedEvaluation
from bcimi.report.summary import Summary, Table, counts, number, p_value


def summarise(result: CuedEvaluation) -> Summary:
    """Lead with the error at the time that training chose, set against chance."""
    guess = 1 - 1 / len(result.classes)
    score = f"{result.error:.0%} of trials are misclassified, where guessing gives {guess:.0%}"
    if result.chance.p > 0.05:
        headline = f"No control was found: {score}, and that is within what luck gives."
    else:
        headline = f"The classes separate {result.decision_time:.1f} s after the cue: {score}."
    findings = [
        f"The decoder decides {result.decision_time:.1f} s after the cue, a time chosen from its "
        f"training trials. Luck alone brings the error under {1 - result.chance.limit:.0%} once in "
        f"twenty (p = {p_value(result.chance.p)}, labels shuffled).",
        f"All figures are from held-out trials, {result.protocol}. The best moments are picked "
        f"with hindsight, and flatter a little. Trials: {counts(result.trials)}. Channels: "
        f"{listed(result.ch_names, 6)}.",
    ]
    rows = [
        ["error, at the decision", number(100 * result.error, 1, "%")],
        ["kappa, at the decision", number(result.kappa)],
        ["Wolpaw's bits a trial, at the decision", number(result.transfer_bits)],
        ["error, at the best moment", number(100 * result.lowest_error, 1, "%")],
        ["most bits, by the paper's formula", number(result.peak_bits)],
        ["most bits, by the competitions' formula", number(result.peak_bits_competition)],
        ["most bits, bounded estimate", number(result.peak_bits_bounded)],
        ["their time from the cue", number(result.peak_time, 1, " s")],
        ["most bits a second", number(result.bits_per_second)],
    ]
    return Summary(headline, findings, Table(["score", "value"], rows))
