"""One model between a Lab Streaming Layer source and its outlets."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import listed
from bcimi.engine.columns import column_names, column_values
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.stream import Stream
from bcimi.live import lsl
from bcimi.live.stamped import StampedTrials, StampedWindows


class Session:
    """The source may come and go, and the two outlets stay.

    `say` receives news in words, and `show` each output with its lag in seconds.
    """

    def __init__(
        self,
        model: Model,
        name: str,
        say: Callable[[str], None],
        show: Callable[[Decoding, float], None],
        adapt: bool = False,
    ) -> None:
        self._adapt = adapt
        self._model, self._cued, self._say, self._show = model, model.cue is not None, say, show
        rate = 0.0 if self._cued else model.sfreq / model.step
        self._control = lsl.outlet(name, "Control", column_names(model.classes, model.axes), rate)
        self._events = lsl.outlet(f"{name}-events", "Markers", None)

    def run(self, source: str | None, markers: str | None, allow_missing: bool = False) -> None:
        """Decode for ever. Each new connection starts afresh, but for what was adapted to."""
        while True:
            self._say(f"looking for {source or 'a stream of type EEG'}")
            found = lsl.find(source)
            source = found.name()
            with suppress(*lsl.LOST):
                self._follow(found, markers or f"{source}-markers", allow_missing)
            self._say(f"lost {source}")

    def _follow(self, source: Any, markers: str, allow_missing: bool) -> None:
        if self._cued:
            self._say(f"looking for the cues in {markers}")
            cues = lsl.listen(lsl.find(markers))
        inlet = lsl.listen(source)
        labels = inlet.info(lsl.SILENCE).get_channel_labels()
        model, absent = self._model, list[str]()
        if labels and all(labels):
            model, absent = model.lacking(labels, allow_missing)
        engine = Stream(model, adapt=self._adapt)
        stream = StampedTrials(engine) if self._cued else StampedWindows(engine)
        self._say(f"decoding {source.name()}" + f", without {listed(absent)}" * bool(absent))
        try:
            for chunk in lsl.eeg_chunks(inlet, model.ch_names, model.sfreq, absent):
                if isinstance(stream, StampedTrials):
                    stream.add_cues(cues.pull_chunk(0.0)[1])
                for out, stamps in stream.process(*chunk):
                    if len(out):
                        self._publish(out, stamps)
                        self._show(out, lsl.pylsl.local_clock() - stamps[-1])
        finally:
            self._model = self._model.adapted(engine._engine)

    def _publish(self, out: Decoding, stamps: Floats) -> None:
        self._control.push_chunk(np.ascontiguousarray(column_values(out)), stamps.tolist())
        for event in out.events:
            self._events.push_sample([event.label], stamps[np.searchsorted(out.times, event.onset)])
            self._say(f"{event.label} at {event.onset:.1f} s")
