"""Combining parsers by weighted votes (Sagae and Lavie 2006; Hall 2008, section 4.5)."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import networkx

from parsers.annotators.enhancer.enhancer import enhanced_copies
from parsers.inference.evaluation import evaluate, with_tables
from parsers.inference.running_text import TextParser
from parsers.parser import Parser, Words
from parsers.runtime.options import require
from parsers.runtime.torch_defaults import usual_torch_defaults
from treebanks.dependency import DependencyTree, find_cycle
from treebanks.errors import TreeshiftError
from treebanks.phrase import PhraseTree
from treebanks.sentence import BLANK, TAG_COLUMNS, Sentence


class Blend(TextParser):
    """An ensemble of parsers, which is used like a single `Parser`.

    Each dependency parser votes for its arcs, and the tree with the most votes wins. Among phrase
    parsers, the tree whose brackets agree most with the other members' trees wins. `weights` has a
    number for each parser, by which its votes are multiplied.

    The first member that has a segmenter cuts raw text for all of them. The first member that has
    an enhancer predicts the enhanced graph of the winning tree.
    """

    def __init__(self, parsers: Sequence[Parser], weights: Sequence[float] | None = None) -> None:
        weights = weights or [1.0] * len(parsers)
        fitting = parsers and len(weights) == len(parsers) and min(weights) > 0
        require(fitting, "weights", weights, "one number above 0 for each model")
        self._parsers = parsers
        segmenters = (getattr(each, "_segmenter", None) for each in parsers)
        self._segmenter = next(filter(None, segmenters), None)
        enhancers = (getattr(each, "_enhancer", None) for each in parsers)
        self._enhancer = next(filter(None, enhancers), None)
        # A tie goes to the earlier member.
        self._weights = [weight * (1 - 1e-6 * rank) for rank, weight in enumerate(weights)]

    @property
    def gold_tags(self) -> list[str]:
        """The columns that any member reads from its input."""
        return sorted({column for parser in self._parsers for column in parser.gold_tags})

    def parse(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> list[Any]:
        """Return a tree for each sentence, like `Parser.parse`, but never with `confidence`."""
        return list(self.stream(sentences, beam, keep, confidence))

    def evaluate(
        self,
        gold: Any,
        beam: int | None = None,
        raw: bool = False,
        confidence: bool = False,
        details: bool = False,
    ) -> dict[str, Any]:
        """Score the blend against gold trees, like `Parser.evaluate`."""
        return with_tables(*evaluate(self, gold, beam, raw, confidence, details=details))

    def stream(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> Iterator[Any]:
        """Yield the trees of `parse` one by one, so that a corpus need not fit in memory."""
        if confidence:
            raise TreeshiftError("a blend has no confidence", "Ask one of its models for that.")
        # What every member keeps has all the votes, so the blend keeps it too.
        options: Any = {"keep": keep if isinstance(keep, str) else list(keep)} if keep else {}
        first, *others = itertools.tee(sentences, len(self._parsers))
        # Only the first member's DEPS can reach the output, so only that member may warn of them.
        copies = [map(_without_graph, first) if self._enhancer else first]
        copies += [map(_without_graph, copy) for copy in others]
        streams = [
            p.stream(copy, beam, **options) for p, copy in zip(self._parsers, copies, strict=True)
        ]
        winners = (blend(trees, self._weights) for trees in zip(*streams, strict=True))
        return self._enhanced(winners) if self._enhancer else winners

    def _enhanced(self, trees: Iterator[Any]) -> Iterator[Any]:
        while some := list(itertools.islice(trees, 500)):
            with usual_torch_defaults():
                enhanced = enhanced_copies(self._enhancer, some)
            yield from enhanced


def _without_graph(words: Words) -> Words:
    return words.without_graph() if isinstance(words, Sentence) else words


def blend(trees: Sequence[Any], weights: Sequence[float]) -> Any:
    """The tree with the most votes. It has one root if every member's has."""
    if len(set(map(type, trees))) > 1:
        raise TreeshiftError(
            "a dependency parser and a phrase parser cannot be blended", "Give models of one kind."
        )
    if not isinstance(trees[0], DependencyTree):
        return _most_agreed(trees, weights)

    def votes(values: Iterable[Any]) -> Counter[Any]:
        tally: Counter[Any] = Counter()
        for value, weight in zip(values, weights, strict=True):
            tally[value] += weight  # type: ignore[assignment]
        return tally

    def winner(tally: Counter[Any]) -> Any:
        return max(tally, key=tally.__getitem__)

    arcs = [votes(heads) for heads in zip(*(tree.heads for tree in trees), strict=True)]
    one_root = all(tree.heads.count(0) == 1 for tree in trees)
    heads = list(map(winner, arcs))
    if find_cycle(heads) or (one_root and heads.count(0) != 1):
        heads = _heaviest_tree(arcs, root_penalty=one_root * sum(weights) * len(heads))
    labels = []
    for word, head in enumerate(heads):
        tally = votes((tree.heads[word], tree.deprels[word]) for tree in trees)
        labels.append(winner(Counter({arc: n for arc, n in tally.items() if arc[0] == head}))[1])
    tags: dict[str, Any] = {
        name: [winner(votes(each)) for each in zip(*(getattr(t, name) for t in trees), strict=True)]
        for name in TAG_COLUMNS
    }
    # A member that predicts no lemmas has no say in them.
    lemmas = map(votes, zip(*(tree.lemmas for tree in trees), strict=True))
    tags["lemmas"] = [max(each, key=lambda lemma: (lemma != BLANK, each[lemma])) for each in lemmas]
    return replace(trees[0], heads=heads, deprels=labels, **tags)


def _most_agreed(trees: Sequence[PhraseTree], weights: Sequence[float]) -> PhraseTree:
    """The tree with the highest weighted F1 against all. A whole tree keeps its traces intact."""
    nodes = [
        Counter((n.label, n.function, span) for n, span in t.root.yields().items()) for t in trees
    ]

    def agreement(ours: Counter[Any]) -> float:
        return sum(
            weight * (ours & theirs).total() / (ours.total() + theirs.total())
            for theirs, weight in zip(nodes, weights, strict=True)
        )

    return trees[nodes.index(max(nodes, key=agreement))]


def _heaviest_tree(arcs: list[Counter[int]], root_penalty: float) -> list[int]:
    """A penalty above all votes together lets the tree have no more roots than it must."""
    graph = networkx.DiGraph()
    for word, tally in enumerate(arcs, 1):
        for head, weight in tally.items():
            graph.add_edge(head, word, weight=weight - root_penalty * (head == 0))
    found = {word: head for head, word in networkx.maximum_spanning_arborescence(graph).edges}
    return [found[word] for word in sorted(found)]
