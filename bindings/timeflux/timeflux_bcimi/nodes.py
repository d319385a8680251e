"""A node that runs any of bcimi's models."""

import numpy as np
import pandas as pd
from timeflux.core.node import Node

import bcimi


class Decode(Node):
    """Turn EEG into a control signal, probabilities and commands.

    Parameters
    ----------
    model : str
        The path of a model file.
    rate : float, default=None
        The EEG's, in Hz. None takes the input's ``meta["rate"]``, or else the model's.
    scale : float, default=1.0
        The microvolts in one unit of the input.
    adapt : bool, default=False
        Follow the signal without labels.
    trial : str, default=None
        Only for a cued decoder: the label of the event at which a trial starts.

    Attributes
    ----------
    i : Port
        The EEG. The model's channels are found among its columns by name.
    i_events : Port
        For a cued decoder. An event must not come after the EEG that it marks.
    o : Port
        A row for each window, at its end: "valid", the control signal, and the probabilities.
    o_events : Port
        The commands, as the "label" of an event.
    """

    def __init__(
        self,
        model: str,
        rate: float | None = None,
        scale: float = 1.0,
        adapt: bool = False,
        trial: str | None = None,
    ) -> None:
        self._stream = bcimi.load_stream(model, adapt=adapt)  # a bad one fails as the graph loads
        self._model, self._rate, self._scale, self._adapt = model, rate, scale, adapt
        if trial is not None and not isinstance(bcimi.load(model), bcimi.CuedDecoder):
            raise ValueError(f"{model} is not cued, so it takes no trial")
        self._trial, self._starts = trial, list[pd.Timestamp]()
        self._columns: list[str] | None = None
        self._samples = 0  # since the time from which the stream counts

    def update(self) -> None:
        """Decode what has come since the last call."""
        if self.i_events.ready() and self._trial is not None:
            events = self.i_events.data
            self._starts += list(events.index[events["label"] == self._trial])
        if not self.i.ready():
            return
        eeg, found = self.i.data, []
        self._connect(list(map(str, eeg.columns)))
        while self._starts and self._starts[0] <= eeg.index[-1]:
            first = eeg.index.searchsorted(self._starts.pop(0))
            found.append(self._decode(eeg.iloc[:first]))
            self._stream.start_trial()
            eeg, self._samples = eeg.iloc[first:], 0
        if tables := [own for own in (*found, self._decode(eeg)) if own is not None]:
            self.o.data, commands = map(pd.concat, zip(*tables, strict=True))
            self.o_events.data = commands if len(commands) else None

    def _connect(self, columns: list[str]) -> None:
        if self._columns is None:
            rate = self._rate or (self.i.meta or {}).get("rate")
            self._stream = bcimi.load_stream(
                self._model, adapt=self._adapt, ch_names=columns, sfreq=rate
            )
            self._columns = columns
        elif columns != self._columns:
            raise ValueError(f"the EEG's columns changed from {self._columns} to {columns}")

    def _decode(self, eeg: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        out = self._stream.process(self._scale * eeg.to_numpy(float).T)
        start, self._samples = self._samples / self._stream.sfreq, self._samples + len(eeg)
        if not len(out.times):
            return None
        times = eeg.index[0] + pd.to_timedelta(out.times - start, "s").round("us")
        control = np.reshape(out.control, (len(times), -1)).T
        columns = {"valid": out.valid, **dict(zip(out.axes or ["control"], control, strict=True))}
        if out.proba is not None:
            columns |= {f"p_{c}": p for c, p in zip(out.classes, out.proba.T, strict=True)}
        raised = times[np.searchsorted(out.times, [event.onset for event in out.events])]
        commands = {"label": [event.label for event in out.events], "data": "{}"}
        return pd.DataFrame(columns, times), pd.DataFrame(commands, raised)
