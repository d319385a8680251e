"""What the commands do for each decoder."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from bcimi.cli.config import read_config
from bcimi.cli.output import Outcome
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.evaluation.self_paced import evaluate
from bcimi.recording.recording import Recording
from bcimi.recording.simulator import simulate
from bcimi.report.self_paced import summarise

if TYPE_CHECKING:
    from bcimi.report.page import Section


def make_decoder(arguments: Namespace) -> Any:
    """Apply `--as-published`, then `--config`."""
    decoder = SelfPacedDecoder.as_published() if arguments.as_published else SelfPacedDecoder()
    return decoder.set_params(**read_config(arguments.config, decoder.get_params()))


def simulated_runs() -> list[Recording]:
    """Return three runs of one simulated person."""
    return [simulate(random_state=run) for run in (1, 2, 3)]


def run_evaluation(
    decoder: Any, runs: list[Recording], test: list[Recording], arguments: Namespace, source: str
) -> Outcome:
    """Evaluate. `source` says, for the title, where the EEG came from."""
    result = evaluate(decoder, runs, protocol=arguments.protocol, test=test or None, progress=True)
    summary = summarise(result)

    def sections() -> list["Section"]:
        from bcimi.report import self_paced_figures

        return self_paced_figures.sections(result, summary)

    settings = {
        "decoder": arguments.decoder,
        "as_published": arguments.as_published,
        "protocol": arguments.protocol,
        **{name: vars(arguments).get(name) for name in ("events", "duration", "sfreq")},
    }
    title = f"bcimi: self-paced control in {source}"
    return Outcome(title, result, settings | decoder.get_params(), summary, sections)
