"""Bracket scores, as EVALB and disco-dop count them.

A bracket is a label and the set of words under it. Unlike EVALB, this never skips a sentence whose
predicted tags disagree about punctuation: the gold tags decide for both trees.
"""

from collections import Counter

from treebanks.formats.escapes import plain_brackets
from treebanks.metrics.counts import Counts, percent
from treebanks.metrics.parameters import COLLINS, Parameters
from treebanks.phrase import Node, PhraseTree, has_gap

Bracket = tuple[str, int]
"""A label, and the words under it as bits."""
WithFunctions = list[tuple[Bracket, str]]
"""Each bracket of a tree, with its function."""


class BracketCounts:
    def __init__(self, parameters: Parameters = COLLINS) -> None:
        self.parameters = parameters
        self.all, self.short, self.discontinuous = Counts(), Counts(), Counts()
        self.with_functions, self.function_tags = Counts(), Counts()
        self.sentences = self.exact = self.words = self.tagged = 0

    def add(self, gold: PhraseTree, predicted: PhraseTree) -> None:
        settings = self.parameters
        counted, ours, theirs = self._compare(gold, predicted)
        expected, found = _multiset(ours), _multiset(theirs)
        self.all += (counts := Counts.of(expected, found))
        if sum(tag not in settings.delete_for_length for tag in gold.xpos) <= settings.cutoff:
            self.short += counts
        sides, shared = (ours, theirs), expected & found
        self.discontinuous += Counts.of(*([b for b, _ in side if has_gap(b[1])] for side in sides))
        self.with_functions += Counts.of(*sides)
        self.function_tags += Counts.of(*(_function_tags(side, shared) for side in sides))
        self.sentences += 1
        self.exact += expected == found
        self.words += len(counted)
        self.tagged += sum(gold.xpos[word] == predicted.xpos[word] for word in counted)

    def brackets(self, gold: PhraseTree, predicted: PhraseTree) -> tuple[Counter[Bracket], ...]:
        """The brackets that count in each of two trees."""
        return tuple(map(_multiset, self._compare(gold, predicted)[1:]))

    def _compare(
        self, gold: PhraseTree, predicted: PhraseTree
    ) -> tuple[dict[int, int], WithFunctions, WithFunctions]:
        """The place of each word that counts, and each tree's brackets over those places."""
        settings = self.parameters
        at_root = {node.word for node in gold.root.children if settings.delete_root_words}
        counted = (
            word
            for word, (form, tag) in enumerate(zip(gold.words, gold.xpos, strict=True))
            if tag not in settings.delete_labels
            and plain_brackets(form) not in settings.delete_words
            and word not in at_root
        )
        places = {word: place for place, word in enumerate(counted)}
        return places, self._brackets(gold, places), self._brackets(predicted, places)

    def _brackets(self, tree: PhraseTree, places: dict[int, int]) -> WithFunctions:
        settings = self.parameters
        bits: dict[Node, int] = {}
        found: WithFunctions = []
        for node in tree.root.postorder()[:-1]:
            if not node.children:
                bits[node] = 1 << places[node.word] if node.word in places else 0
                continue
            words = bits[node] = sum(bits[child] for child in node.children)
            wanted = words and (has_gap(words) or not settings.discontinuous_only)
            if wanted and node.label not in settings.delete_labels:
                label = settings.equal_labels.get(node.label, node.label)
                found.append(((label if settings.labelled else "", words), node.function))
        return found

    def scores(self) -> dict[str, float]:
        return {
            "precision": self.all.precision,
            "recall": self.all.recall,
            "f1": self.all.f1,
            "exact_match": percent(self.exact, self.sentences),
            "tagging": percent(self.tagged, self.words),
            "short_f1": self.short.f1,
            "matched_brackets": self.all.matched,
            "gold_brackets": self.all.gold,
            "predicted_brackets": self.all.predicted,
        }


def _multiset(found: WithFunctions) -> Counter[Bracket]:
    return Counter(bracket for bracket, _ in found)


def _function_tags(found: WithFunctions, shared: Counter[Bracket]) -> WithFunctions:
    """The brackets that both trees have, each once for every tag of its function."""
    return [(b, tag) for b, function in found if b in shared for tag in function.split("-") if tag]
