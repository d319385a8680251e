"""The evaluation of a cursor decoder, in words."""

from bcimi.evaluation.results.cursor import CursorEvaluation, CursorScore
from bcimi.report.summary import VERDICTS, Summary, Table, number, stated_p, with_interval

TITLE = "cursor control"
LEAST_REFERENCE = 0.02  # a ratio to a lower r^2 is noise


def summarise(result: CursorEvaluation) -> Summary:
    """Lead with what the streamed velocity does."""
    headline = (
        f"{VERDICTS[result.verdict.level]}: {result.towards_target:.0%} of the cursor's steps go "
        f"towards the target, where chance is 50% (r² {result.r2_streamed:.2f})."
    )
    delays = ", ".join("none" if delay is None else f"{delay:g} s" for delay in result.delays)
    findings = [
        f"That is the velocity which {result.method} streams, window by window. Whether each "
        f"trial's mean follows its target has {stated_p(result.chance.p)}, by a permutation test. "
        "The r² of trial means needs the whole trial, so no stream emits it.",
        f"All figures are from {result.trials} held-out trials, {result.protocol}, with every "
        "setting chosen inside the fold. The loop is open: the user never saw this cursor."
        + f" The delays chosen were {delays}."
        * (result.training == "windows"),
    ]
    intervals = result.intervals
    rows = [
        [
            "steps towards the target",
            with_interval(result.towards_target, intervals["towards_target"], percent=True),
            "50%",
        ],
        ["r², streamed", with_interval(result.r2_streamed, intervals["r2_streamed"]), "0.00"],
        ["r² of trial means", number(result.r2_trial_mean), ""],
    ]
    table = Table(["score", "value (95% interval)", "chance"], rows)
    return Summary(headline, findings, table, result.verdict)


def methods_table(result: CursorEvaluation) -> Table:
    """The gains are left out if some method explains next to nothing in some fold."""
    by_trial, reference = result.training == "trials", next(iter(result.methods.values()))
    axes = list(reference.r2_by_axis)
    header = ["method", "r², streamed", *["r² of trial means"] * by_trial, *axes]
    rows = [
        [
            name,
            *(
                number(r2, 3)
                for r2 in (
                    m.r2_streamed,
                    *[m.r2] * by_trial,
                    *(m.r2_by_axis.get(a, float("nan")) for a in axes),
                )
            ),
        ]
        for name, m in result.methods.items()
    ]
    if min(r2 for m in result.methods.values() for r2 in m.fold_r2s) >= LEAST_REFERENCE:
        header.append("gain (95% interval)")
        for row, score in zip(rows, result.methods.values(), strict=True):
            row.append("-" if score is reference else _gain(score))
    return Table(header, rows)


def _gain(score: CursorScore) -> str:
    low, high = (number(100 * end, 0, "%") for end in (score.gain_low, score.gain_high))
    return f"{score.gain:+.0%}" + f" ({low} to {high})" * (score.gain_high < 10)
