"""A recording's traces and spectra, and a decoder's output, as pictures."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import welch

from bcimi._arrays import check_number
from bcimi._names import channel_key
from bcimi.engine.decoding import Decoding
from bcimi.recording.events import count_events
from bcimi.recording.recording import Recording, as_recording
from bcimi.report import drawing
from bcimi.report.drawing import FULL, GREY, INK, PALETTE, Picture

MOST_TRACES, SPECTRUM_SECONDS = 16, 300


def recording_pictures(run: Recording, start: float = 0.0, duration: float = 20.0) -> list[Picture]:
    """Return the traces and the spectra."""
    check_number(start, "start", high=max(run.duration - 2 / run.sfreq, 0), closed=True)
    part, height = run.crop(start, start + check_number(duration, "duration")), 380
    return [
        Picture(
            f"The EEG of {run.name}",
            partial(_traces, part, start),
            FULL - drawing.THIRD - 16,
            height,
        ),
        Picture(f"The spectra of {run.name}", partial(_spectra, run), drawing.THIRD, height),
    ]


def recording_figure(run: Recording, start: float, duration: float) -> Figure:
    """For `Recording.plot`."""
    return drawing.as_figure(recording_pictures(run, start, duration))


def _traces(run: Recording, start: float, axes: Axes) -> None:
    rows = np.linspace(0, len(run.data) - 1, min(MOST_TRACES, len(run.data))).round().astype(int)
    x = np.ma.masked_invalid(run.data[rows, :: max(1, run.data.shape[1] // 4000)])
    x -= np.ma.median(x, axis=1, keepdims=True)
    spread = float(np.ma.median(x.std(axis=1))) if x.count() else 0.0
    spacing = float(f"{6 * spread:.1g}") or 1.0
    times = start + np.linspace(0, run.duration, x.shape[1], endpoint=False)
    events = [event._replace(onset=event.onset + start) for event in run.events]
    drawing.shade_events(axes, events, drawing.class_colours(list(count_events(events))[:6]))
    axes.plot(times, x.T / spacing - np.arange(len(x)), color=INK, linewidth=0.5)
    axes.set_yticks(-np.arange(len(x)), [run.ch_names[row][:8] for row in rows])
    axes.set(xlabel=f"time (s); the traces are {spacing:g} uV apart", title=run.name[:40])
    axes.set(xlim=(start, start + run.duration), ylim=(-len(x), 1))
    drawing.legend_above(axes)


def _spectra(run: Recording, axes: Axes) -> None:
    x = run.data[:, : round(SPECTRUM_SECONDS * run.sfreq)]
    x = x[:, np.isfinite(x).all(axis=0)]
    axes.set(title="Spectra", xlabel="frequency (Hz)", ylabel="power (dB of uV²/Hz)")
    if x.shape[1] < 8:
        return
    frequencies, power = welch(x, run.sfreq, nperseg=min(x.shape[1], max(8, round(2 * run.sfreq))))
    shown = (frequencies > 0) & (frequencies <= 80)
    decibels = 10 * np.log10(np.where(power > 0, power, np.nan)[:, shown])
    axes.plot(
        frequencies[shown], decibels[:: len(x) // 64 + 1].T, color=GREY, linewidth=0.4, alpha=0.6
    )
    central = [k for k, name in enumerate(run.ch_names) if channel_key(name) in ("c3", "c4")]
    for k, colour in zip(central, PALETTE[2:], strict=False):
        axes.plot(frequencies[shown], decibels[k], color=colour, label=run.ch_names[k])
    drawing.legend_above(axes)


def decoding_figure(out: Decoding, recording: object) -> Figure:
    """For `Decoding.plot`."""
    truth = () if recording is None else as_recording(recording).events
    labels = out.classes or sorted({event.label for event in (*truth, *out.events)})
    if len(labels) == 2 and "task" in labels:  # a switch
        truth = tuple(event._replace(label="task") for event in truth)
    colours = drawing.class_colours(labels)

    def control(axes: Axes) -> None:
        drawing.paint_decoding(axes, out, truth, colours)
        axes.set_ylabel("control")

    def probabilities(axes: Axes) -> None:
        for label, column in zip(out.classes, np.asarray(out.proba).T, strict=True):
            axes.plot(out.times, column, color=colours[label], linewidth=1, label=label)
        axes.set(xlabel="time (s)", ylabel="probability", ylim=(0, 1), xmargin=0)
        drawing.legend_above(axes)

    painters = [control] + [probabilities] * bool(out.classes)
    return drawing.as_figure([Picture("", paint, FULL, 220) for paint in painters])
