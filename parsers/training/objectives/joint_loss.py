"""All that a model is trained to do at once: parse, tag, lemmatize and select heads or spans."""

from typing import Any

import torch
from torch import Tensor, nn

from parsers.model.network import Model
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import Objective
from parsers.training.objectives.head_selection import HeadSelection
from parsers.training.objectives.span_selection import SpanSelection
from treebanks.dependency import DependencyTree
from treebanks.phrase import PhraseTree


class JointLoss(nn.Module):
    """A module, so that it can be spread over processes."""

    def __init__(self, model: Model, objective: Objective, weights: dict[str, float]) -> None:
        """`weights` has the weight of each extra loss: tags, lemmas, heads and spans."""
        super().__init__()
        self.model, self.objective, self.weights = model, objective, weights
        has_heads = model.encoder.size and model.system.tree_type is DependencyTree
        self.heads = HeadSelection(model.encoder.size) if weights["heads"] and has_heads else None
        self.spans = None
        if weights["spans"] and model.encoder.size and model.system.tree_type is PhraseTree:
            self.spans = SpanSelection(model.encoder.size, model.system.label_numbers["category"])

    def forward(self, batch: Batch) -> tuple[Tensor, dict[str, Tensor]]:
        """The loss, and for the log each term as `loss_NAME`, and the objective's events."""
        model, weights, trees = self.model, self.weights, batch.trees
        vectors, events = self.objective.encode(model, batch), {}
        terms = {"tags": weights["tags"] * model.tagger.loss(vectors, trees)}
        if model.lemmatizer:
            terms["lemmas"] = weights["lemmas"] * model.lemma_loss(vectors, trees)
        if model.scorer.learns_by_gradient:
            if self.heads:
                terms["heads"] = weights["heads"] * self.heads(vectors, trees)
            if self.spans:
                terms["spans"] = weights["spans"] * self.spans(vectors, trees)
            memory = model.scorer.start(vectors, trees)
            # Scores are summed along derivations, which half precision is too coarse for.
            with torch.autocast(vectors.device.type, enabled=False):
                loss = self.objective(model.scorer, memory, batch)
            terms |= loss.parts or {"transitions": loss.total}
            events = loss.counts
        total: Any = sum(terms.values())
        return total, {f"loss_{name}": term.detach() for name, term in terms.items()} | events
