"""What the commands do for each decoder."""

from argparse import Namespace
from typing import Any

import bcimi
from bcimi._names import REST, channel_key
from bcimi.cli import inputs, options
from bcimi.cli.config import read_config
from bcimi.recording.recording import Recording, check_rate
from bcimi.recording.selection import TASK, in_classes
from bcimi.recording.trials import with_cue


def prepare(runs: list[Recording], arguments: Namespace) -> tuple[Any, list[Recording]]:
    """Apply `--as-published`, then `--config`. Return the decoder, and the runs to give it."""
    kind = getattr(bcimi, options.DECODERS[arguments.decoder])
    make = kind.as_published if arguments.as_published else kind
    cued = arguments.decoder == "cued"
    decoder = make(runs[0].sfreq, cue=inputs.cue_of(runs, arguments)) if cued else make()
    if arguments.decoder == "switch" and vars(arguments).get("channels"):
        decoder.set_params(channels=runs[0].ch_names)
    decoder.set_params(**read_config(arguments.config, decoder.get_params()))
    decoder.set_params(**_preprocessing(vars(arguments)))
    if prior := vars(arguments).get("prior"):
        if "prior" not in decoder.get_params():
            raise ValueError("--prior is for the self-paced and the cued decoder; leave it out")
        decoder.set_params(prior=None if prior == "none" else prior)
    if vars(arguments).get("one_command"):
        if arguments.decoder not in ("self-paced", "switch"):
            raise ValueError("--one-command is for the self-paced decoder; leave it out")
        runs = [in_classes(run, (REST, TASK)) for run in runs]
    required = decoder._required_channels()
    if cued:
        runs = [with_cue(run._including(required), decoder.cue) for run in runs]
        papers = [name for name in runs[0].ch_names if channel_key(name) in ("c3", "c4")]
        if arguments.as_published and len(papers) == 2 and not vars(arguments).get("channels"):
            runs = [run.pick(list(dict.fromkeys(papers + required))) for run in runs]
    return decoder, runs


def _preprocessing(given: dict[str, Any]) -> dict[str, Any]:
    from bcimi.parts import HighPass, Notch, Reference, RegressOut

    kinds: dict[str, Any] = {"notch": Notch, "high_pass": HighPass}
    kinds |= {"regress_out": RegressOut, "reference": Reference}
    parts = [kind(given[name]) for name, kind in kinds.items() if given.get(name) is not None]
    found: dict[str, Any] = {"clean": False} if given.get("no_clean") else {}
    return found | ({"preprocess": parts} if parts else {})


def runs_for(decoder: Any, runs: list[Recording]) -> list[Recording]:
    """Return the runs on a fitted decoder's channels, and with its cue."""
    for run in runs:
        check_rate(run, decoder.sfreq_, "the calibration")
    runs = [decoder._for(run, False)[1] for run in runs]
    return [with_cue(run, decoder.cue) for run in runs] if hasattr(decoder, "cue") else runs


def simulated_runs(arguments: Namespace) -> list[Recording]:
    """Return three runs of one simulated person."""
    if arguments.decoder == "cursor":
        return [bcimi.simulate_cursor(n_trials=32, random_state=run) for run in (1, 2, 3)]
    settings: dict[str, Any] = {}
    if arguments.decoder == "switch":  # longer than the paper's window, and with its effect
        settings = {"task_duration": 8, "duration": 180, "regularity": 2.5, "erd": 0.9}
    elif arguments.decoder == "cued":
        settings = {"duration": 240, "erd": 0.7}
    return [bcimi.simulate(**settings, random_state=run) for run in (1, 2, 3)]


def run_evaluation(
    runs: list[Recording], n_test: int, arguments: Namespace
) -> tuple[Any, dict[str, Any]]:
    """Evaluate, with the last `n_test` runs as a test. Return the result, and its parameters."""
    decoder, runs = prepare(runs, arguments)
    first, second = runs[: len(runs) - n_test], runs[len(runs) - n_test :] or None
    result = bcimi.evaluate(decoder, first, test=second, progress=True, **options_of(arguments))
    return result, options.chosen(arguments) | decoder.get_params()


def options_of(arguments: Namespace) -> dict[str, Any]:
    """Return those of `evaluate` that the command has."""
    names = "adapt", "protocol", "tmin", "tmax"
    return {name: value for name, value in vars(arguments).items() if name in names}
