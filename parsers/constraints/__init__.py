"""Constrained decoding: parsing around what the input already has. Start at `keep.py`."""

from parsers.constraints.base import CONSTRAINTS, TransitionConstraint
from parsers.constraints.dependency.base import ArcConstraint, GivenArcs

__all__ = ["CONSTRAINTS", "ArcConstraint", "GivenArcs", "TransitionConstraint"]
