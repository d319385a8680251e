"""The cursor comparison in words."""

from bcimi.evaluation.cursor import CursorEvaluation, CursorScore
from bcimi.report.summary import Summary, Table, number, p_value


def summarise(result: CursorEvaluation) -> Summary:
    """Lead with the decoder's own method, then say whether another does better."""
    explains = f"{result.method} explains {result.r2:.0%} of the variance in where to go"
    headline = f"The EEG steers the cursor: {explains}."
    if result.chance.p > 0.05:
        headline = f"No control was found: {explains}, which is within what luck gives."
    best = max(result.methods, key=lambda name: result.methods[name].r2)
    sure = "beats" if result.methods[best].gain_low > 0 else "cannot be told from"
    rival = "" if best == "regression" else f", which {sure} multiple regression"
    delays = ", ".join("none" if delay is None else f"{delay:g} s" for delay in result.delays)
    findings = [
        f"The best score is that of {best}{rival}. Against trials with shuffled targets, "
        f"{result.method} has p = {p_value(result.chance.p)}.",
        f"All figures are from held-out {result.training} of {result.trials} trials, "
        f"{result.protocol}, with every setting chosen inside the fold."
        + (f" The delays chosen were {delays}." if result.training == "windows" else ""),
    ]
    axes = list(result.methods[best].r2_by_axis)
    rows = [
        [name, number(m.r2, 3), *(number(m.r2_by_axis[axis], 3) for axis in axes), _gain(m)]
        for name, m in result.methods.items()
    ]
    rows[0][-1] = "-"
    return Summary(headline, findings, Table(["method", "r²", *axes, "gain (95% interval)"], rows))


def _gain(score: CursorScore) -> str:
    low, high = (number(100 * end, 0, "%") for end in (score.gain_low, score.gain_high))
    return f"{score.gain:+.0%} ({low} to {high})"
