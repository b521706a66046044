"""Sorting missed and wrong brackets by what went wrong. Each gets the first kind that fits it.

label           the other tree has these words under another label
unary           it has one word, or the other tree has a right bracket over its words
discontinuous   it has a gap
right end       the other tree ends it elsewhere, as when a later modifier is misattached
left end        the other tree starts it elsewhere
crossing        it crosses a bracket of the other tree
nesting         the other tree is just flatter here
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import Any

from treebanks.metrics.brackets import Bracket
from treebanks.metrics.counts import percent
from treebanks.phrase import has_gap

HEADER = ("kind", "missed", "wrong", "share", "most often")
_LISTED = 4


class BracketErrors:
    def __init__(self) -> None:
        self.labels: dict[str, tuple[Counter[str], Counter[str]]] = defaultdict(
            lambda: (Counter(), Counter())
        )
        """For each kind, the labels of the missed brackets and of the wrong ones."""

    def add(self, gold: Counter[Bracket], predicted: Counter[Bracket]) -> None:
        left = [list((gold - predicted).elements()), list((predicted - gold).elements())]
        right = {words for _, words in gold & predicted}

        def take(kind: str, side: int, bracket: Bracket) -> None:
            self.labels[kind][side][bracket[0]] += 1
            left[side].remove(bracket)

        def singly(kind: str, fits: Callable[[int, Counter[Bracket]], bool]) -> None:
            for side, other in enumerate((predicted, gold)):
                for bracket in [each for each in left[side] if fits(each[1], other)]:
                    take(kind, side, bracket)

        def in_pairs(kind: str, key: Callable[[str, int], Hashable]) -> None:
            for missed in left[0].copy():
                if wrong := next((b for b in left[1] if key(*b) == key(*missed)), None):
                    take(kind, 0, missed)
                    take(kind, 1, wrong)

        in_pairs("label", lambda _, words: words)
        singly("unary", lambda words, _: words in right or words.bit_count() == 1)
        singly("discontinuous", lambda words, _: has_gap(words))
        in_pairs("right end", lambda label, words: (label, words & -words))
        in_pairs("left end", lambda label, words: (label, words.bit_length()))
        singly("crossing", lambda ours, other: any(ours & b not in (0, ours, b) for _, b in other))
        singly("nesting", lambda *_: True)

    def rows(self) -> list[list[Any]]:
        """A row for each kind of error, with the most frequent first."""
        both = {kind: missed + wrong for kind, (missed, wrong) in self.labels.items()}
        total = sum(labels.total() for labels in both.values())
        return [
            [
                kind,
                *(side.total() for side in self.labels[kind]),
                percent(both[kind].total(), total),
                ", ".join(f"{label} {n}" for label, n in both[kind].most_common(_LISTED)),
            ]
            for kind in sorted(both, key=lambda kind: -both[kind].total())
        ]
