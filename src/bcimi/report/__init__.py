"""Results in words, tables and figures."""

from functools import partial
from importlib import import_module
from typing import Any

from bcimi._display import VIEWS


def _function(module: str, name: str) -> Any:
    return getattr(import_module(f"{__name__}.{module}"), name)


VIEWS["recording table"] = partial(_function, "frames", "recording_frame")
VIEWS["recording figure"] = partial(_function, "signals", "recording_figure")
VIEWS["decoding table"] = partial(_function, "frames", "decoding_frame")
VIEWS["decoding figure"] = partial(_function, "signals", "decoding_figure")
VIEWS["result table"] = partial(_function, "display", "frame_of")
VIEWS["result figure"] = partial(_function, "display", "figure_of")
VIEWS["result figures"] = partial(_function, "display", "figures_of")
VIEWS["result methods"] = partial(_function, "methods", "methods_text")
VIEWS["result summary"] = partial(_function, "display", "summary_of")
VIEWS["result page"] = partial(_function, "display", "save_report")
