"""Scorers: from a view of a state to scores of actions."""

from parsers.scorers import mlp, stack_lstm, transformer  # noqa: F401 (they register themselves)
from parsers.scorers.base import SCORERS, Memory, Scorer
from parsers.scorers.mlp import WindowScorer
from parsers.scorers.templates import scorer  # noqa: F401

__all__ = ["SCORERS", "Memory", "Scorer", "WindowScorer"]
