"""The annotation of many sentences as whole columns, which the annotators fill in turn."""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise, starmap
from operator import attrgetter

from treebanks.sentence import BLANK, Sentence


class Columns:
    """Each column has the values of one sentence after another. The sentences never change."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self._sentences = sentences
        self._predicted: dict[str, list[str]] = {}

    def given(self, name: str) -> list[str]:
        """A column as the sentences have it, such as "words" or "upos"."""
        return list(chain.from_iterable(map(attrgetter(name), self._sentences)))

    def __getitem__(self, name: str) -> list[str]:
        """The predicted column, or else the given one."""
        return self._predicted[name] if name in self._predicted else self.given(name)

    def __setitem__(self, name: str, values: list[str]) -> None:
        self._predicted[name] = values

    @property
    def tags(self) -> list[str]:
        """As `Sentence.tags`."""
        if BLANK not in (upos := self["upos"]):
            return upos
        return [x if u == BLANK else u for u, x in zip(upos, self["xpos"], strict=True)]

    def sentences(self) -> list[Sentence]:
        """Copies of the sentences, with the predicted columns."""
        ends = accumulate(map(len, map(attrgetter("words"), self._sentences)), initial=0)
        spans = list(starmap(slice, pairwise(ends)))
        copies = list(map(dict.copy, map(vars, self._sentences)))
        for name, column in self._predicted.items():
            for values, span in zip(copies, spans, strict=True):
                values[name] = column[span]
        return [
            each.unchecked(values) for each, values in zip(self._sentences, copies, strict=True)
        ]
