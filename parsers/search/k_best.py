"""What every search returns."""

from typing import Any

Scored = tuple[Any, float]
"""A tree and its score."""
KBest = list[list[Scored]]
"""For each sentence, its trees, the best first."""
