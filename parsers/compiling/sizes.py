"""One text for all sizes, from texts that were traced at a few.

Traces of sentences of different lengths differ only in numbers: the bounds of loops, and strides.
Each number that varies is a multiple of one of the inputs' sizes, plus a constant. Two traces say
which multiple and constant, and the third must agree.
"""

import re
from collections.abc import Sequence

from parsers.search.loop_state import NotCompiled

_NUMBER = re.compile(r"(?<![\w.])(-?\d+)(?![\w.])")


class SymbolicSizes:
    """`samples` has all sizes of the inputs for each trace. In C, the n-th is called `size{n}`."""

    def __init__(self, samples: Sequence[Sequence[int]]) -> None:
        self._sample = samples[0]
        self._columns = list(zip(*samples, strict=True))
        firsts: dict[tuple[int, ...], int] = {}
        # Sizes that have changed alike can't be told apart, so the first stands for them all.
        self._leaders = [
            firsts.setdefault(_changes(column), n) for n, column in enumerate(self._columns)
        ]
        self._fixed = firsts.pop((0,) * len(samples), None)
        self.varying = list(firsts.values())

    def cover(self, sizes: Sequence[int]) -> bool:
        """Whether the sizes that have changed alike, or never, still do."""
        if len(sizes) != len(self._sample):
            return False
        changes = [now - then for now, then in zip(sizes, self._sample, strict=True)]
        alike = changes == list(map(changes.__getitem__, self._leaders))
        return alike and (self._fixed is None or not changes[self._fixed])

    def formula(self, values: Sequence[int]) -> str:
        """A C expression that has these values in the traces."""
        if len(set(values)) == 1:
            return str(values[0])
        fits = []
        for n in self.varying:
            column = self._columns[n]
            factor = max(_changes(values), key=abs) // max(_changes(column), key=abs)
            rests = {value - factor * size for value, size in zip(values, column, strict=True)}
            if len(rests) == 1:
                fits.append((abs(factor), f"({factor}*size{n} + {rests.pop()})"))
        if not fits:
            raise NotCompiled("a step has a size that is not linear in the sentence's length")
        return min(fits)[1]

    def generalize(self, texts: Sequence[str]) -> str:
        pieces = list(map(_NUMBER.split, texts))
        if any(each[::2] != pieces[0][::2] for each in pieces):
            raise NotCompiled("a step's operations depend on the length or on earlier steps")
        return "".join(
            self.formula(list(map(int, variants))) if n % 2 else variants[0]
            for n, variants in enumerate(zip(*pieces, strict=True))
        )


def _changes(values: Sequence[int]) -> tuple[int, ...]:
    return tuple(value - values[0] for value in values)
