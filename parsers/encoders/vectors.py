"""Pretrained word vectors from a text file, as word2vec, GloVe and fastText write them."""

import contextlib
import itertools
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from parsers.runtime.compilable import CompilableLinear
from parsers.runtime.private_words import is_private
from treebanks import files
from treebanks.errors import Location, TreeshiftError

log = logging.getLogger(__name__)
_LINES_TO_FIND_SIZE = 20
_REMEDY = "Give word vectors as UTF-8 text, one word a line."
_MAX_LINE = 1_000_000
_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")


def read_vectors(path: str, limit: int) -> tuple[list[str], Tensor]:
    """The first `limit` words of the file that are not private, in NFC, and their vectors.

    Trainers cut long words in the middle of a character, and leave some lines without one.
    Such a line is skipped and counted, and so is one that ends too early.
    """
    lines = _numbered_lines(path)
    start = list(itertools.islice(lines, _LINES_TO_FIND_SIZE))
    header = _fields(start[0][1]) if start else []
    has_header = len(header) == 2 and all(each.isdecimal() and len(each) < 12 for each in header)
    start = start[has_header:]
    size = _size([line for _, line in start], int(header[1]) if has_header else None)
    vectors: dict[str, np.ndarray] = {}
    skipped = first_skipped = 0
    for number, line in itertools.chain(start, lines):
        fields = _fields(line)
        word = " ".join(fields[:-size])
        if size and (not word or "\ufffd" in word or "\0" in word):
            skipped, first_skipped = skipped + 1, first_skipped or number
            continue
        vector = _vector(fields, size, Location(path, number))
        if not is_private(word):
            vectors.setdefault(composed(word), vector)
        if len(vectors) == limit:
            break
    if not vectors or skipped > max(len(vectors), _LINES_TO_FIND_SIZE):
        raise TreeshiftError(
            "the file holds no word vectors" if not vectors else "most lines cannot be read",
            _REMEDY,
            Location(path, first_skipped or None),
        )
    if skipped:
        log.warning(
            f"Skipped {skipped:,} line{'s' * (skipped > 1)} of {path} with a blank, cut or "
            f"undecodable word or vector. The first is line {first_skipped}."
        )
    return list(vectors), torch.from_numpy(np.stack(list(vectors.values())))


def _numbered_lines(path: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(files.read_lines(path, errors="replace"), 1):
        if len(line) > _MAX_LINE:
            raise TreeshiftError(
                f"the line is longer than {_MAX_LINE:,} characters",
                _REMEDY,
                Location(path, number),
            )
        if line.strip():
            yield number, line


def _fields(line: str) -> list[str]:
    return [field for field in line.replace("\t", " ").split(" ") if field]


def _vector(fields: list[str], size: int, where: Location) -> np.ndarray:
    with contextlib.suppress(ValueError):
        vector = np.array(fields[-size:], dtype=np.float32)
        if size and np.isfinite(vector).all():
            return vector
    raise TreeshiftError(f"the line is not a word and {size or 'its'} numbers", _REMEDY, where)


def _size(lines: list[str], declared: int | None) -> int:
    """The header's size, unless the lines are longer. Otherwise, that of most lines."""
    # A line that starts with a space has probably lost its word.
    votes: Counter[int] = Counter()
    for line in [line for line in lines if line[0] not in " \t"] or lines:
        numbers = itertools.takewhile(_NUMBER.fullmatch, reversed(_fields(line)[1:]))
        votes[len(list(numbers))] += 1
    del votes[0]
    if declared is not None and (declared in votes or declared > max(votes, default=0)):
        return declared
    return max(votes, key=lambda size: (votes[size], size), default=0)


def composed(word: str) -> str:
    return unicodedata.normalize("NFC", word)


class WordVectors(nn.Module):
    """Fixed vectors under a learnt projection. A word is looked up as it is, then in lower case."""

    table: Tensor

    def __init__(self, words: Sequence[str], vector_size: int, size: int) -> None:
        super().__init__()
        self.rows = {word: row for row, word in enumerate(words, 1)}
        self.register_buffer("table", torch.zeros(len(words) + 1, vector_size))
        self.project = CompilableLinear(vector_size, size, bias=False)

    def row_names(self) -> dict[str, list[tuple[str, str | None]]]:
        return {"table": [("", word) for word in (None, *self.rows)]}

    def fill(self, vectors: Tensor) -> None:
        self.table[1:] = vectors / vectors.square().mean().sqrt().clamp(min=1e-8)

    def forward(self, words: Sequence[str]) -> Tensor:
        rows = [self.rows.get(w) or self.rows.get(w.lower(), 0) for w in map(composed, words)]
        return self.project(self.table[torch.tensor(rows, device=self.table.device)])
