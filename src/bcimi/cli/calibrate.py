"""Fit a decoder on all of one person's runs, save it, and say how well it does held out."""

import copy
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="one person's runs")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help="the file to write"
    )
    parser.add_argument(
        "--update",
        type=Path,
        metavar="MODEL",
        help="learn on from this model, which may also be --out, in place of starting afresh",
    )
    parser.add_argument(
        "--starter",
        action="store_true",
        help="use no labels: start from other people, with a minute of this person's signal; or "
        "with no FILE, for anyone with those --channels at --sfreq",
    )
    parser.add_argument("--no-score", action="store_true", help="skip the cross-validation")
    options.add_input_options(parser)
    options.add_decoder_options(parser)


def run(arguments: Namespace) -> None:
    """Read, fit and save."""
    from bcimi.cli import jobs
    from bcimi.decoders.saving import save
    from bcimi.recording.events import describe_events
    from bcimi.report.destination import check_destination

    check_destination(arguments.out, [*arguments.files, arguments.config], b"model.json")
    if arguments.starter:
        return _start(arguments)
    if not arguments.files:
        raise ValueError("name one person's runs, each a FILE")
    with redirect_stdout(sys.stderr):
        old = arguments.update and _load_for_update(arguments)
        runs = _read(arguments)
        if old:
            decoder, runs = copy.copy(old), jobs.runs_for(old, runs)
        else:
            decoder, runs = jobs.prepare(runs, arguments)
        _learn(decoder.partial_fit if old else decoder.fit, decoder, runs)
    save(decoder, arguments.out)
    events = describe_events(event for run in runs for event in run.events)
    source = f"{arguments.update} and {events}" if old else events
    print(
        f"Wrote {arguments.out}: a {arguments.decoder} decoder for {len(decoder.ch_names_)} "
        f"channels at {decoder.sfreq_:g} Hz, from {source}."
    )
    if not arguments.no_score:
        print(_held_out_score(old or decoder, runs, bool(old)), flush=True)


def _start(arguments: Namespace) -> None:
    from bcimi._names import REST, listed
    from bcimi.cli import inputs, jobs
    from bcimi.decoders.saving import save
    from bcimi.decoders.starter import starter
    from bcimi.recording.selection import TASK

    if arguments.update or arguments.as_published or arguments.decoder != "self-paced":
        raise ValueError("--starter takes no --update, --as-published or --decoder")
    headset = (
        {} if arguments.files else {key: vars(arguments)[key] for key in ("channels", "sfreq")}
    )
    if None in headset.values():
        raise ValueError("--starter needs a FILE, or else --channels and --sfreq")
    with redirect_stdout(sys.stderr):
        runs = inputs.read_files(arguments.files, arguments) if arguments.files else []
        template, runs = jobs.prepare(runs, arguments)
        named = {label for own in arguments.events or () for label in own.values()} - {REST}
        classes = [TASK] if arguments.one_command else sorted(named or ("left", "right"))
        decoder = starter(
            runs or None, classes=classes, **template.get_params(deep=False) | headset
        )
    save(decoder, arguments.out)
    source = f"from {sum(run.duration for run in runs):.0f} s without labels"
    source = source if runs else "for anyone, so its stream must adapt"
    print(
        f"Wrote {arguments.out}: a starter for {listed(classes)}, on {listed(decoder.ch_names_)} "
        f"at {decoder.sfreq_:g} Hz, {source}.\n"
        "It suits some people at once. Add labelled trials with --update."
    )


def _load_for_update(arguments: Namespace) -> Any:
    """The model's kind takes the place of --decoder."""
    from bcimi.decoders.saving import load

    old = load(arguments.update)
    kind = old._model.kind
    merged = list(old._model.classes) == ["rest", "task"]  # as --one-command would have it
    names = {"as_published", "config", *options.SETTINGS} - {"one_command" * merged}
    settings = any(vars(arguments)[name] for name in names)
    if settings or arguments.decoder not in ("self-paced", kind):
        raise ValueError(
            f"--update keeps the settings of {arguments.update}, a {kind} decoder; leave out "
            "--decoder, --as-published, --config, --one-command, --prior and the preprocessing"
        )
    arguments.decoder = kind
    return old


def _read(arguments: Namespace) -> list[Any]:
    from bcimi.cli import inputs
    from bcimi.recording.recording import as_recordings

    runs = as_recordings(inputs.read_files(arguments.files, arguments))
    if arguments.decoder != "switch" or all(run._origin.recorded for run in runs):
        return inputs.labelled(runs, arguments)
    if not arguments.events:  # a file's own events may mean anything
        runs = [run._with(events=()) for run in runs]
    return runs


def _learn(fit: Callable[..., Any], decoder: Any, runs: list[Any]) -> None:
    """Each file is a session."""
    from bcimi.recording.trials import cut_trials

    if hasattr(decoder, "cue"):
        trials = cut_trials(runs, decoder.cue, [decoder])
        fit(trials.X, trials.y, ch_names=trials.ch_names, sessions=trials.runs)
    else:
        fit(runs)


def _held_out_score(decoder: Any, runs: list[Any], updated: bool) -> str:
    """The model is saved by now, so too little data to cross-validate is no error.

    An updated model has seen the runs, so the one before it is scored.
    """
    from bcimi.evaluation.loop import evaluate, score_fitted
    from bcimi.report.display import summary_of

    if not any(run.events or run.target is not None for run in runs):
        return "It was not scored, as there are no labels; name the tasks with --events."
    try:
        with redirect_stdout(sys.stderr):
            if updated:
                result = score_fitted(decoder, runs, adapt=True)
            else:
                result = evaluate(decoder, runs, baselines=False, progress=True)
    except ValueError as error:
        return f"It could not be scored on held-out data: {error}"
    how = "Before the update" if updated else "Held out"
    summary = summary_of(result)
    return f"{how}, {result.protocol}:\n{summary.headline}\n{summary.advice}".rstrip()
