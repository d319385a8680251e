"""One entry to the evaluation of every decoder."""

from typing import Any

from bcimi._arrays import check_choice
from bcimi.decoders.cued.decoder import CuedDecoder
from bcimi.decoders.cursor.decoder import CursorDecoder
from bcimi.decoders.self_paced.decoder import SelfPacedDecoder
from bcimi.decoders.switch.decoder import EntropySwitch
from bcimi.evaluation.cued import evaluate_cued
from bcimi.evaluation.cursor import evaluate_cursor
from bcimi.evaluation.self_paced import evaluate_self_paced
from bcimi.evaluation.switch import evaluate_switch
from bcimi.recording.recording import as_recordings


def evaluate(
    decoder: Any,
    recordings: Any,
    *,
    protocol: str = "runs",
    test: Any = None,
    progress: bool = False,
) -> Any:
    """Cross-validate a decoder on one person's runs. The decoder itself is left as it is.

    The result's attributes are the keys of `bcimi evaluate --json`, which the manual lists.

    Parameters
    ----------
    decoder : any of bcimi's
    recordings : one or a list of Recording or mne.io.Raw
    protocol : "runs" or "ten-blocks"
        Leave out each run, or each part of a single run. Or, for a self-paced decoder, train on
        each of ten blocks and test on the other nine, as Zhang and Guan do.
    test : one or a list of recordings, optional
        A second session to test on instead.
    progress : bool
        Show a bar on standard error, if that is a terminal.
    """
    second = [] if test is None else as_recordings(test)
    runs = as_recordings(as_recordings(recordings) + second)
    if isinstance(decoder, SelfPacedDecoder):
        return evaluate_self_paced(decoder, runs, len(second), progress, protocol)
    check_choice(protocol, "this decoder's protocol", ("runs",))
    if isinstance(decoder, CuedDecoder):
        return evaluate_cued(decoder, runs, len(second), progress)
    if isinstance(decoder, EntropySwitch):
        return evaluate_switch(decoder, runs, len(second), progress)
    if isinstance(decoder, CursorDecoder):
        return evaluate_cursor(decoder, runs, len(second), progress)
    raise TypeError(f"expected one of bcimi's decoders, not {type(decoder).__name__}")
