"""Train a person with feedback, from a check of the electrodes to a model for real use."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from bcimi.cli import live_options, options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="MODEL",
        help="the model to write, with its recordings and its report beside it. The same command "
        "goes on from there",
    )
    parser.add_argument(
        "--from",
        dest="start",
        type=Path,
        metavar="MODEL",
        help="start from this self-paced model, in place of the starter",
    )
    group = parser.add_argument_group("course")
    group.add_argument("--runs", type=int, default=4, metavar="N", help="default: %(default)s")
    group.add_argument(
        "--baseline", type=float, default=30.0, metavar="S", help="the first rest (default: 30)"
    )
    group.add_argument(
        "--uncued",
        type=float,
        default=120.0,
        metavar="S",
        help="the last rest, which sets the threshold; 0 for none (default: 120)",
    )
    live_options.add_sensitivity(group, "the model's, or 1")
    group.add_argument(
        "--keep-tasks", action="store_true", help="keep a command for each task, however it does"
    )
    options.add_prior(group)
    group.add_argument(
        "--play", action="store_true", help="if a command works, go on to live --show and its game"
    )
    live_options.add_source(parser).add_argument(
        "--events",
        type=options.event_names,
        metavar="NAME=LABEL,...",
        help="the events of --file that are the cues, as T1=left,T2=right",
    )
    live_options.add_task(parser, "the model's, or left,right", trials=8, of=" in a run")


def run(arguments: Namespace) -> None:
    """Run until the course's end, or Ctrl-C."""
    from bcimi import live
    from bcimi.cli.meter import Meter, say, telling
    from bcimi.live.training.journal import beside

    out, show = arguments.out, live_options.opener_of(arguments)
    names = "start", "runs", "baseline", "uncued", "sensitivity", "keep_tasks"
    settings = {name: vars(arguments)[name] for name in names}
    prior = None if arguments.prior == "none" else arguments.prior or "auto"
    with telling():
        task, source = live_options.task_of(arguments), _source(arguments)
        progress = live.train(source, out, task=task, prior=prior, show=show, **settings)
        print(progress, flush=True)
        if written := [str(path) for path in (out, beside(out, ".html")) if path.is_file()]:
            say(f"see {' and '.join(written)}")
        if arguments.play and progress.classes:
            live.run(out, _source(arguments), [Meter()], show=show)


def _source(arguments: Namespace) -> Any:
    import bcimi
    from bcimi.engine.model_file import read_model
    from bcimi.recording.events import describe_events

    if arguments.file and not (arguments.board or arguments.stream):
        run = bcimi.read(arguments.file, channels=arguments.channels, events=arguments.events)
        if not (arguments.events or run._origin.recorded):
            raise ValueError(
                f"{run.name} has {describe_events(run.events)}; name the tasks with --events, as "
                "in --events T1=left,T2=right"
            )
        lasting = [e._replace(duration=e.duration or arguments.duration) for e in run.events]
        return live_options.source_of(arguments, recording=run._with(events=lasting))
    if arguments.events:
        raise ValueError("--events is for --file without a board; name live tasks with --classes")
    if arguments.board == live_options.SIMULATED and arguments.start:
        model = read_model(arguments.start)[0]
        return live_options.source_of(arguments, ch_names=model.ch_names, sfreq=model.sfreq)
    return live_options.source_of(arguments)
