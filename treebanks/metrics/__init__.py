"""Scores that equal the official scorers'. All are percentages."""

from treebanks.metrics.attachment import attachment_scores, nonprojective_recall
from treebanks.metrics.choice import main_score, score
from treebanks.metrics.ud import ud_scores

__all__ = ["attachment_scores", "main_score", "nonprojective_recall", "score", "ud_scores"]
