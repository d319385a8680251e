"""What a continuous decoder's calibration found, as far as its attributes say."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bcimi._names import REST
from bcimi.evaluation.folds.outputs import FoldResult
from bcimi.evaluation.results.control import ControlEvaluation
from bcimi.parts.calibration import of_runs
from bcimi.parts.csp_power import BandFeatures
from bcimi.parts.subband import Subband
from bcimi.report import drawing
from bcimi.report.drawing import FULL, GREY, INK, PALETTE, Picture
from bcimi.report.page import Section
from bcimi.signal.filter_design import as_bands, uniform_bands

MOST_PATTERNS = 6


def sections(result: ControlEvaluation) -> list[Section]:
    """Return none for a decoder that has nothing to show."""
    decoders, found = [fold.decoder for fold in result.folds], []
    if hasattr(decoders[0], "mapping_"):
        pictures = [Picture("Convergence of the ascent", partial(_convergence, decoders))]
        text = "One line a fold. The objective is measured on training data, and is not a score."
        if isinstance(getattr(decoders[0], "features_", None), BandFeatures):
            pictures += [
                Picture("Information by band", partial(_bands, decoders)),
                *_patterns(result.folds[0]),
            ]
            text += " Dots mark each fold's band, and the maps show the first fold's components."
        found.append(Section("What calibration found", text, pictures))
    for scored in result._scored.values():
        first = scored[0].fold
        if getattr(first.decoder, "udi_", None) and first.decoder.feature_ == "entropy":
            return [*found, _entropy_section([fold.fold for fold in scored])]
    return found


def _convergence(decoders: list[Any], axes: Axes) -> None:
    for decoder in decoders:
        axes.plot(decoder.mapping_.history_ / np.log(2), ".-", color=PALETTE[0], alpha=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title="Convergence", xlabel="step", ylabel="objective (bits)")


def _bands(decoders: list[Any], axes: Axes) -> None:
    centres = as_bands(decoders[0].bands).mean(axis=1)
    order = np.argsort(centres)
    for features in (decoder.features_ for decoder in decoders):
        scores = features.band_scores / np.log(2)
        axes.plot(centres[order], scores[order], color=PALETTE[0], alpha=0.8)
        axes.plot(centres[features.band], scores[features.band], "o", color=PALETTE[1])
    axes.set_ylim(bottom=0)
    axes.set(title="Choice of band", xlabel="centre (Hz)", ylabel="best features' sum (bits)")


def _patterns(fold: FoldResult) -> list[Picture]:
    decoder, run = fold.decoder, fold.outputs[0].run
    titles = [" against ".join(pair) for pair in decoder.classes_[decoder.features_.pairs].tolist()]
    return [
        drawing.scalp_map(
            title, pattern / np.abs(pattern).max(), run, decoder.ch_names_, "share of the peak", 1
        )
        for title, pattern in zip(titles, decoder.patterns_[:MOST_PATTERNS], strict=False)
    ]


def _entropy_section(folds: list[FoldResult]) -> Section:
    udi = folds[0].decoder.udi_
    count = max(udi, key=lambda n: udi[n].max())
    return Section(
        "The paper's entropy",
        "The paper expects entropy to dip during a task in one band, drawn dark here. Its search "
        "adds bands until the best index stops rising; one line a fold.",
        [
            Picture(
                "Each band's entropy", partial(_entropies, folds[0], count), FULL, 110 + 45 * count
            ),
            Picture("The index by number of bands", partial(_index, folds)),
        ],
    )


def _entropies(fold: FoldResult, count: int, axes: Axes) -> None:
    switch, part = fold.decoder, fold.outputs[0]
    bands = uniform_bands(switch.sfreq_, count)
    run = part.recording.pick(switch.ch_names_).crop(0, drawing.LONGEST_TRACE)
    (subband,) = (part for part in switch.parts_ if isinstance(part, Subband))
    whole = of_runs([run._with(bad=())], switch.windows_, [], False)
    entropies = subband.values(whole, "entropy", bands)
    entropies -= np.nanmedian(entropies, axis=1, keepdims=True)
    spacing = 1.5 * np.nanquantile(np.abs(entropies), 0.99)
    times = switch.windows_.ends(0, run.data.shape[1]) / run.sfreq
    drawing.shade_events(
        axes,
        [e._replace(label="task") for e in run.events if e.label != REST],
        {"task": PALETTE[0]},
    )
    for k, row in enumerate(entropies):
        chosen = tuple(bands[k]) == switch.band_
        axes.plot(times, k + row / spacing, color=INK if chosen else GREY, linewidth=1)
    axes.set_yticks(range(count), [f"{low:.0f}-{high:.0f}" for low, high in bands])
    axes.set(
        xlabel="time (s)", ylabel="band (Hz)", xlim=(0, run.duration), ylim=(-1.5, count - 0.2)
    )
    axes.set_title(f"Entropy about each band's median; one row is {spacing:.2g} nats")


def _index(folds: list[FoldResult], axes: Axes) -> None:
    for udi in (fold.decoder.udi_ for fold in folds):
        axes.plot(list(udi), [indices.max() for indices in udi.values()], ".-", color=PALETTE[0])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="number of bands", ylabel="best band's index (nats)", ylim=(0, None))
