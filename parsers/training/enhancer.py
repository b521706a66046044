"""Training an enhancer on gold trees. It shares no weights with the parser."""

import logging
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from parsers.annotators.enhancer.enhancer import Enhancer, enhanced_copies
from parsers.annotators.enhancer.forest import COLUMNS, Forest
from parsers.annotators.enhancer.survey import Graph, gold_graphs, gold_parts, survey
from parsers.model.network import Model
from parsers.runtime.options import require
from parsers.training.loop.updates import fit_annotator
from treebanks.dependency import DependencyTree
from treebanks.enhanced import has_graph, read_edges
from treebanks.errors import TreeshiftError
from treebanks.metrics import ud_scores
from treebanks.sentence import BLANK

log = logging.getLogger(__name__)
_BATCH_WORDS = 1_500
_FEWEST_BATCHES = 5
"""The fewest batches in an epoch. A tiny treebank gets small batches, to have enough updates."""


@dataclass
class EnhancerSettings:
    updates: int = 1_500
    """The most updates that the enhancer is trained for."""
    max_epochs: int = 60
    """The most passes over the treebank, which is the limit for a small one."""
    learning_rate: float = 1e-2
    """The enhancer's learning rate, at its peak."""

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            require(value > 0, f"enhancer.{key}", value, "a number above 0")


def require_graphs(train: Sequence[Any], dev: Sequence[Any]) -> None:
    """Refuse data that an enhancer cannot learn from, before any time is spent on the parser."""
    if not _with_graphs(train):
        raise TreeshiftError(
            "enhanced=true learns from the DEPS column, which no training tree has filled in",
            "Use a treebank with enhanced dependencies, or leave out enhanced=true.",
            train[0].source if train else None,
        )
    for tree in _with_graphs([*train, *dev]):
        read_edges(tree)  # A malformed value is an error too.


def add_enhancer(
    model: Model, train: Sequence[Any], dev: Sequence[Any], settings: EnhancerSettings, seed: int
) -> None:
    """Give the model a new enhancer, unless its own is better on dev. Nothing else changes."""
    known = {*model.tagger.tags, *model.config.gold_tags, *["lemmas"] * bool(model.lemmatizer)}
    trees = _with_graphs(train)
    log.info(f"Training the enhancer on {len(trees):,} graphs.")
    enhancer = fit_enhancer(trees, [name for name in COLUMNS if name in known], settings, seed)
    if gold := _with_graphs(dev):
        elas = _elas(enhancer, gold)
        log.info(f"Enhancer  dev ELAS {elas:.2f}, from gold trees and tags")
        if model.enhancer and (old := _elas(model.enhancer, gold)) > elas:
            log.info(f"Keeping the model's own enhancer, which has dev ELAS {old:.2f}.")
            return
    model.enhancer = enhancer.to(model.scorer.allowed.device)


def _elas(enhancer: Enhancer, gold: Sequence[DependencyTree]) -> float:
    return ud_scores(gold, enhanced_copies(enhancer, gold)).get("elas", 0)


def _with_graphs(trees: Sequence[Any]) -> list[DependencyTree]:
    whole = (tree for tree in trees if isinstance(tree, DependencyTree))
    return [tree for tree in whole if has_graph(tree) and BLANK not in tree.deps]


def fit_enhancer(
    trees: Sequence[DependencyTree], columns: list[str], settings: EnhancerSettings, seed: int
) -> Enhancer:
    """An enhancer that reads these columns. It is so small that it is always trained on the CPU."""
    torch.manual_seed(seed)
    graphs = gold_graphs(trees)
    enhancer = Enhancer(survey(trees, graphs, columns))
    batches = max(math.ceil(sum(map(len, trees)) / _BATCH_WORDS), _FEWEST_BATCHES)
    size, chance = math.ceil(len(trees) / batches), random.Random(seed)

    def losses() -> Iterator[tuple[Tensor, int]]:
        while True:
            order = chance.sample(range(len(trees)), len(trees))
            for start in range(0, len(order), size):
                batch = [trees[index] for index in order[start : start + size]]
                gold = [graphs[index] for index in order[start : start + size]]
                yield _loss(enhancer, Forest(batch, columns), gold), sum(map(len, batch))

    fit_annotator(
        "enhancer",
        enhancer,
        losses(),
        batch_words=_BATCH_WORDS,
        learning_rate=settings.learning_rate,
        weight_decay=0.1,
        updates=min(settings.updates, settings.max_epochs * batches),
    )
    return enhancer


def _loss(enhancer: Enhancer, forest: Forest, graphs: Sequence[Graph]) -> Tensor:
    """The cross-entropy of each part of each label. Every option that spells the part is right."""
    edges, copies, scores = enhancer(forest)
    gold = gold_parts(forest, graphs, edges)
    total = torch.zeros(())
    for part, constants in enumerate(enhancer.constants):
        answers = gold[part][:, None]
        right = np.hstack([copies[part] == answers, constants == answers])
        if part > 0:  # What is no edge has no marker or case to learn.
            right[gold[0] == ""] = False
        right_scores = scores[part].masked_fill(torch.from_numpy(~right), -math.inf)
        # A rare label may have no option that is allowed.
        rows = right_scores.isfinite().any(1)
        total = total + (scores[part][rows].logsumexp(1) - right_scores[rows].logsumexp(1)).sum()
    return total
