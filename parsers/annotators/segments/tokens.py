"""The tokens that the tokenizer hands to the sentence splitter, as columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from parsers.annotators.segments.sequence_labeller import Numbers


@dataclass
class Tokens:
    """Consecutive tokens of a text. They can be sliced and added like a list."""

    forms: list[str]
    spaces: list[str]
    """The white space after each token."""
    starts: list[int]
    """Each token's offset in the text."""
    gaps: Numbers
    """The `Gap` that the white space is."""
    seen_gaps: Numbers
    """The `Gap` that a reader sees once markup is gone."""
    roles: Numbers
    vectors: Numbers | None
    """[tokens, width], if the segmenter reads a pretrained encoder."""

    def __len__(self) -> int:
        return len(self.forms)

    def __getitem__(self, span: slice) -> "Tokens":
        columns: Any = (None if each is None else each[span] for each in vars(self).values())
        return Tokens(*columns)

    def __add__(self, other: "Tokens") -> "Tokens":
        return Tokens(*map(_joined, vars(self).values(), vars(other).values()))


def _joined(first: Any, second: Any) -> Any:
    if isinstance(first, np.ndarray):
        return np.concatenate([first, second])
    return None if first is None else first + second


def in_blocks(parts: Iterable[Tokens], size: int) -> Iterator[Tokens]:
    """The same tokens in blocks of this size. Only the last is shorter."""
    waiting = None
    for part in parts:
        waiting = waiting + part if waiting else part
        whole = len(waiting) - len(waiting) % size
        yield from (waiting[start : start + size] for start in range(0, whole, size))
        waiting = waiting[whole:] if whole else waiting
    if waiting:
        yield waiting
