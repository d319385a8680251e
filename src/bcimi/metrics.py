"""Scores for any decoder's output. Information is in bits."""

from bcimi.evaluation.auc import auc
from bcimi.evaluation.event_scores import score_events
from bcimi.information.bounded import information

__all__ = ["auc", "information", "score_events"]
