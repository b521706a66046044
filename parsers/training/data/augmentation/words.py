"""Swapping words for others that the tree cannot tell from them (Vania et al. 2019).

A small treebank is soon learnt by heart. With its stems changing from epoch to epoch, what is left
to learn is the endings and the function words. The derivation stays as it is.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from treebanks.sentence import BLANK

_FUNCTION_WORD = 1 / 1000
"""A form that is more frequent than this is left alone, and stands in for no other."""


class WordSwapper:
    def __init__(self, trees: Sequence[Any], rate: float) -> None:
        self.rate = rate
        counts = Counter(word.lower() for tree in trees for word in tree.words)
        most = max(_FUNCTION_WORD * counts.total(), 2)
        self.frequent = {word for word, times in counts.items() if times > most}
        groups: dict[Hashable, dict[tuple[str, str], None]] = defaultdict(dict)
        for tree in trees:
            for place, role in self._roles(tree, range(len(tree))):
                groups[role][tree.words[place], tree.lemmas[place]] = None
        # Each form once, so that rare ones are seen more.
        self.groups = {role: list(words) for role, words in groups.items()}

    def _roles(self, tree: Any, places: Iterable[int]) -> Iterator[tuple[int, Hashable]]:
        """For those of the words that may be swapped."""
        labels = getattr(tree, "deprels", tree.xpos)
        for place in places:
            if (word := tree.words[place]).lower() not in self.frequent:
                role = tree.upos[place], tree.xpos[place], tree.feats[place], labels[place]
                if role.count(BLANK) < len(role):
                    yield place, (*role, word[:1].isupper())

    def __call__(self, tree: Any, chance: random.Random) -> Any:
        words, lemmas = tree.words.copy(), tree.lemmas.copy()
        drawn = [place for place in range(len(words)) if chance.random() < self.rate]
        for place, role in self._roles(tree, drawn):
            words[place], lemmas[place] = chance.choice(self.groups[role])
        return tree.unchecked(vars(tree) | {"words": words, "lemmas": lemmas})
