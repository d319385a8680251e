"""A classifier of band-passed windows, such as a pipeline of pyRiemann's or MNE's."""

from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, Integers
from bcimi.engine.stages import Stage, affine
from bcimi.learning.fitting import with_parameters
from bcimi.learning.probabilities import probabilities
from bcimi.parts.calibration import MOST_WINDOWS, Calibration
from bcimi.parts.part import Part, Tags
from bcimi.parts.readout import classifier_stages, fitted_clone
from bcimi.signal.filter_bank import FilterBank
from bcimi.signal.filter_design import as_bands, band_sections

MOST_VALUES = 1 << 26


@with_parameters
class WindowClassifier(Part):
    """Give its probabilities. If the engine cannot run it, `refusal_` says why."""

    tags = Tags("signal", "probabilities", labels=True)

    estimator: Any
    band: ArrayLike = (8, 30)

    def fit(self, data: Calibration) -> Self:
        from bcimi.learning.conversion import NotConvertible

        self.sos_ = band_sections(as_bands(() if self.band is None else self.band), data.sfreq)
        self.used_ = np.arange(n := len(data.ch_names))[data.used]
        data = data.within_classes().labelled(min(MOST_WINDOWS, self._batch(data)))
        self.estimator_ = fitted_clone(self.estimator, X := self._windows(data), data)
        self.refusal_ = ""
        first = [Stage("mix", weights=np.eye(n)[self.used_])] * (len(self.used_) < n)
        try:
            own = classifier_stages(self.estimator_, X, data.classes)
            self.stages_ = [*first, Stage("filter", sos=self.sos_), *own]
        except NotConvertible as error:
            self.refusal_, zeros = str(error), np.zeros((len(data.classes), n))
            self.stages_ = [Stage("last_sample"), affine(zeros, zeros[:, 0], name="proba")]
        return self

    def cut(self, bands: Floats, starts: Integers, length: int) -> Floats:
        """From (bands, channels, times) to (windows, channels, times), with any bands last."""
        X = sliding_window_view(bands[:, self.used_], length, axis=2).transpose(2, 1, 3, 0)[starts]
        return np.ascontiguousarray(X[..., 0] if np.ndim(self.band) == 1 else X)

    def _transform(self, data: Calibration) -> Calibration:
        if not self.refusal_:
            return super()._transform(data)
        return data.changed(is_table=True, compute=self._predicted)

    def _predicted(self, data: Calibration) -> Floats:
        batches = np.array_split(data.rows, -(-len(data.rows) // self._batch(data)))
        each = (self._windows(data.changed(rows=rows)) for rows in batches)
        return np.concatenate([probabilities(self.estimator_, X, data.classes) for X in each])

    def _batch(self, data: Calibration) -> int:
        return max(1, MOST_VALUES // (len(self.sos_) * len(data.ch_names) * data.windows.length))

    def _windows(self, data: Calibration) -> Floats:
        starts = (data.rows - data.edges[data.run_of]) * data.windows.step
        length = data.windows.length
        bands = (
            (FilterBank(self.sos_).process(data.signals[k]), k) for k in np.unique(data.run_of)
        )
        return np.concatenate([self.cut(y, starts[data.run_of == k], length) for y, k in bands])
