"""Figures in one style, as images that a page can hold."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bcimi._arrays import Floats
from bcimi.engine.decoding import Event
from bcimi.evaluation.held_out import HeldOut
from bcimi.recording.channels import standard_positions
from bcimi.recording.events import REST

# Okabe and Ito's colours, which stay apart under colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
INK, GREY = "#1c2430", "#8a94a0"
# Widths in CSS pixels: the page, a half and a third of it.
FULL, HALF, THIRD = 990, 485, 318
LONGEST_TRACE = 180.0  # seconds
PIXELS_PER_INCH = 96
# Fixed, so that stacked figures line up. A layout engine would also double the time to draw.
MARGINS = {"left": 62, "right": 12, "top": 28, "bottom": 44}
STYLE: Any = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bcimi",
    "text.parse_math": False,  # a label may hold dollar signs
}
Painter = Callable[[Axes, Any], None]


@dataclass(frozen=True)
class Picture:
    """An SVG image as a data URI."""

    description: str
    uri: str
    width: int
    height: int

    @property
    def wide(self) -> bool:
        """Whether a phone should scroll it, and not shrink it."""
        return self.width > HALF


def draw(
    description: str, paint: Callable[[Axes], object], width: int = HALF, height: int = 300
) -> Picture:
    """Call `paint` on new axes. No window opens, and the caller's Matplotlib settings stay."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies the font
        size = width / PIXELS_PER_INCH, height / PIXELS_PER_INCH
        figure = Figure(figsize=size)
        left, bottom = MARGINS["left"] / width, MARGINS["bottom"] / height
        right, top = 1 - MARGINS["right"] / width, 1 - MARGINS["top"] / height
        paint(figure.add_axes((left, bottom, right - left, top - bottom)))
        image = io.BytesIO()
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(image, format="svg", metadata=blank)
    uri = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return Picture(description, uri, width, height)


def class_colours(classes: Iterable[str]) -> dict[str, str]:
    """Return grey for rest, and a colour for each task."""
    tasks = [label for label in classes if label != REST]
    return {REST: GREY} | {label: PALETTE[k % len(PALETTE)] for k, label in enumerate(tasks)}


def shade_events(axes: Axes, events: Iterable[Event], colours: dict[str, str]) -> None:
    """Colour the background during each task."""
    events = list(events)
    for label, colour in colours.items():
        if label != REST and (spans := [e[:2] for e in events if e.label == label]):
            along_time = axes.get_xaxis_transform()
            axes.broken_barh(
                spans, (0, 1), transform=along_time, facecolor=colour, alpha=0.2, label=label
            )


def mean_and_spread(axes: Axes, x: Floats, curves: Any, colour: str, label: str) -> None:
    """Draw the mean of (curves, x) and a band of one standard deviation, passing over NaN."""
    known = np.ma.masked_invalid(curves)
    mean, spread = known.mean(axis=0), known.std(axis=0)
    axes.fill_between(x, mean - spread, mean + spread, color=colour, alpha=0.15, linewidth=0)
    axes.plot(x, mean, color=colour, linewidth=2, label=label)


def legend_above(axes: Axes) -> None:
    """Put the legend in one line at the top right, clear of the data."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=6, handlelength=1.2)


def paint_roc(axes: Axes, curves: dict[str, list[tuple[Floats, Floats]]], few: float) -> None:
    """Draw each method's mean curve, the first in bold, and shade false rates up to `few`."""
    grid = np.linspace(0, 1, 201)
    axes.axvspan(0, few, color=GREY, alpha=0.15, linewidth=0)
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    for (method, own), colour in zip(curves.items(), (INK, *PALETTE[2:]), strict=False):
        mean, bold = np.mean([np.interp(grid, *curve) for curve in own], axis=0), colour == INK
        axes.plot(grid, mean, color=colour, linewidth=1 + bold, zorder=2 + bold, label=method)
    axes.set(xlabel="false-positive rate", ylabel="true-positive rate", xlim=(0, 1), ylim=(0, 1.01))
    if curves:
        axes.legend(loc="lower right", handlelength=1)


def control_trace(part: HeldOut, sign: int, colours: dict[str, str], unit: str) -> Picture:
    """Draw a held-out control signal over the true states, with its events and rejected windows."""
    decoding, start, truth = part.decoding, part.stretch.start, part.recording.events
    shown = decoding.times <= LONGEST_TRACE
    times, control = start + decoding.times[shown], sign * decoding.control[shown]

    def paint(axes: Axes) -> None:
        shade_events(axes, [event._replace(onset=event.onset + start) for event in truth], colours)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(times, control, color=INK, linewidth=1.1)
        rejected = ~decoding.valid[shown]
        axes.plot(times[rejected], control[rejected], "x", color=GREY, markersize=4)
        for label, colour in colours.items():
            at = [start + event.onset for event in decoding.events if event.label == label]
            axes.plot(at, [0.96] * len(at), "v", color=colour, transform=axes.get_xaxis_transform())
        axes.margins(y=0.15)
        axes.set_xlim(start, min(part.stretch.stop, start + LONGEST_TRACE))
        axes.set(title=part.recording.name, xlabel="time (s)", ylabel=unit)
        if any(event.label != REST for event in truth):
            legend_above(axes)

    return draw(f"The control signal in {part.recording.name}", paint, FULL, 210)


def paint_scalp(axes: Axes, values: Floats, ch_names: Sequence[str]) -> None:
    """Map values over the head, nose up; or as bars, if too few channels have a known place."""
    positions = standard_positions(ch_names)
    known = np.flatnonzero(np.isfinite(positions[:, 0]))
    known = known[np.unique(positions[known], axis=0, return_index=True)[1]]  # T3 is T7
    if len(known) < max(8, len(ch_names) / 2):
        largest = np.sort(np.argsort(-np.abs(values))[:12])
        axes.barh([ch_names[k] for k in largest], values[largest], color=PALETTE[0])
        return
    from mne.viz import plot_topomap

    axes.set_position((0.02, 0.02, 0.96, 0.86))
    x, y, z = positions[known].T
    radius = np.arctan2(np.hypot(x, y), z) / np.radians(105)  # the ears' level is the outline
    angle = np.arctan2(y, x)
    flat = radius[:, np.newaxis] * np.column_stack([np.cos(angle), np.sin(angle)])
    peak = np.abs(values[known]).max()
    options = {"cmap": "RdBu_r", "vlim": (-peak, peak), "contours": 0, "show": False}
    plot_topomap(values[known], 0.095 * flat, axes=axes, sphere=0.095, **options)
