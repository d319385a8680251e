"""Scores for any decoder's output. Information is in bits."""

from bcimi.evaluation.scores.courses import (
    bits_per_second,
    error_rate,
    information_course,
    kappa,
    lda_error,
    snr,
    transfer_rate,
)
from bcimi.evaluation.scores.events import score_events
from bcimi.evaluation.scores.separability import separability, separability_correlation
from bcimi.information.auc import auc
from bcimi.information.bounded import information

__all__ = [
    "auc",
    "bits_per_second",
    "error_rate",
    "information",
    "information_course",
    "kappa",
    "lda_error",
    "score_events",
    "separability",
    "separability_correlation",
    "snr",
    "transfer_rate",
]
