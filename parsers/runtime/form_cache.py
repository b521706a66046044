"""Remembering what has been computed for each word form, such as its features or its vector."""

from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from parsers.runtime.forking import fork_safe_lock

Compute = Callable[[list[str]], Any]
"""Gives an array or a tensor with a row for each of some distinct forms."""
_MOST_FORMS, _FORMS_AT_ONCE = 100_000, 4_000
_LOCK = fork_safe_lock()
"""One for all caches, since a lock in a model would keep it from being copied."""


class FormCache:
    """A table with a row for each form that has been seen. It starts anew when it is full."""

    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._table: Any = ()

    def look_up(self, forms: Sequence[str], compute: Compute) -> tuple[Any, np.ndarray]:
        """The table, and the row of each form. Later calls leave those rows as they are."""
        with _LOCK:
            rows = np.fromiter(map(self._rows.get, forms, repeat(-1)), np.int64, len(forms))
            if len(self._rows) > _MOST_FORMS and -1 in rows:
                self._rows, self._table, rows[:] = {}, (), -1
            if places := (rows < 0).nonzero()[0].tolist():
                missing = list(map(forms.__getitem__, places))
                new = list(dict.fromkeys(missing))
                for start in range(0, len(new), _FORMS_AT_ONCE):
                    some = new[start : start + _FORMS_AT_ONCE]
                    self._add(some, compute(some))
                rows[places] = list(map(self._rows.__getitem__, missing))
            return self._table if forms else compute([]), rows

    def _add(self, forms: list[str], values: Any) -> None:
        start, stop = len(self._rows), len(self._rows) + len(forms)
        if stop > len(self._table):
            shape = 2 * stop - start, values.shape[1]
            is_array = isinstance(values, np.ndarray)
            larger = np.empty(shape, values.dtype) if is_array else values.new_empty(shape)
            if start:
                larger[:start] = self._table[:start]
            self._table = larger
        self._table[start:stop] = values
        self._rows.update(zip(forms, range(start, stop), strict=True))
