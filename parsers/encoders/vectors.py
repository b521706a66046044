"""Pretrained word vectors from a text file, as word2vec, GloVe and fastText write them."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from treebanks import files
from treebanks.errors import Location, TreeshiftError
from treebanks.sentence import Sentence


def read_vectors(path: str, limit: int) -> tuple[list[str], Tensor]:
    """The first `limit` words of the file, and their vectors [words, size]."""
    vectors: dict[str, np.ndarray] = {}
    size = 0
    for number, line in enumerate(files.read_lines(path), 1):
        fields = line.strip(" \t").replace("\t", " ").split(" ")
        is_header = number == 1 and len(fields) == 2 and all(map(str.isdecimal, fields))
        if is_header or not line.strip():
            continue
        size = size or len(fields) - 1
        try:
            vector = np.array(fields[-size:], dtype=np.float32)
            if len(fields) <= size or not np.isfinite(vector).all():
                raise ValueError
        except ValueError:
            raise TreeshiftError(
                f"the line is not a word and {size or 'its'} numbers",
                "Give word vectors in text format, one word a line.",
                Location(path, number),
            ) from None
        vectors.setdefault(" ".join(fields[:-size]), vector)
        if len(vectors) == limit:
            break
    if not vectors:
        raise TreeshiftError("the file holds no word vectors", where=Location(path))
    return list(vectors), torch.from_numpy(np.stack(list(vectors.values())))


class WordVectors(nn.Module):
    """Fixed vectors under a learnt projection. A word is looked up as it is, then in lower case."""

    table: Tensor

    def __init__(self, words: Sequence[str], vector_size: int, size: int) -> None:
        super().__init__()
        self.rows = {word: row for row, word in enumerate(words, 1)}
        self.register_buffer("table", torch.zeros(len(words) + 1, vector_size))
        self.project = nn.Linear(vector_size, size, bias=False)

    def fill(self, vectors: Tensor) -> None:
        self.table[1:] = vectors / vectors.square().mean().sqrt().clamp(min=1e-8)

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        words = (word for each in sentences for word in each.words)
        rows = [self.rows.get(word) or self.rows.get(word.lower(), 0) for word in words]
        return self.project(self.table[torch.tensor(rows, device=self.table.device)])
