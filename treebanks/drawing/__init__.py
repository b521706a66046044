"""Pictures of trees: SVG for pages and notebooks, and text for terminals."""

from treebanks.drawing.svg import to_svg
from treebanks.drawing.text import to_text

__all__ = ["to_svg", "to_text"]
