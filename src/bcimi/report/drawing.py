"""Figures in one style, as images that a page can hold."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.engine.decoding import Decoding, Event
from bcimi.evaluation.folds.outputs import HeldOut
from bcimi.recording.channels import flat_positions, head_positions
from bcimi.recording.recording import Recording

# Okabe and Ito's colours, which stay apart under colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
INK, GREY = "#1c2430", "#8a94a0"
# Widths in CSS pixels: the page, a half, a third and a quarter of it.
FULL, HALF, THIRD, QUARTER = 990, 485, 318, 234
LONGEST_TRACE = 180.0  # seconds
PIXELS_PER_INCH = 96
# Fixed, so that stacked figures line up. A layout engine would also double the time to draw.
MARGINS = {"left": 62, "right": 12, "top": 28, "bottom": 44}
BAR = 72  # a right margin that holds a colour bar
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
    """What `paint` draws on axes of that size in CSS pixels."""

    description: str
    paint: Callable[[Axes], object]
    width: int = HALF
    height: int = 300
    right: int = MARGINS["right"]  # more leaves room for a colour bar

    @property
    def wide(self) -> bool:
        """Whether a phone should scroll it, and not shrink it."""
        return self.width > HALF

    def svg(self) -> bytes:
        """No window opens, and the caller's Matplotlib settings stay."""
        with _style():
            figure, image = Figure(figsize=_inches(self.width, self.height)), io.BytesIO()
            self.place(figure, 0, 0)
            blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            figure.savefig(image, format="svg", metadata=blank)
        return image.getvalue()

    @property
    def uri(self) -> str:
        """As a page holds it."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg()).decode()

    def on(self, axes: Axes) -> Any:
        """Paint it on the user's own axes, in their style and place. Return the figure."""
        place, in_layout = axes.get_position(original=True), axes.get_in_layout()
        with matplotlib.rc_context({"text.parse_math": False}):
            self.paint(axes)
        axes.set_position(place)
        axes.set_in_layout(in_layout)
        return axes.figure

    def place(self, figure: Figure, x: int, y: int) -> None:
        """Paint it with its lower left corner at that pixel."""
        width, height = figure.get_size_inches() * PIXELS_PER_INCH
        box = (
            (x + MARGINS["left"]) / width,
            (y + MARGINS["bottom"]) / height,
            (self.width - MARGINS["left"] - self.right) / width,
            (self.height - MARGINS["bottom"] - MARGINS["top"]) / height,
        )
        self.paint(figure.add_axes(box))


def as_figure(pictures: Sequence[Picture]) -> Figure:
    """Lay pictures out in rows, on a figure of pyplot's."""
    from matplotlib import pyplot

    rows: list[list[Picture]] = [[]]
    for picture in pictures:
        if sum(one.width for one in rows[-1]) + picture.width > FULL:
            rows.append([])
        rows[-1].append(picture)
    y, width = sum(row[0].height for row in rows), max(sum(p.width for p in row) for row in rows)
    # Outside the style, which would undo the settings that a notebook's backend makes at first use.
    figure = pyplot.figure(figsize=_inches(width, y))
    with _style():
        for row in rows:
            x, y = 0, y - row[0].height
            for picture in row:
                picture.place(figure, x, y)
                x += picture.width
    return figure


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser supplies the font
        yield


def _inches(width: int, height: int) -> tuple[float, float]:
    return width / PIXELS_PER_INCH, height / PIXELS_PER_INCH


def colour_bar(axes: Axes, image: Any, label: str) -> None:
    """Put it in the right margin, which must be BAR wide."""
    place = axes.inset_axes((1.04, 0.05, 0.05, 0.9))
    axes.figure.colorbar(image, cax=place, label=label, ticks=MaxNLocator(5))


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
    """Put the legend in one line beside the title, or inside if it does not fit there."""
    handles, labels = axes.get_legend_handles_labels()
    labels = [label if len(label) <= 24 else f"{label[:23]}…" for label in labels]
    text = sum(map(len, [*labels, axes.get_title("left"), axes.get_title()]))
    style: Any = {"handlelength": 1.2, "columnspacing": 1.2}
    if 0.62 * text + 3.2 * len(labels) < _width_in_letters(axes):
        style |= {"loc": "lower right", "bbox_to_anchor": (1, 0.97), "ncols": len(labels)}
    else:
        style |= {"loc": "upper right", "ncols": -(-len(labels) // 6), "fontsize": "small"}
        style |= {"frameon": True, "edgecolor": "none", "framealpha": 0.8}
    if handles:
        axes.legend(handles, labels, **style)


def subject_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Name as many of the subjects along x as there is room for."""
    names = [name[:12] for name in names]
    every = int(0.7 * len(names) * (max(map(len, names)) + 1) / _width_in_letters(axes)) + 1
    axes.set_xticks(range(0, len(names), every), names[::every])
    axes.set_xlim(-0.5, len(names) - 0.5)


def _width_in_letters(axes: Axes) -> float:
    """Return it in units of the font's size."""
    points = axes.get_position().width * axes.figure.bbox.width * 72 / axes.figure.dpi
    return float(points / matplotlib.rcParams["font.size"])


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


def paint_decoding(
    axes: Axes,
    decoding: Decoding,
    truth: Sequence[Event],
    colours: dict[str, str],
    start: float = 0.0,
    sign: int = 1,
) -> None:
    """Draw a control signal over the true states, with its events and its invalid windows."""
    times, control = start + decoding.times, sign * decoding.control
    shade_events(axes, [event._replace(onset=event.onset + start) for event in truth], colours)
    axes.axhline(0, color=GREY, linewidth=0.6)
    if control.ndim == 1:
        axes.plot(times, control, color=INK, linewidth=1.1)
    for k, column in enumerate(control.T if control.ndim == 2 else ()):
        label = decoding.axes[k] if decoding.axes else None
        axes.plot(times, column, color=(INK, *PALETTE[2:])[k % 5], linewidth=1, label=label)
    invalid = ~decoding.valid
    axes.plot(times[invalid], control[invalid], "x", color=GREY, markersize=4)
    for label, colour in colours.items():
        at = [start + event.onset for event in decoding.events if event.label == label]
        axes.plot(at, [0.96] * len(at), "v", color=colour, transform=axes.get_xaxis_transform())
    axes.margins(x=0, y=0.15)
    axes.set_xlabel("time (s)")
    legend_above(axes)


def control_trace(
    part: HeldOut, truth: Sequence[Event], sign: int, colours: dict[str, str]
) -> Picture:
    """Draw the start of a held-out stretch."""

    def paint(axes: Axes) -> None:
        start, shown = part.stretch.start, part.decoding.times <= LONGEST_TRACE
        cut = {name: getattr(part.decoding, name)[shown] for name in ("times", "control", "valid")}
        paint_decoding(axes, replace(part.decoding, **cut), truth, colours, start, sign)
        axes.set_xlim(start, min(part.stretch.stop, start + LONGEST_TRACE))
        axes.set(title=part.run.name, ylabel="control")

    return Picture(f"The control signal in {part.run.name}", paint, FULL, 210)


def scalp_map(
    title: str, values: Floats, run: Recording, ch_names: Sequence[str], unit: str, peak: float
) -> Picture:
    """Map values over the head, nose up; or as bars, if too few channels have a known place."""
    positions = head_positions(ch_names, run.positions)
    known = np.flatnonzero(np.isfinite(positions[:, 0] + values))
    known = known[np.unique(positions[known], axis=0, return_index=True)[1]]  # T3 is T7

    def bars(axes: Axes) -> None:
        largest = np.sort(np.argsort(-np.abs(values))[:12])[::-1]
        colours = [PALETTE[int(value > 0)] for value in values[largest]]
        axes.barh([ch_names[k][:8] for k in largest], values[largest], color=colours)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set(title=title, xlabel=unit, xlim=(-1.05 * peak, 1.05 * peak))

    def head(axes: Axes) -> None:
        from mne.viz import plot_topomap

        axes.set_position((0.0, 0.04, 0.68, 0.84))
        flat = flat_positions(positions[known])
        options = {"cmap": "RdBu_r", "vlim": (-peak, peak), "contours": 0, "show": False}
        image, _ = plot_topomap(values[known], 0.095 * flat, axes=axes, sphere=0.095, **options)
        colour_bar(axes, image, unit)
        axes.set_title(title, loc="center")

    enough = len(known) >= max(8, len(ch_names) / 2)
    return Picture(f"Scalp map of {title}", head if enough else bars, QUARTER, 210)
