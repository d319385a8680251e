"""An inspection in words and pictures."""

from typing import TYPE_CHECKING

from bcimi._names import listed
from bcimi.evaluation.results.inspection import Contents, Inspection
from bcimi.recording.events import with_meaning
from bcimi.report.summary import VERDICTS, Summary, Table, number, stated_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bcimi.report.page import Section

TITLE = "what was read"
MOST_DRAWN = 3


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
    if (found := result.separability) and result.verdict and result.chance:
        headline = (
            f"{VERDICTS[result.verdict.level]}, by a first look with CSP and LDA: "
            f"{found.accuracy:.0%} of held-out trials are classified rightly (chance "
            f"{result.chance.mean:.0%})."
        )
        if result.verdict.level in ("none", "weak"):
            headline += " A full decoder often finds more; try `bcimi evaluate`."
        findings += [
            f"The 95th percentile of guessing is {result.chance.limit:.0%} "
            f"({stated_p(result.chance.p)}). That is task against task, at 8-30 Hz on all "
            "channels, and says nothing of task against rest.",
            f"The separability index at {listed(result.separability_channels)} is "
            f"{found.index:.2f} bits, where chance reaches {found.level:.2f} "
            f"({stated_p(found.p)}). It has not been found to predict accuracy.",
        ]
    return Summary(headline, findings, table, result.verdict)


def _describe(file: Contents) -> str:
    events = [
        f"{with_meaning(label)} ({file.events[label]} of {seconds:.3g} s)"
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


def sections(result: Inspection) -> list["Section"]:
    """Return the page's sections."""
    from bcimi.report import physiology
    from bcimi.report.drawing import GREY, INK, Picture
    from bcimi.report.page import Section
    from bcimi.report.signals import recording_pictures

    text = (
        f"The first 20 s of up to {MOST_DRAWN} files, and every channel's spectrum. Look for flat "
        "or noisy channels, mains hum at 50 or 60 Hz, and a peak near 10 Hz."
    )
    pictures = [one for run in result._runs[:MOST_DRAWN] for one in recording_pictures(run)]
    found = [Section("Traces and spectra", text, pictures)]
    if apart := result.separability:
        found += physiology.sections(result._runs)

        def paint(axes: "Axes") -> None:
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.plot(apart.times, apart.course, color=INK)
            axes.set(xlabel="time from cue (s)", ylabel="relative entropy (bits)", ylim=(0, None))

        text = (
            "Between the classes. The estimate is biased upward, so compare it with its rest level."
        )
        found.append(Section("Separability", text, [Picture("Relative entropy over time", paint)]))
    return found
