"""Sentences and trees, with their file formats, transforms and metrics. No torch."""

from treebanks.dependency import DependencyTree, PartialTree
from treebanks.drawing import to_svg, to_text
from treebanks.enhanced import Edge
from treebanks.errors import TreeshiftError
from treebanks.formats.reading import loads, read
from treebanks.formats.writing import dumps, write
from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import PAINTERS, Sentence

__all__ = [
    "DependencyTree",
    "Edge",
    "Node",
    "PartialTree",
    "PhraseTree",
    "Sentence",
    "TreeshiftError",
    "dumps",
    "loads",
    "read",
    "write",
]

PAINTERS.update(text=to_text, svg=to_svg)
