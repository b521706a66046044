"""The window scorer: one hidden layer over the items in focus (Kiperwasser and Goldberg 2016).

Each word is projected once for every slot before parsing starts, so that a step is one gather-sum
and a small matrix product. The other neural scorers add their own summaries to this window.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from parsers.runtime.dropout import Dropout
from parsers.runtime.options import require
from parsers.scorers.base import SCORERS, Memory, Scorer
from parsers.scorers.embeddings import SymbolSum
from systems.base import Action, System, View
from systems.tensors import may_read, sum_rows
from systems.unroll import Trace
from treebanks.sentence import Sentence


class Pointer(nn.Module):
    """Scores each kind of move at each stack position."""

    def __init__(self, system: System[Any], size: int, hidden: int, width: int) -> None:
        super().__init__()
        self.key = nn.Linear(size, width, bias=False)
        self.query = nn.Linear(hidden, width)
        values = system.pointer_symbol_values
        self.symbols = SymbolSum(values, width) if values else None
        self.output = nn.Linear(width, len(system.kinds), bias=False)

    def forward(self, memory: Memory, summary: Tensor, view: View) -> Tensor:
        """[B, P, K]"""
        rows, reach = view.pointer_words.shape
        if may_read(summary):
            # Most stacks are far from the deepest. A GPU would lose more by waiting for the count.
            places = view.legal.reshape(rows * reach, -1).any(1).nonzero()[:, 0]
        else:
            places = torch.arange(rows * reach, device=summary.device)
        owners = places // reach
        items = view.pointer_words.reshape(-1, 1).index_select(0, places)
        words = memory.brief(owners).locate(items)[:, 0]
        joint = memory.tables["pointer"].index_select(0, words)
        if self.symbols:
            symbols = view.pointer_symbols.reshape(rows * reach, -1).index_select(0, places)
            joint += self.symbols(symbols)
        joint += self.query(summary).index_select(0, owners)
        scores = self.output(joint.relu_())
        everywhere = scores.new_zeros(rows * reach, scores.shape[1]).index_copy_(0, places, scores)
        return everywhere.view(rows, reach, -1)


@SCORERS.register("mlp")
class WindowScorer(Scorer):
    """A multilayer perceptron (MLP) over the vectors of the words in the feature window."""

    reads_vectors = True
    goes_word_by_word = True
    narrow_tables = ("words", "window", "label")

    def __init__(
        self, system: System[Any], size: int, *, hidden: int, label_hidden: int, dropout: float
    ) -> None:
        super().__init__(system, size)
        require(hidden, "scorer.hidden", hidden, "1 or more")
        require(label_hidden, "scorer.label_hidden", label_hidden, "1 or more")
        require(dropout < 1, "scorer.dropout", dropout, "a rate below 1")
        self.hidden, self.label_hidden = hidden, label_hidden
        self.none_and_root = nn.Parameter(0.1 * torch.randn(2, size))
        self.slots = nn.Linear(size, system.word_slots * hidden)
        self.symbols = SymbolSum(system.symbol_values, hidden) if system.symbol_sizes else None
        self.dropout = Dropout(dropout)
        self.kinds = nn.Linear(hidden, len(system.kinds))
        self.pointer = Pointer(system, size, hidden, label_hidden) if system.points else None
        self.state_value = nn.Parameter(torch.zeros(hidden))
        # Labels are scored from the state, the kind of move, and the two items that it joins.
        self.label_state = nn.Linear(hidden, label_hidden)
        self.label_kind = nn.Parameter(0.1 * torch.randn(len(system.kinds), label_hidden))
        self.label_slots = nn.Linear(size, 2 * label_hidden, bias=False)
        self.labels = nn.Linear(label_hidden, sum(self.label_sizes))

    def row_names(self) -> dict[str, Any]:
        return dict.fromkeys(("labels.weight", "labels.bias"), self.label_names())

    def word_layers(self) -> list[nn.Linear]:
        return [self.slots, self.label_slots, *([self.pointer.key] if self.pointer else [])]

    def tables(self, vectors: Tensor, sentences: Sequence[Sentence]) -> dict[str, Tensor]:
        words = torch.cat([self.none_and_root.to(vectors.dtype), vectors])
        tables = {
            "words": words,
            "window": self.slots(words).reshape(-1, self.hidden),
            "label": self.label_slots(words).reshape(-1, self.label_hidden),
        }
        return tables | ({"pointer": self.pointer.key(words)} if self.pointer else {})

    def window(self, memory: Memory, view: View) -> Tensor:
        """[B, hidden], before the activation."""
        total = _sum_slots(memory, "window", view.words)
        return total.add_(self.symbols(view.symbols)) if self.symbols else total

    def activate(self, total: Tensor) -> Tensor:
        return self.dropout(total.relu_()) if self.dropout.training else total.relu_()

    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        return self.activate(self.window(memory, view))

    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        return self.activate(self.window(memory.select(trace.owners()), trace.steps.view))

    def raw_moves(self, memory: Memory, summary: Tensor, view: View) -> Tensor:
        kinds = self.kinds(summary)
        if self.pointer is None:
            return kinds
        return (kinds[:, None] + self.pointer(memory, summary, view)).flatten(1)

    def raw_labels(self, memory: Memory, summary: Tensor, action: Action) -> Tensor:
        total = self.label_state(summary)
        total += _sum_slots(memory, "label", torch.stack([action.head, action.dependent], 1))
        total += self.label_kind.index_select(0, action.kind)
        return self.labels(self.activate(total))

    def potential(self, summary: Tensor) -> Tensor:
        return summary @ self.state_value


def _sum_slots(memory: Memory, table: str, items: Tensor) -> Tensor:
    """The sum over slots of each item's projection for its slot. Items are [B, slots]."""
    return sum_rows(memory.tables[table], memory.locate_slots(items))
