"""Stopping at a sentence that never ends, before it fills the memory.

A sentence that is only somewhat past the limits is cut out whole, so that it can be skipped.
"""

from treebanks.errors import Location, TreeshiftError
from treebanks.phrase import MAX_NODES
from treebanks.sentence import MAX_WORDS

MAX_CHARACTERS = 10_000_000
MAX_LINES = MAX_NODES + 100
"""A line for each node, and some to spare."""


def too_large(line: int | None, file: str = "") -> TreeshiftError:
    """The error for a sentence past the limits. Without a `file`, the reader fills that in."""
    return TreeshiftError(
        f"the sentence goes on past the limit of {MAX_WORDS:,} words, {MAX_NODES:,} nodes or "
        f"{MAX_CHARACTERS:,} characters",
        "Split it into sentences, or check the file's format.",
        Location(file, line),
    )
