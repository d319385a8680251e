"""Adaptive autoregressive parameters."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, aligned_empty, check_count, check_number
from bcimi._core import native
from bcimi._stateful import Stateful

MAX_ORDER = 32


class AdaptiveAR(Stateful):
    """Track x[t] ~ sum a[k] x[t-1-k] in each channel, by recursive least squares.

    The output is the same, bit for bit, for any chunking. A sample that is NaN or infinite holds
    the estimate until it has left the history. The start suits a signal of about unit size.

    Parameters
    ----------
    order : int, default=10
        From 1 to 32.
    update : float, default=0.007
        The update coefficient, from 0 to 0.5. The past fades by ``1 / (1 + update)`` a sample.

    References
    ----------
    A. Schloegl, C. Neuper and G. Pfurtscheller, "Estimating the mutual information of an EEG-based
    brain-computer interface", Biomed. Technik 47 (2002) 3-8.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> x = np.cos(np.pi / 3 * np.arange(2000))  # x[t] = x[t-1] - x[t-2]
    >>> bcimi.AdaptiveAR(2).process(x)[0, -1].round(3).tolist()
    [1.0, -1.0]
    """

    def __init__(self, order: int = 10, *, update: float = 0.007) -> None:
        self._order = check_count(order, "order", high=MAX_ORDER)
        self._update = check_number(update, "update", high=0.5, closed=True)

    @overload
    def process(self, x: ArrayLike, *, error: Literal[False] = ...) -> Floats: ...
    @overload
    def process(self, x: ArrayLike, *, error: Literal[True]) -> tuple[Floats, Floats]: ...
    def process(self, x: ArrayLike, *, error: bool = False) -> Floats | tuple[Floats, Floats]:
        """Take the next samples.

        Parameters
        ----------
        x : array-like, shape (n_channels, n_times)
            The next samples, of any number. The first chunk sets the number of channels.
        error : bool, default=False
            Also return the prediction errors.

        Returns
        -------
        estimates : ndarray, shape (n_channels, n_times, order)
            The parameters after each sample.
        errors : ndarray, shape (n_channels, n_times)
            NaN while an estimate is held. Only with `error`.
        """
        x = self._take(x)
        estimates = aligned_empty(*x.shape, self._order)
        errors = np.empty(x.shape) if error else None
        if x.size:
            self._model.process(x, estimates, errors)
        return estimates if errors is None else (estimates, errors)

    def _start(self, channels: int) -> None:
        self._model = native.AdaptiveAR(self._order, self._update, channels)
