"""What each score is called, how it is shown, and where chance lies."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bcimi.report.summary import number, share

LABELS = {
    "auc": "AUC",
    "auc_from_proba": "AUC of probabilities",
    "auc_sensorimotor": "AUC, sensorimotor",
    "bits": "bits a window",
    "caught": "trials caught",
    "useful": "useful commands",
    "accuracy": "accuracy",
    "error": "error",
    "kappa": "kappa",
    "peak_bits": "most bits",
    "r2_streamed": "r², streamed",
    "r2": "r², as trained",
    "towards_target": "steps towards target",
}
CHANCE = {"auc": 0.5, "auc_from_proba": 0.5, "r2_streamed": 0.0, "towards_target": 0.5}


def chance_of(score: str, cohort: Any) -> float | None:
    """Return where guessing lies, if that is one level."""
    counts = [len(record["classes"]) for record in cohort.subjects if "classes" in record]
    right = sum(1 / count for count in counts) / max(len(counts), 1)
    return {"accuracy": right, "error": 1 - right, "kappa": 0.0, **CHANCE}.get(score)


def shown(score: str) -> Callable[[float], str]:
    """Return what formats that score."""
    percent = score in ("caught", "useful", "accuracy", "error", "towards_target")
    return share if percent else partial(number, digits=3)
