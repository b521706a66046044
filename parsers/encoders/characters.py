"""A word's vector from its spelling: the two ends of a BiLSTM over its characters."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.encoders.lexical import spelling, spellings
from parsers.encoders.recurrent import BiLSTM, states
from parsers.runtime.compilable import CompilableLinear
from systems.tensors import to_device
from treebanks.sentence import Sentence

_UNKNOWN, _START, _END = range(3)
_SIZE = 32
_FIRST, _LAST = 7, 11
"""How many characters are read at the start and the end of a long word, where affixes are."""
_GROUPS = (-1, 6, 11, _FIRST + _LAST)
"""A CPU runs forms in groups between these lengths, so that there is little padding."""
_FEWEST_TO_GROUP = 32


def list_characters(sentences: Iterable[Sentence], known: Sequence[str] = ()) -> list[str]:
    """The `known` characters, and then all others that occur more than once."""
    counts = Counter(chain.from_iterable(spelling(w) for each in sentences for w in each.words))
    return list(dict.fromkeys([*known, *(char for char, times in counts.items() if times > 1)]))


class CharacterEncoder(nn.Module):
    """Runs once for each distinct form of a batch."""

    def __init__(self, characters: Sequence[str], hidden: int, size: int) -> None:
        super().__init__()
        self._characters, codes = characters, list(map(ord, characters))
        self._numbers = np.full(max(codes, default=0) + 2, _UNKNOWN, np.int32)
        """By code point. The last entry stands for all higher ones."""
        self._numbers[codes] = np.arange(len(codes)) + _END + 1
        self.table = nn.Embedding(len(characters) + _END + 1, _SIZE)
        self.lstm = BiLSTM(_SIZE, hidden, layers=1, dropout=0.0)
        self.project = CompilableLinear(2 * hidden, size)

    def row_names(self) -> dict[str, Any]:
        return {"table.weight": [("", name) for name in (None, _START, _END, *self._characters)]}

    def forward(self, words: Sequence[str]) -> Tensor:
        """[words, size]"""
        distinct = list(dict.fromkeys(words))
        forms = _readable(distinct)
        if self.lstm.runs_compiled:
            ends = self._ends_without_padding(forms)
        elif len(forms) > _FEWEST_TO_GROUP and self.table.weight.is_cpu:
            groups = [
                [place for place, form in enumerate(forms) if shortest < len(form) <= longest]
                for shortest, longest in pairwise(_GROUPS)
            ]
            ends = torch.cat([self._ends([forms[n] for n in group]) for group in groups if group])
            distinct = [distinct[place] for place in chain.from_iterable(groups)]
        else:
            ends = self._ends(forms)
        if distinct == words:
            return self.project(ends)
        rows = {word: row for row, word in enumerate(distinct)}
        index = to_device(list(map(rows.__getitem__, words)), ends.device)
        return self.project(ends).index_select(0, index)

    def _numbers_of(self, text: str) -> np.ndarray:
        codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
        return self._numbers.take(codes, mode="clip").astype(np.int64)

    def _ends(self, words: Sequence[str]) -> Tensor:
        """[words, 2 * hidden] each direction's state once it has read the whole word."""
        numbers, lengths = self._numbers_of("".join(words)), np.array(list(map(len, words)))
        # Only the last states are wanted, so each direction is given its own padded grid.
        inside = np.arange(lengths.max()) < lengths[:, None]
        rows, last = np.arange(len(words)), lengths + 1
        backwards = np.repeat(2 * lengths.cumsum() - lengths - 1, lengths) - np.arange(len(numbers))
        ends = []
        for lstm, letters, first, final in (
            (self.lstm.rightward[0], numbers, _START, _END),
            (self.lstm.leftward[0], numbers[backwards], _END, _START),
        ):
            grid = np.full((len(words), inside.shape[1] + 2), final)
            grid[:, 0], grid[:, 1:-1][inside] = first, letters
            read = states(lstm, self.table(self._tensor(grid.T)))
            ends.append(read.index_select(0, self._tensor(last * len(words) + rows)))
        return torch.cat(ends, 1)

    def _ends_without_padding(self, words: Sequence[str]) -> Tensor:
        lengths = np.fromiter(map(len, words), np.int64, len(words)) + 2
        last = lengths.cumsum() - 1
        first, rows = last - lengths + 1, self._numbers_of(f" {'  '.join(words)} ")
        rows[first], rows[last] = _START, _END
        (layer,) = self.lstm.compiled
        both = layer(self.table.weight, torch.from_numpy(lengths), torch.from_numpy(rows))
        read = both.numpy().reshape(len(rows), 2, -1)
        return torch.from_numpy(np.concatenate([read[last, 0], read[first, 1]], 1))

    def _tensor(self, numbers: np.ndarray) -> Tensor:
        return to_device(np.ascontiguousarray(numbers), self.table.weight.device)


def _readable(words: Sequence[str]) -> list[str]:
    most = _FIRST + _LAST
    return [
        word if len(word) <= most else word[:_FIRST] + word[-_LAST:] for word in spellings(words)
    ]
