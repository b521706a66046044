"""Remembering each form's vector while parsing, so that its features and characters cost little."""

from collections.abc import Callable, Iterable, Sequence
from itertools import filterfalse

import numpy as np
import torch
from torch import Tensor

from parsers.runtime.forking import fork_safe_lock
from systems.tensors import to_device

Encode = Callable[[list[str]], Tensor]
"""Gives the vectors of forms that are new."""
_MOST_FORMS, _FORMS_AT_ONCE = 100_000, 4_000
_LOCK = fork_safe_lock()
"""One for all caches, since a lock in a model would keep it from being copied."""


class FormCache:
    """For inference mode, and for weights that do not change."""

    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._vectors = torch.zeros(0)

    def fill(self, words: Iterable[str], encode: Encode) -> None:
        with _LOCK:
            if len(self._rows) > _MOST_FORMS:
                self._rows, self._vectors = {}, torch.zeros(0)
            new = list(dict.fromkeys(filterfalse(self._rows.__contains__, words)))
            for start in range(0, len(new), _FORMS_AT_ONCE):
                some = new[start : start + _FORMS_AT_ONCE]
                self._add(some, encode(some))

    def look_up(self, words: Sequence[str], encode: Encode) -> tuple[Tensor, Tensor]:
        """A table, and the row of each word. Those rows stay as they are, whatever comes later."""
        with _LOCK:
            try:
                rows = np.fromiter(map(self._rows.__getitem__, words), np.int64, len(words))
            except KeyError:
                self.fill(words, encode)
                return self.look_up(words, encode)
            return self._vectors, to_device(rows, self._vectors.device)

    def _add(self, forms: list[str], vectors: Tensor) -> None:
        start, stop = len(self._rows), len(self._rows) + len(forms)
        if stop > len(self._vectors):
            room = vectors.new_empty(2 * stop - start, vectors.shape[1])
            self._vectors = torch.cat([self._vectors[:start], room]) if start else room
        self._vectors[start:stop] = vectors
        self._rows.update(zip(forms, range(start, stop), strict=True))
