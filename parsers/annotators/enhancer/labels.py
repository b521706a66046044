"""The three parts of an enhanced label: `nmod:z:gen` has a relation, a marker and a case.

For each part, the network picks an *option*. The first options copy from a word near the edge, so
that a preposition or a case that training never saw still gets its label. The others are constants,
such as the relation `ref`. A marker or a case is written with its colon, so that a label is the sum
of its parts. An empty relation means that there is no edge.
"""

import unicodedata
from bisect import bisect_left
from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import compress, count
from operator import not_

import numpy as np
import regex

from parsers.annotators.enhancer.candidates import Candidates
from parsers.annotators.enhancer.forest import Array, Forest, feature
from treebanks.enhanced import PATH

COPIES = (3, 9, 4)
"""How many options `copied_options` gives for the relation, the marker and the case."""
_CASE = regex.compile("[a-z]+")
_LETTERS = regex.compile(r"[\p{Ll}\p{Lm}\p{Lo}\p{M}]+")
"""What UD allows in a marker, beside an underscore between two words."""


def split_label(label: str, deprels: Collection[str], cases: Collection[str]) -> tuple[str, ...]:
    """The relation, marker and case. The relation takes in all but the last step of a path.

    The treebank's `deprels` tell a subtype from a marker, and its `cases` a case from a marker.
    """
    path, separator, last = label.rpartition(PATH)
    steps = last.split(":")
    size = 2 if len(steps) > 3 or ":".join(steps[:2]) in deprels else 1
    relation, rest, case = ":".join(steps[:size]), steps[size:], ""
    if rest and _CASE.fullmatch(rest[-1]) and (len(rest) > 1 or f":{rest[-1]}" in cases):
        case = f":{rest.pop()}"
    return path + separator + relation, as_marker(" ".join(rest)), case


@lru_cache(maxsize=10_000)
def case_in(feats: str) -> str:
    """The case as a label writes it. A word with several cases has none."""
    case = feature(feats, "Case").lower()
    return f":{case}" if _CASE.fullmatch(case) else ""


@lru_cache(maxsize=10_000)
def as_marker(text: str) -> str:
    """Words as a label writes them. Digits and symbols are left out."""
    words = _LETTERS.findall(unicodedata.normalize("NFC", text.lower()))
    return f":{'_'.join(words)}" if words else ""


class Markers:
    """The words of a forest that can mark a label. Each array gives a word for each node, or 0."""

    def __init__(self, forest: Forest) -> None:
        self._forest = forest
        subordinators, coordinators = forest.having("case", "mark"), forest.having("cc")
        self.first = forest.first_child(subordinators)
        self.last = forest.last_child(subordinators)
        self.coordinator = forest.last_child(coordinators)
        conjuncts = forest.having("conj")
        self.first_conjunct = np.zeros_like(forest.nodes)
        self.first_conjunct[conjuncts] = forest.heads[conjuncts]
        # In "A, B and C", the conjunct B takes its marker from C.
        marked = conjuncts[self.coordinator[conjuncts] > 0]
        self.shared_coordinator = self.coordinator.copy()
        for conjunct in forest.first_child(marked), forest.last_child(marked):
            ours = conjunct[self.first_conjunct]
            lacking = (self.shared_coordinator == 0) & (ours > forest.nodes)
            self.shared_coordinator[lacking] = self.coordinator[ours[lacking]]

    def phrases(self) -> tuple[list[int], list[str], list[str]]:
        """The markers, and the forms and lemmas of each with those of its `fixed` dependents."""
        forest = self._forest
        markers, fixed = forest.having("case", "mark", "cc"), forest.having("fixed")
        words = markers.tolist()
        forms, lemmas = [forest.forms[w] for w in words], [forest.lemmas[w] for w in words]
        for word in fixed.tolist():
            index = bisect_left(words, forest.heads[word])
            if index < len(words) and words[index] == forest.heads[word]:
                forms[index] += f" {forest.forms[word]}"
                lemmas[index] += f" {forest.lemmas[word]}"
        return words, forms, lemmas


def spell_markers(markers: Markers, known: Mapping[str, str], fixed_by_lemma: bool) -> Array:
    """[nodes]: each marker as the treebank wrote it, or else made from its lemmas or its forms."""
    words, forms, lemmas = markers.phrases()
    found = list(map(known.get, map(str.lower, forms)))
    for index in compress(count(), map(not_, found)):
        by_lemma = fixed_by_lemma or " " not in forms[index]
        found[index] = (by_lemma and as_marker(lemmas[index])) or as_marker(forms[index])
    spelled = np.full(len(markers.first), "", object)
    spelled[words] = found
    return spelled


def copied_options(
    forest: Forest, markers: Markers, edges: Candidates, spelled: Array
) -> list[Array]:
    """For each part, [candidates, copies] of strings. The first option of each is empty."""
    words, sources, nobody = edges.dependents, edges.sources, np.zeros_like(edges.dependents)
    # A conjunct without a preposition shares that of the first conjunct.
    inherited = np.where(markers.first, markers.first, markers.first[markers.first_conjunct])
    marking = [
        nobody,
        markers.first[words],
        markers.last[words],
        inherited[words],
        markers.first[sources],
        markers.last[sources],
        markers.coordinator[words],
        markers.shared_coordinator[words],
        markers.last[words],
    ]
    marker_options = spelled[np.column_stack(marking)]
    # The last option joins two markers, as in `obl:from_under`.
    for row in np.flatnonzero(marking[1] != marking[2]).tolist():
        marker_options[row, -1] = as_marker("".join(marker_options[row, 1:3]))
    return [
        forest.deprels.map(str)[np.column_stack([nobody, words, sources])],
        marker_options,
        forest.feats.map(case_in)[np.column_stack([nobody, words, sources, markers.last[words]])],
    ]
