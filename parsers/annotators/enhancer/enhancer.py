"""From trees to enhanced graphs: keep or drop each arc, add edges near it, and label them all."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.enhancer.candidates import Candidates, RouteFinder
from parsers.annotators.enhancer.forest import Array, Forest
from parsers.annotators.enhancer.graphs import write_graphs
from parsers.annotators.enhancer.labels import COPIES, Markers, copied_options, spell_markers
from parsers.annotators.enhancer.network import EdgeScorer
from parsers.runtime.garbage_collection import without_garbage_collection
from systems.tensors import best_column
from treebanks.dependency import DependencyTree, find_cycle
from treebanks.errors import TreeshiftError

_WORDS_AT_ONCE = 10_000


@dataclass
class EnhancerVocabulary:
    """All that the enhancer takes from a treebank, except its weights."""

    columns: list[str]
    """Which of lemmas, upos and feats it reads. Its model must predict them, or be given them."""
    routes: list[list[str]]
    """The routes of the candidates. An arc whose route is not among them stays as it is."""
    constants: list[list[str]]
    """For each part of a label, the options that are not copied from a word."""
    allowed: list[list[int]]
    """For each route, the options that it may take, numbered through the three parts."""
    spellings: dict[str, str]
    """The marker that the treebank writes for the forms of a preposition or conjunction."""
    fixed_by_lemma: bool
    """Whether the treebank writes a marker of several words with their lemmas or their forms."""
    values: dict[str, list[str]]
    """The relations, lemmas, tags and features that have an embedding."""


class Enhancer(nn.Module):
    penalties: Tensor

    def __init__(self, vocabulary: EnhancerVocabulary) -> None:
        super().__init__()
        self.vocabulary = vocabulary
        self._finder = RouteFinder(vocabulary.routes)
        self.constants = [np.array(each, object) for each in vocabulary.constants]
        self._sizes = [n + len(each) for n, each in zip(COPIES, self.constants, strict=True)]
        self.scorer = EdgeScorer(vocabulary.values, len(vocabulary.routes), sum(self._sizes))
        penalties = torch.full((len(vocabulary.routes), sum(self._sizes)), -math.inf)
        for route, options in enumerate(vocabulary.allowed):
            penalties[route, options] = 0
        self.register_buffer("penalties", penalties, persistent=False)
        # The parser's optimizer must leave it alone. It is unfrozen only for its own training.
        self.requires_grad_(False)

    def record(self) -> dict[str, Any]:
        """All that `restore` needs but the weights."""
        return asdict(self.vocabulary)

    @classmethod
    def restore(cls, record: dict[str, Any]) -> "Enhancer":
        return cls(EnhancerVocabulary(**record))

    @torch.inference_mode()
    @without_garbage_collection()
    def enhance(self, trees: Sequence[DependencyTree]) -> None:
        """Give each tree a predicted graph, in place of any that it has."""
        for group in _groups(trees):
            forest = Forest(group, self.vocabulary.columns)
            edges, copies, scores = self(forest)
            relations, markers, cases = map(_chosen, copies, self.constants, scores)
            labels = np.where(relations != "", relations + markers + cases, "")
            write_graphs(forest, edges, labels)

    def forward(self, forest: Forest) -> tuple[Candidates, list[Array], list[Tensor]]:
        """The candidates, and for each part of a label the copied options and every score."""
        edges, markers = self._finder.find(forest), Markers(forest)
        routes = torch.from_numpy(edges.routes).to(self.penalties.device)
        scores = self.scorer(forest, markers, edges).add_(self.penalties.index_select(0, routes))
        spelled = spell_markers(markers, self.vocabulary.spellings, self.vocabulary.fixed_by_lemma)
        copies = copied_options(forest, markers, edges, spelled)
        return edges, copies, list(scores.split(self._sizes, 1))


def enhanced_copies(
    enhancer: Enhancer | None, trees: Iterable[DependencyTree]
) -> list[DependencyTree]:
    """Copies of a user's trees with predicted graphs. The trees are checked first."""
    if enhancer is None:
        raise TreeshiftError(
            "the model has no enhancer", "Train it with enhanced=true: see docs/enhanced.md."
        )
    copies = []
    for number, tree in enumerate(trees, 1):
        if not _is_whole_tree(tree):
            raise TreeshiftError(
                f"sentence {number} is not a whole dependency tree",
                "Parse it instead, which also predicts its graph.",
                getattr(tree, "source", None),
            )
        copies.append(tree.without_graph())
    enhancer.enhance(copies)
    return copies


def _is_whole_tree(tree: Any) -> bool:
    return (
        isinstance(tree, DependencyTree)
        and len(tree.heads) == len(tree.deprels) == len(tree)
        and all(0 <= head <= len(tree) for head in tree.heads)
        and not find_cycle(tree.heads)
    )


def _chosen(copies: Array, constants: Array, scores: Tensor) -> Array:
    """[candidates]: the string of each one's best option."""
    best, width = best_column(scores).cpu().numpy(), copies.shape[1]
    strings = copies[np.arange(len(best)), np.minimum(best, width - 1)]
    strings[best >= width] = constants[best[best >= width] - width]
    return strings


def _groups(trees: Sequence[DependencyTree]) -> Iterator[Sequence[DependencyTree]]:
    start = words = 0
    for stop, tree in enumerate(trees, 1):
        words += len(tree.words)
        if words >= _WORDS_AT_ONCE or stop == len(trees):
            yield trees[start:stop]
            start, words = stop, 0
