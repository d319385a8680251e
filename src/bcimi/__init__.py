"""Motor-imagery BCI: from EEG to a control signal, and how many bits it carries."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from bcimi import report as _report  # noqa: F401  (fills the registry of tables and figures)

__version__ = "0.2.0"

# Each name is imported at first use, so that a kernel call loads NumPy and nothing more.
_HOMES = {
    "AdaptiveAR": "signal.adaptive_ar",
    "CSP": "learning.csp",
    "Chain": "parts.chain",
    "Cohort": "evaluation.cohort",
    "CohortComparison": "evaluation.study",
    "Comparison": "evaluation.comparison",
    "ControlEvaluation": "evaluation.results.control",
    "CuedDecoder": "decoders.cued",
    "CursorDecoder": "decoders.cursor",
    "CursorEvaluation": "evaluation.results.cursor",
    "Decoding": "engine.decoding",
    "EntropySwitch": "decoders.switch",
    "Evaluation": "evaluation.results.evaluation",
    "FilterBank": "signal.filter_bank",
    "FilterBankCSP": "learning.filter_bank_csp",
    "LearningCurve": "evaluation.study",
    "MaxMutualInformation": "learning.mapping",
    "MutualInformationSelector": "learning.selection",
    "Origin": "evaluation.results.origin",
    "OrthogonalRanking": "learning.ranking",
    "Prior": "learning.prior",
    "Recommendation": "evaluation.results.recommendation",
    "Recording": "recording.recording",
    "SelfPacedDecoder": "decoders.self_paced",
    "SlidingSpacingEntropy": "information.spacing",
    "TrialEvaluation": "evaluation.results.trials",
    "WeightedRBFSVR": "learning.weighted_svr",
    "WindowDecoder": "decoders.window",
    "align_channels": "signal.alignment",
    "burg": "signal.burg",
    "burg_spectrum": "signal.burg",
    "compare": "evaluation.comparison",
    "compare_cohort": "evaluation.study",
    "evaluate": "evaluation.loop",
    "evaluate_cohort": "evaluation.cohort",
    "fit_prior": "decoders.priors",
    "get_include": "_core.runtime",
    "get_library": "_core.runtime",
    "get_num_threads": "_core.runtime",
    "kde_entropy": "information.kde",
    "laplacian": "recording.laplacian",
    "learning_curve": "evaluation.study",
    "load": "decoders.saving",
    "load_stream": "engine.stream",
    "mutual_information": "information.kde",
    "read": "recording.reading",
    "relative_entropy": "information.relative_entropy",
    "save": "decoders.saving",
    "set_num_threads": "_core.runtime",
    "show_config": "_core.runtime",
    "simulate": "recording.simulator",
    "simulate_cursor": "recording.cursor_simulator",
    "sliding_spacing_entropy": "information.spacing",
    "spacing_entropy": "information.spacing",
    "starter": "decoders.starter",
}
__all__ = list(_HOMES)

if _TYPE_CHECKING:
    from bcimi import live as live
    from bcimi import metrics as metrics
    from bcimi import parts as parts
    from bcimi import reference as reference
    from bcimi._core.runtime import get_include as get_include
    from bcimi._core.runtime import get_library as get_library
    from bcimi._core.runtime import get_num_threads as get_num_threads
    from bcimi._core.runtime import set_num_threads as set_num_threads
    from bcimi._core.runtime import show_config as show_config
    from bcimi.decoders.cued import CuedDecoder as CuedDecoder
    from bcimi.decoders.cursor import CursorDecoder as CursorDecoder
    from bcimi.decoders.priors import fit_prior as fit_prior
    from bcimi.decoders.saving import load as load
    from bcimi.decoders.saving import save as save
    from bcimi.decoders.self_paced import SelfPacedDecoder as SelfPacedDecoder
    from bcimi.decoders.starter import starter as starter
    from bcimi.decoders.switch import EntropySwitch as EntropySwitch
    from bcimi.decoders.window import WindowDecoder as WindowDecoder
    from bcimi.engine.decoding import Decoding as Decoding
    from bcimi.engine.stream import load_stream as load_stream
    from bcimi.evaluation.cohort import Cohort as Cohort
    from bcimi.evaluation.cohort import evaluate_cohort as evaluate_cohort
    from bcimi.evaluation.comparison import Comparison as Comparison
    from bcimi.evaluation.comparison import compare as compare
    from bcimi.evaluation.loop import evaluate as evaluate
    from bcimi.evaluation.results.control import ControlEvaluation as ControlEvaluation
    from bcimi.evaluation.results.cursor import CursorEvaluation as CursorEvaluation
    from bcimi.evaluation.results.evaluation import Evaluation as Evaluation
    from bcimi.evaluation.results.origin import Origin as Origin
    from bcimi.evaluation.results.recommendation import Recommendation as Recommendation
    from bcimi.evaluation.results.trials import TrialEvaluation as TrialEvaluation
    from bcimi.evaluation.study import CohortComparison as CohortComparison
    from bcimi.evaluation.study import LearningCurve as LearningCurve
    from bcimi.evaluation.study import compare_cohort as compare_cohort
    from bcimi.evaluation.study import learning_curve as learning_curve
    from bcimi.information.kde import kde_entropy as kde_entropy
    from bcimi.information.kde import mutual_information as mutual_information
    from bcimi.information.relative_entropy import relative_entropy as relative_entropy
    from bcimi.information.spacing import SlidingSpacingEntropy as SlidingSpacingEntropy
    from bcimi.information.spacing import sliding_spacing_entropy as sliding_spacing_entropy
    from bcimi.information.spacing import spacing_entropy as spacing_entropy
    from bcimi.learning.csp import CSP as CSP
    from bcimi.learning.filter_bank_csp import FilterBankCSP as FilterBankCSP
    from bcimi.learning.mapping import MaxMutualInformation as MaxMutualInformation
    from bcimi.learning.prior import Prior as Prior
    from bcimi.learning.ranking import OrthogonalRanking as OrthogonalRanking
    from bcimi.learning.selection import MutualInformationSelector as MutualInformationSelector
    from bcimi.learning.weighted_svr import WeightedRBFSVR as WeightedRBFSVR
    from bcimi.parts.chain import Chain as Chain
    from bcimi.recording.cursor_simulator import simulate_cursor as simulate_cursor
    from bcimi.recording.laplacian import laplacian as laplacian
    from bcimi.recording.reading import read as read
    from bcimi.recording.recording import Recording as Recording
    from bcimi.recording.simulator import simulate as simulate
    from bcimi.signal.adaptive_ar import AdaptiveAR as AdaptiveAR
    from bcimi.signal.alignment import align_channels as align_channels
    from bcimi.signal.burg import burg as burg
    from bcimi.signal.burg import burg_spectrum as burg_spectrum
    from bcimi.signal.filter_bank import FilterBank as FilterBank


def __getattr__(name: str) -> object:
    if name in ("live", "metrics", "parts", "reference"):
        return _import_module(f"bcimi.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'bcimi' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"bcimi.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "live", "metrics", "parts", "reference", "__version__"])
