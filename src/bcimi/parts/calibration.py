"""What a part learns from: the output of the parts before it, in the usable windows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi._names import REST, listed
from bcimi.engine.linking import Fragment, link
from bcimi.engine.pipeline import SignalPipeline, apply, filtered, stand_in_checks
from bcimi.engine.sharing import shared_table
from bcimi.engine.stages import Stage
from bcimi.engine.tables import table_rows, table_width
from bcimi.learning.fitting import TooLittleData
from bcimi.learning.ridge import precision_for
from bcimi.learning.trials import numbered
from bcimi.parts.prior_effects import TangentSpace
from bcimi.recording.events import UNKNOWN, count_events, describe_events
from bcimi.recording.recording import Recording
from bcimi.recording.windows import Windows, outside_bad_spans, without_bad_spans
from bcimi.signal.channel_faults import non_flat_channels, varying

FEWEST_WINDOWS = 3  # of each class
MOST_WINDOWS, MOST_VALUES = 3000, 1 << 25  # that a classifier is given


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A part's input, as the engine computes it from the parts before. A chain makes these.

    Its interface is the attributes below. The rest serves the built-in parts, and may change.

    Attributes
    ----------
    signals : list of ndarray, shape (n_channels, n_times)
        Each run, after the parts so far that give a signal. Bad spans are NaN.
    sfreq : float
        In Hz.
    ch_names : list of str
        The rows of `signals`.
    classes : list of str
        Sorted, "rest" among them. Empty in a chain that needs no labels.
    rows : ndarray of int, shape (n_windows,)
        The usable windows, counted through all runs: those without a bad span, a seam, a gap or an
        artifact. A part must learn from these alone.
    table : ndarray, shape (n_windows, n_features)
        For a part that takes a table: a row for each of those windows.
    codes : ndarray of int, shape (n_windows,)
        Each one's index in `classes`, or -1 if it spans a task's onset or end.
    shares : ndarray, shape (n_windows, n_classes)
        Each one's soft label: the fraction of its samples in each class.

    Examples
    --------
    >>> import numpy as np
    >>> from bcimi.parts import Part, Stage, Tags, check_part
    >>> class Centre(Part):
    ...     tags = Tags(takes="table", gives="table")
    ...     def fit(self, data):
    ...         self.mean_ = data.table.mean(axis=0)
    ...         return self
    ...     def stages(self):
    ...         return [Stage("affine", weights=np.eye(len(self.mean_)), offsets=-self.mean_)]
    >>> check_part(Centre())
    """

    signals: Any
    sfreq: float
    ch_names: list[str]
    windows: Windows
    classes: list[str]
    rows: Integers
    usable: Integers  # the rows before any thinning or fold
    # Of every window, usable or not.
    labels: Integers
    soft_labels: Callable[[], Floats]
    goals: Floats | None = None  # what a velocity should have been
    axes: tuple[str, ...] = ()  # its columns
    runs: Sequence[Recording] = ()
    # For cued trials, which take the place of both runs and windows. Times count samples.
    cue: int | None = None
    decision: int = 0
    sessions: Any = None
    # Of the signal.
    electrodes: Any = None  # the signals before any filter or mixture
    non_flat: Any = None
    rank: int = 0  # that it should have, if that is known
    residual_filters: Floats | None = None  # from the channels to what a prediction of each misses
    lost: Any = None  # if a channel was: the raw signals; or of trials, the share of each channel
    delay: int = 0  # samples
    typical_range: float = 0.0
    limit: float = np.inf
    # Of the table. It is `pending` applied to `source`, or without that to the signals.
    pending: tuple[Fragment, ...] = ()
    source: Floats | None = None
    compute: Callable[[Calibration], Floats] | None = None  # for a part without stages
    is_table: bool = False
    precision: type = np.float64
    mean_covariances: Floats | None = None  # (bands, channels, channels), at the usual power
    bands: Floats | None = None
    space: TangentSpace | None = None
    triangles: tuple[int, ...] = ()  # the sizes of the matrices whose upper triangles it holds
    polarity: int = 1  # whether a single feature rises with a task
    contrast: float = 1.0  # the weight of the tasks' contrast in the log odds of any: a softmax's
    held_out: bool = False  # each row comes from a fit without it and the windows that overlap it
    by_run: Floats | None = None  # the same from a fit without its run, if the others suffice
    same_session: bool = False  # in an update: the signal has not changed since the calibration
    updated: bool = False  # a part before has just learned on from these data

    @cached_property
    def table(self) -> Floats:
        """The usable windows' features."""
        if self.source is not None:
            return _applied(self.pending, self.source)
        if self.compute:
            return self.compute(self)
        length, step = self.windows.length, self.windows.step
        return table_rows(
            *self._linked(), self.lost or self.signals, length, step, self.rows, self.precision
        )

    @property
    def codes(self) -> Integers:
        """The usable windows' classes."""
        return self.labels[self.rows]

    @property
    def shares(self) -> Floats:
        """The usable windows' soft labels."""
        return self.soft_labels()[self.rows]

    def changed(self, **changes: Any) -> Calibration:
        """Return a copy with other fields, whose table is yet to be read."""
        other = object.__new__(Calibration)
        other.__dict__.update(vars(self), **changes)
        other.__dict__.pop("table", None)
        return other

    def through(self, fragment: Fragment, gives: str) -> Calibration:
        """Return it after some more stages. A table is computed only when it is read."""
        if not fragment.stages or fragment.output == "input":
            return self
        if gives == "signal":
            return self._filtered(fragment)
        ready = vars(self).get("table")
        return self.changed(
            pending=(*self.pending, fragment) if ready is None else (fragment,),
            source=self.source if ready is None else ready,
            is_table=True,
            mean_covariances=None,
            triangles=(),
            space=None,
            by_run=None if self.by_run is None else _applied((fragment,), self.by_run),
        )

    def mended(self, stages: Sequence[Stage]) -> Calibration:
        """Return it after stages that leave each electrode its own, and a stuck one stuck."""
        data = self.through(Fragment(stages), "signal")
        return data.changed(electrodes=data.signals) if self.electrodes is self.signals else data

    def with_table(self, table: Floats, **changes: Any) -> Calibration:
        """Return it with a table that is known already."""
        return self.changed(
            source=table, pending=(), is_table=True, triangles=(), space=None, **changes
        )

    def subset(self, kept: Bools) -> Calibration:
        """Return some of the usable windows. The table is a copy."""
        by_run = None if self.by_run is None else self.by_run[kept]
        data = self.changed(rows=self.rows[kept], by_run=by_run)
        if self.source is None and "table" not in vars(self):
            return data
        return data.changed(source=self.table[kept], pending=())

    def labelled(self, most: int = MOST_WINDOWS, single: bool = False) -> Calibration:
        """Return about `most` windows with soft labels and finite features, evenly spread.

        With `single`, a large table that is yet to be computed comes in single precision.
        """
        shares, width = self.shares, 0
        mostly = np.where(np.isfinite(shares[:, 0]), shares.argmax(axis=1), UNKNOWN)
        if self.is_table and self.source is None and len(mostly) > 256:
            n, windows = len((self.lost or self.signals)[0]), self.windows
            width = table_width(*self._linked(), n, windows.length, windows.step)
            most = min(most, MOST_VALUES // width)
        counts, kept = np.bincount(mostly[mostly != UNKNOWN]), np.zeros(len(mostly), bool)
        stride = -(-counts.sum() // max(most, 1))
        for c, count in enumerate(counts):  # a rare class keeps at least 20
            kept[np.flatnonzero(mostly == c)[:: max(1, min(stride, count // 20))]] = True
        data = self.subset(kept)
        if not self.is_table:
            return data
        if single and width:
            data = data.changed(precision=precision_for(len(data.rows), width))
        finite = np.isfinite(data.table @ np.ones_like(data.table, shape=data.table.shape[1]))
        return data if finite.all() else data.subset(finite)

    def within_classes(self) -> Calibration:
        """Return the windows that lie within one class."""
        return self.subset(self.codes != UNKNOWN)

    @property
    def used(self) -> Any:
        """An index of the channels that were not bad in the calibration."""
        good = True if self.residual_filters is None else self.residual_filters.diagonal() > 0
        return slice(None) if np.all(good) else np.flatnonzero(good)

    @property
    def where(self) -> str:
        """The runs' names, for a message."""
        return listed([run.name for run in self.runs], 3)

    @cached_property
    def edges(self) -> Integers:
        """Each run's first window, and the number of all windows."""
        return np.cumsum([0, *(len(self.windows.ends(0, x.shape[1])) for x in self.signals)])

    @property
    def run_of(self) -> Integers:
        """Each usable window's run."""
        return self.edges.searchsorted(self.rows, "right") - 1

    def segments(self, chosen: Any) -> list[Floats]:
        """Return the signal in some usable windows, or in some trials from cue to decision."""
        if self.cue is not None:
            return [self.signals[k][:, self.cue : self.decision + 1] for k in self.rows[chosen]]
        runs, length = self.run_of[chosen], self.windows.length
        starts = (self.rows[chosen] - self.edges[runs]) * self.windows.step
        return [self.signals[k][:, t : t + length] for k, t in zip(runs, starts, strict=True)]

    def run_tables(self) -> list[Floats]:
        """Return each run's table, with NaN in the unusable windows. Folds share the work."""
        usable, (stages, output) = np.zeros((self.edges[-1], 1), bool), self._linked()
        usable[self.rows], length, step = True, self.windows.length, self.windows.step
        runs = zip(np.split(usable, self.edges[1:-1]), self.lost or self.signals, strict=True)
        return [np.where(k, shared_table(stages, x, length, step, output), np.nan) for k, x in runs]

    def can_leave_out_runs(self) -> bool:
        """Tell whether every class has enough windows without any one of the runs."""
        counts = np.zeros((len(self.runs), len(self.classes) + 1), int)
        np.add.at(counts, (self.run_of, self.codes), 1)
        return bool((counts.sum(axis=0) - counts.max(axis=0))[:-1].min() >= 3 * FEWEST_WINDOWS)

    def _linked(self) -> tuple[list[Stage], str]:
        stages = [stage for fragment in self.pending for stage in fragment.stages]
        return link([*stand_in_checks(stages, len((self.lost or self.signals)[0])), *self.pending])

    def _filtered(self, fragment: Fragment) -> Calibration:
        mixes = any(stage.kind == "mix" for stage in fragment.stages)
        if self.cue is not None:  # one stream takes all the trials
            stream, trials = SignalPipeline(fragment.stages, len(self.ch_names)), []
            for x in self.signals:
                stream.native.start_trial()
                trials.append(stream.process(x))
            data = self.changed(signals=np.array(trials))
            return data.changed(rank=0, non_flat=varying(data.signals).any(0)) if mixes else data
        signals = [filtered(fragment.stages, x, fragment.output) for x in self.signals]
        data = self.changed(signals=signals, pending=(*self.pending, fragment) * bool(self.lost))
        if mixes:
            data = data.changed(rank=0, non_flat=non_flat_channels(signals))
        if len(signals[0]) != len(self.ch_names):
            data = data.changed(ch_names=numbered(len(signals[0])), residual_filters=None)
        return data


def of_runs(
    runs: list[Recording], windows: Windows, classes: list[str], short_tasks: bool
) -> Calibration:
    """Start from runs on the same channels, and label their windows if there are `classes`.

    With `short_tasks`, a class with fewer whole windows than events gets those mostly in it.
    """
    ends = [windows.ends(0, run.data.shape[1]) for run in runs]
    clear = [outside_bad_spans(r, own, windows.length) for r, own in zip(runs, ends, strict=True)]
    soft_labels = cache(lambda: np.vstack([windows.shares(run, classes) for run in runs]))
    labels = np.full(sum(map(len, ends)), UNKNOWN)
    if classes:
        labels = np.concatenate([windows.states(run, classes) for run in runs])
    events = count_events(event for run in runs for event in run.events)
    for code, label in enumerate(classes) if short_tasks else ():
        if (labels == code).sum() < events.get(label, sum(events.values())):
            labels[soft_labels()[:, code] >= 0.75] = code
    signals, names = list(map(without_bad_spans, runs)), runs[0].ch_names
    rows = np.flatnonzero(np.concatenate(clear))
    known: Any = {"electrodes": signals, "non_flat": non_flat_channels(signals)}
    first = signals, runs[0].sfreq, names, windows, classes, rows, rows, labels, soft_labels
    return Calibration(*first, runs=runs, rank=len(names), **known)


def require_classes(data: Calibration) -> None:
    """Raise TooLittleData, with the remedy, unless every class has some usable windows."""
    events = [event for run in data.runs for event in run.events]
    seconds, found = data.windows.length / data.sfreq, describe_events(events)
    for code, label in enumerate(data.classes):
        whole, clean = int((data.labels == code).sum()), int((data.codes == code).sum())
        if clean >= FEWEST_WINDOWS:
            continue
        longest = max((event.duration for event in events if event.label == label), default=0)
        remedy = "record more trials"
        if whole >= FEWEST_WINDOWS:
            remedy = f"{whole - clean} have gaps or a range over {data.limit:.3g} uV; raise reject"
        elif label == REST:
            remedy = f"rest is the time outside events, so keep only tasks of {found}"
        elif longest < seconds:
            remedy = f"its events last at most {longest:.3g} s; give them a duration"
        raise TooLittleData(
            f"{data.where}: class {label!r} has {clean} usable window(s) of {seconds:g} s and "
            f"needs {FEWEST_WINDOWS}: {remedy}"
        )


def _applied(fragments: Sequence[Fragment], table: Floats) -> Floats:
    stages, output = link(fragments)
    return apply(stages, table, output=output) if stages else table
