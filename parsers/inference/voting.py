"""One tree from the weighted votes of several (Sagae and Lavie 2006; Hall 2008, section 4.5).

Each member votes for what its own tree has. Candidates with equal votes are told apart by their
*support*: the probability that the members' own scores give them, summed with the same weights.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import networkx

from treebanks.dependency import DependencyTree, find_cycle
from treebanks.phrase import PhraseTree
from treebanks.sentence import BLANK, TAG_COLUMNS

COLUMNS = (*TAG_COLUMNS, "lemmas")
HEAD, LABEL, TREE = STRUCTURE = "head", "label", "tree"
Tally = dict[Any, float]
_TINY = 1e-6
"""The weight of support beside a vote. It is small enough to settle ties and nothing else."""


class Election:
    """The members' trees of one sentence. `winner` may be asked again once there is support.

    `voters` has, for each column, the indices of the members that have a say in it.
    """

    def __init__(
        self,
        trees: Sequence[Any],
        weights: Sequence[float],
        voters: Mapping[str, Collection[int]] | None = None,
    ) -> None:
        self.trees, self._voters, total = trees, voters or {}, sum(weights)
        self._weights = [weight / total for weight in weights]
        self.ties: set[tuple[str, int]] = set()
        """What the votes have left open: a column or one of `STRUCTURE`, and a word's index."""
        self._support: dict[tuple[str, int], Tally] = defaultdict(lambda: defaultdict(float))

    def add_probability(self, member: int, column: str, word: int, value: Any, p: float) -> None:
        self._support[column, word][value] += self._weights[member] * p

    def add_samples(self, member: int, samples: Sequence[Any]) -> None:
        """Trees that a member has drawn by their probability. Equal ones may be one object."""
        times = Counter(map(id, samples))
        by_id = {id(each): each for each in samples}
        distinct = [(by_id[key], count / len(samples)) for key, count in times.items()]
        if isinstance(self.trees[0], PhraseTree):
            ours = list(map(_nodes, self.trees))
            for sample, share in distinct:
                theirs = _nodes(sample)
                for index, nodes in enumerate(ours):
                    self.add_probability(member, TREE, 0, index, share * _f1(nodes, theirs))
            return
        weight = self._weights[member]
        for word, _ in self._disputed_arcs:
            heads, arcs = self._support[HEAD, word], self._support[LABEL, word]
            for sample, share in distinct:
                heads[sample.heads[word]] += weight * share
                arcs[sample.heads[word], sample.deprels[word]] += weight * share

    def winner(self, provisional: bool = False) -> Any:
        """It has one root if every member's tree has.

        A `provisional` winner is of no use if there are `ties`, and is then found with less work.
        """
        columns: dict[str, Any] = {name: self._column(name) for name in TAG_COLUMNS}
        columns["lemmas"] = self._lemmas(columns["upos"], columns["xpos"])
        if isinstance(self.trees[0], DependencyTree):
            heads = self._heads(provisional)
            return replace(self.trees[0], heads=heads, deprels=self._labels(heads), **columns)
        tree = self._most_agreed()
        if all(getattr(tree, name) == column for name, column in columns.items()):
            return tree
        tree = replace(tree.copy(), **columns)
        for node in tree.root.postorder():
            node.label = node.label if node.word is None else tree.xpos[node.word]
        return tree

    def _votes(self, ballots: Iterable[tuple[int, Any]]) -> Tally:
        """From pairs of a member and what it votes for."""
        tally: Tally = {}
        for member, value in ballots:
            tally[value] = tally.get(value, 0) + self._weights[member]
        return tally

    def _best(self, tally: Tally, kind: str, word: int, favoured: Collection[Any] = ()) -> Any:
        most = max(tally.values())
        leaders = [value for value, votes in tally.items() if votes > most - _TINY**2]
        leaders = [value for value in leaders if value in favoured] or leaders
        if len(leaders) == 1:
            return leaders[0]
        self.ties.add((kind, word))
        return max(leaders, key=self._support[kind, word].__getitem__)

    def _members(self, column: str) -> Collection[int]:
        return self._voters.get(column) or range(len(self.trees))

    def _column(self, name: str) -> list[str]:
        members = self._members(name)
        columns = [getattr(self.trees[member], name) for member in members]
        tags = list(columns[0])
        for word, values in _disputed(columns):
            tags[word] = self._best(self._votes(zip(members, values, strict=True)), name, word)
        return tags

    def _lemmas(self, upos: list[str], xpos: list[str]) -> list[str]:
        """In a tie, a lemma that goes with the winning part of speech comes first."""
        members = self._members("lemmas")
        columns = [self.trees[member].lemmas for member in members]
        lemmas = list(columns[0])
        tags = {member: self.trees[member].tags for member in members}
        for word, values in _disputed(columns):
            ballots = [each for each in zip(members, values, strict=True) if each[1] != BLANK]
            fitting = [lemma for m, lemma in ballots if tags[m][word] in (upos[word], xpos[word])]
            lemmas[word] = self._best(self._votes(ballots), "lemmas", word, fitting)
        return lemmas

    def _heads(self, provisional: bool) -> list[int]:
        columns = [tree.heads for tree in self.trees]
        heads = list(columns[0])
        for word, values in _disputed(columns):
            heads[word] = self._best(self._votes(enumerate(values)), HEAD, word)
        one_root = all(tree.heads.count(0) == 1 for tree in self.trees)
        if not find_cycle(heads) and not (one_root and heads.count(0) != 1):
            return heads
        self.ties.add((HEAD, 0))  # Several trees may have the most votes.
        if provisional:
            return heads
        # A penalty above all votes together lets the tree have no more roots than it must.
        graph, root_penalty = networkx.DiGraph(), one_root * 2 * len(heads)
        for word, values in enumerate(zip(*columns, strict=True)):
            for head, votes in self._votes(enumerate(values)).items():
                weight = votes + _TINY * self._support[HEAD, word][head]
                graph.add_edge(head, word + 1, weight=weight - root_penalty * (head == 0))
        found = {word: head for head, word in networkx.maximum_spanning_arborescence(graph).edges}
        return [found[word] for word in sorted(found)]

    def _labels(self, heads: list[int]) -> list[str]:
        """Only the members that have a word's winning head vote for its label."""
        labels = list(self.trees[0].deprels)
        for word, arcs in self._disputed_arcs:
            tally = self._votes(each for each in enumerate(arcs) if each[1][0] == heads[word])
            labels[word] = self._best(tally, LABEL, word)[1]
        return labels

    @cached_property
    def _disputed_arcs(self) -> list[tuple[int, tuple[Any, ...]]]:
        return _disputed([list(zip(t.heads, t.deprels, strict=True)) for t in self.trees])

    def _most_agreed(self) -> PhraseTree:
        """The tree with the highest weighted F1 against all. A whole tree keeps its traces."""
        nodes = list(map(_nodes, self.trees))
        tally = {
            index: sum(
                w * _f1(ours, theirs) for theirs, w in zip(nodes, self._weights, strict=True)
            )
            for index, ours in enumerate(nodes)
            if nodes.index(ours) == index
        }
        return self.trees[self._best(tally, TREE, 0)]


def _disputed(columns: Sequence[list[Any]]) -> list[tuple[int, tuple[Any, ...]]]:
    """The words on which the members' columns differ, each with its value in all of them."""
    if columns.count(columns[0]) == len(columns):
        return []
    rows = enumerate(zip(*columns, strict=True))
    return [(word, values) for word, values in rows if values.count(values[0]) < len(values)]


def _nodes(tree: PhraseTree) -> Counter[Any]:
    """The tags of the words are left out, since they have a vote of their own."""
    return Counter(
        (node.category if node.word is None else None, node.function, node.empty, words)
        for node, words in tree.root.yields().items()
    )


def _f1(ours: Counter[Any], theirs: Counter[Any]) -> float:
    return 2 * (ours & theirs).total() / (ours.total() + theirs.total())
