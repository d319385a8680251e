"""What can be changed while a decoder runs."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bcimi._arrays import check_flag, check_number

PAUSED = "paused"  # as an update's fault


@dataclass
class Controls:
    """Settings of `run` that any thread may change. The page and the outputs change them too.

    Parameters
    ----------
    sensitivity : float, default=None
        The most false commands a minute of rest. More also catches more of the intended ones. None
        is the model's own.
    paused : bool, default=False
        While True, every update is invalid and neutral, so no command goes out.

    Examples
    --------
    >>> from bcimi.live import Controls
    >>> controls = Controls(sensitivity=0.5)
    >>> controls.paused = True
    """

    sensitivity: float | None = None
    paused: bool = False

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "paused":
            value = check_flag(value, name)
        elif name != "sensitivity":
            raise AttributeError(f"the controls are sensitivity and paused, not {name!r}")
        elif value is not None:
            value = check_number(value, name, closed=True)
        super().__setattr__(name, value)

    def _take(self, message: dict[str, Any]) -> None:
        """Take the settings in a page's or a game's message. One that is not valid is ignored."""
        for name in message.keys() & {"sensitivity", "paused"}:
            with suppress(ValueError, TypeError, OverflowError):
                setattr(self, name, message[name])
