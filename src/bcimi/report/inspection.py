"""An inspection in words and pictures."""

from typing import TYPE_CHECKING

from bcimi._names import listed
from bcimi.evaluation.inspection import Contents, Inspection
from bcimi.report.summary import Summary, Table, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bcimi.report.page import Section


def summarise(result: Inspection) -> Summary:
    """One row and one paragraph a file."""
    rows = [
        [
            f.name,
            str(len(f.ch_names)),
            f"{f.sfreq:g}",
            number(f.duration, 1),
            f"{f.median_sd:.3g}",
            str(sum(f.events.values())),
        ]
        for f in result.files
    ]
    table = Table(["file", "channels", "Hz", "seconds", "median SD (uV)", "events"], rows)
    findings = [_describe(file) for file in result.files]
    headline = f"Read {len(rows)} file(s). Name the tasks with --events to see how they separate."
    if found := result.separability:
        verdict = "differ" if found.p <= 0.05 else "do not differ beyond luck"
        headline = (
            f"The classes {verdict} in 8-30 Hz power at {listed(result.separability_channels)}: "
            f"the index is {found.index:.2f} bits, and luck reaches {found.level:.2f}."
        )
        course = ", ".join(
            f"{time:+.1f} s: {bits:.2f}"
            for time, bits in zip(found.times[3::5], found.course[3::5], strict=True)
        )
        findings.append(
            f"Relative entropy between the classes, in bits, by time from the cue: {course}. The "
            f"index is the task's mean less that of rest (p = {found.p:.2f}). CSP and LDA on all "
            f"channels classify {found.accuracy:.0%} of held-out trials rightly."
        )
    return Summary(headline, findings, table)


def _describe(file: Contents) -> str:
    events = [
        f"{label} ({file.events[label]} of {seconds:.3g} s)"
        for label, seconds in file.event_durations.items()
    ]
    reasons: dict[str, list[str]] = {}
    for name, why in file.left_out.items():
        reasons.setdefault(why, []).append(name)
    facts = {
        "EEG": listed(file.ch_names, 32),
        "Unit": file.unit,
        "Events" + (f", from {file.events_from}" if events else ""): listed(events, 20) or "none",
        "Left out": "; ".join(f"{listed(names)} ({why})" for why, names in reasons.items()),
        "Flat": listed(file.flat),
        "Clipped": listed(file.clipped),
        "Missing": f"{file.missing_share:.2%} of samples" if file.missing_share else "",
        "Marked bad": f"{file.bad_seconds:.3g} s" if file.bad_seconds else "",
    }
    return "\n".join([file.name, *(f"  {name}: {text}" for name, text in facts.items() if text)])


def sections(result: Inspection, summary: Summary) -> list["Section"]:
    """Return the page's sections."""
    from bcimi.report.drawing import GREY, INK, draw
    from bcimi.report.page import Section

    found = [Section("Files", "What was read.", tables=[summary.table])]
    if apart := result.separability:

        def paint(axes: "Axes") -> None:
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.plot(apart.times, apart.course, color=INK)
            axes.set(xlabel="time from cue (s)", ylabel="relative entropy (bits)", ylim=(0, None))

        text = (
            "Between the classes. The estimate is biased upward, so compare it with its rest level."
        )
        found.append(Section("Separability", text, [draw("Relative entropy over time", paint)]))
    return found
