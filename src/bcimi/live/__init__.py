"""Recording and decoding EEG as it arrives: sources, outputs, and a page for the person.

Decoding from a board or from Lab Streaming Layer imports neither scikit-learn nor MNE.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

_HOMES = {
    "BoardSource": "board",
    "Chunk": "sources",
    "Controls": "controls",
    "FileSource": "replay",
    "JSONOutput": "outputs",
    "KeyOutput": "keys",
    "LSLOutput": "lsl_ends",
    "LSLSource": "lsl_ends",
    "OSCOutput": "outputs",
    "Progress": "training.progress",
    "SimulatedPerson": "simulated",
    "Task": "cues",
    "UDPOutput": "outputs",
    "Update": "outputs",
    "WebSocketOutput": "websocket",
    "record": "session",
    "run": "session",
    "train": "training.trainer",
}
__all__ = list(_HOMES)

if _TYPE_CHECKING:
    from bcimi.live.board import BoardSource as BoardSource
    from bcimi.live.controls import Controls as Controls
    from bcimi.live.cues import Task as Task
    from bcimi.live.keys import KeyOutput as KeyOutput
    from bcimi.live.lsl_ends import LSLOutput as LSLOutput
    from bcimi.live.lsl_ends import LSLSource as LSLSource
    from bcimi.live.outputs import JSONOutput as JSONOutput
    from bcimi.live.outputs import OSCOutput as OSCOutput
    from bcimi.live.outputs import UDPOutput as UDPOutput
    from bcimi.live.outputs import Update as Update
    from bcimi.live.replay import FileSource as FileSource
    from bcimi.live.session import record as record
    from bcimi.live.session import run as run
    from bcimi.live.simulated import SimulatedPerson as SimulatedPerson
    from bcimi.live.sources import Chunk as Chunk
    from bcimi.live.training.progress import Progress as Progress
    from bcimi.live.training.trainer import train as train
    from bcimi.live.websocket import WebSocketOutput as WebSocketOutput


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'bcimi.live' has no attribute {name!r}")
    return getattr(_import_module(f"bcimi.live.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
