"""The interface of a scorer. Shapes are those of `systems.base`."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor, nn

from parsers.runtime.new_label_mask import NewLabelMask
from systems.base import IDLE, Action, System, View
from systems.shapes import check_declarations
from systems.tensors import NONE, Rows, best_column, constant, may_read, rows_to_compute, to_device
from systems.unroll import Trace
from treebanks.registry import Registry
from treebanks.sentence import Sentence, lengths_of

_FEWEST_TO_FILTER = 200


@dataclass
class Memory(Rows):
    """The encoded words and the recurrent state of each row. Selecting rows reorders a beam."""

    offsets: Tensor
    """[B] where the row's sentence starts in the tables."""
    lengths: Tensor
    """[B] the number of words in the row's sentence."""
    tables: dict[str, Tensor]
    """The result of `Scorer.tables`. A table of words starts with rows for `NONE` and `ROOT`."""
    only_words: bool = False
    """Whether the system makes no items of its own, such as empty elements."""
    history: Any = None
    """Any `Rows` that the scorer carries from one step to the next, such as an LSTM's state."""
    longest: int = 0
    """No sentence is longer than this. It gives a history its size without reading a tensor."""

    def brief(self, rows: Tensor | slice) -> "Memory":
        """The given rows without their history, which is all that scoring a summary needs."""
        return Memory(self.offsets[rows], self.lengths[rows], self.tables, self.only_words)

    def locate(self, items: Tensor) -> Tensor:
        """The row in a table of words for items [B, K]. An item that is no word is `NONE`."""
        return self._shifted(self._words_only(items)) + 1

    def locate_slots(self, items: Tensor) -> Tensor:
        """Like `locate`, for a table in which each word has a row for each of the K slots."""
        slots = items.shape[1]
        first = constant(tuple(range(slots, 2 * slots)), items.device)
        words = items if self.only_words else self._words_only(items)
        return torch.add(first, self._shifted(words), alpha=slots)

    def _words_only(self, items: Tensor) -> Tensor:
        return items.masked_fill(items > self.lengths[:, None], NONE)

    def _shifted(self, words: Tensor) -> Tensor:
        return torch.addcmul(words, words.clamp(0, 1), self.offsets.unsqueeze(1))


class Scorer(nn.Module, ABC):
    """Scores actions from a `View` of the state, with no knowledge of any particular system.

    A scorer makes a *summary* of each state, which is a hidden vector or a row of feature values.
    From the summary it scores the moves, and then the labels of the chosen move.

    A search calls `step` for one state after another, without gradients. Training calls `whole`
    for all the states of a recorded trace at once. The two must give the same summaries.
    Options are keyword-only arguments of the constructor.
    """

    reads_vectors = False
    """Whether the scorer reads only the encoder's vectors of the words, and no `columns`."""
    reads_stacks = False
    """Whether it needs `View.stack` and `View.buffer`."""
    fixed_summaries = False
    """Whether its summaries depend on no weights, and so stay true after an update."""
    step_tokens = 60_000
    """In parsing, sentences with about this many words in all are searched together."""
    learns_by_gradient = True
    """If this is false, the scorer is trained by one call of `fit` instead."""
    columns: Collection[str] = ()
    """The columns of a sentence that it reads itself, beside the encoder's vectors."""
    narrow_tables: Collection[str] = ()
    """The tables that it can read in half precision. The others are made float32."""
    goes_word_by_word = False
    """Whether it sees only the words in a `View`, and can be given them by `add_word`. A subclass
    that computes its tables or its summaries in another way has to say so again."""
    allowed: Tensor

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if {"tables", "step", "whole"} & vars(cls).keys() and "goes_word_by_word" not in vars(cls):
            cls.goes_word_by_word = False

    def __init__(self, system: System[Any], size: int) -> None:
        super().__init__()
        check_declarations(system)
        self.system = system
        self.label_sizes = [len(values) for values in system.inventory.labels.values()]
        masks = []
        for field, labels in zip(system.fields, self.label_sizes, strict=True):
            contexts = system.inventory.allowed[field]
            mask = torch.full((len(contexts), labels), -torch.inf)
            for context, numbers in enumerate(contexts):
                # A context without labels belongs to a kind that does not take this field.
                mask[context, numbers or [0]] = 0
            masks.append(mask)
        self.register_buffer("allowed", torch.cat(masks, 1), persistent=False)
        self.gate: NewLabelMask | None = None
        """A mask over the labels that were added to a trained model, until they are learnt."""

    @abstractmethod
    def tables(self, vectors: Tensor, sentences: Sequence[Sentence]) -> dict[str, Tensor]:
        """Whatever can be computed before the first step, from vectors [words, size]."""

    @abstractmethod
    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        """Incremental decoding: each row's summary after `previous`. Updates `memory.history`."""

    @abstractmethod
    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        """Teacher forcing: the summary before each step. `memory` has a row for each derivation."""

    @abstractmethod
    def raw_moves(self, memory: Memory, summary: Tensor, view: View) -> Tensor:
        """The logits of all moves, before the illegal ones are masked, [B, M]."""

    @abstractmethod
    def raw_labels(self, memory: Memory, summary: Tensor, action: Action) -> Tensor:
        """The logits of the labels of all fields, before any is masked, [B, labels]."""

    @classmethod
    def complete(cls, system: System[Any], spec: dict[str, Any]) -> dict[str, Any]:
        """The scorer's options as they are saved, with any file that they name read into them."""
        return spec

    def initial_history(self, memory: Memory, view: View) -> Rows | None:
        """The first value of `memory.history`. A scorer with a history needs this to be compiled.

        `view` shows the initial state, and no later view is wider. Compiled code gives this
        history to the first `step`, with `IDLE` as the previous action. No step may change the
        shapes of the history's tensors.
        """
        return None

    def adapted(self, system: System[Any], spec: dict[str, Any]) -> dict[str, Any]:
        """The options to build the scorer again with, when fine-tuning has added labels."""
        return spec

    def word_layers(self) -> list[nn.Linear]:
        """The layers that only `tables` uses, on [words, size]. They may run in fewer bits."""
        return []

    def label_names(self) -> list[tuple[str, str]]:
        """The field and the label of each column of `raw_labels`."""
        return [
            (f, label) for f, labels in self.system.inventory.labels.items() for label in labels
        ]

    def fit(self, memory: Memory, trace: Trace) -> None:
        """Learn from all gold derivations at once."""

    def use_sparse_gradients(self, wanted: bool) -> None:
        """Switch large tables to sparse gradients, which list only the rows that were used."""

    def normalize(self, logits: Tensor) -> Tensor:
        """What each choice adds to a derivation's score."""
        return logits.log_softmax(1)

    def potential(self, summary: Tensor) -> Tensor:
        """[B] the value of each state, which is added to the score of each of its moves.

        Log-probabilities cannot express that a state is bad whichever move comes next. Training
        for a beam learns to express that through this value. After local training it is zero.
        """
        return torch.zeros(len(summary), device=summary.device)

    def start(self, vectors: Tensor, sentences: Sequence[Sentence]) -> Memory:
        """The memory at the start of a search, with a row for each sentence."""
        sizes = lengths_of(sentences)
        starts = list(accumulate(sizes[:-1], initial=0))
        offsets, lengths = to_device([starts, sizes], vectors.device).unbind()
        tables = self.tables(vectors, sentences)
        for name, table in tables.items():
            is_narrow = table.dtype is not torch.float32 and table.is_floating_point()
            if is_narrow and (table.requires_grad or name not in self.narrow_tables):
                tables[name] = table.float()
        longest = max(sizes)
        only_words = self.system.max_item(longest) == longest
        return Memory(offsets, lengths, tables, only_words, longest=longest)

    def add_word(self, memory: Memory, word: int, vector: Tensor, alone: Sentence) -> None:
        """Put a word into the memory of one sentence, in place of the blank that it started with.

        `vector` is [1, size], and `alone` has just that word. Each table must have equally many
        rows for `NONE`, for `ROOT` and for each word.
        """
        for name, rows in self.tables(vector, [alone]).items():
            own = rows.chunk(3)[-1]
            memory.tables[name].split(len(own))[word + 1].copy_(own)

    def move_logits(self, memory: Memory, summary: Tensor, view: View) -> Tensor:
        """The logits of the moves, [B, M], with minus infinity for the illegal ones."""
        logits = _finite(self.raw_moves(memory, summary, view))
        return torch.where(view.legal, logits, constant(-torch.inf, logits.device))

    def label_logits(self, memory: Memory, summary: Tensor, action: Action) -> Sequence[Tensor]:
        """Logits [B, labels] for each field, with minus infinity for labels not allowed here."""
        logits = _finite(self.raw_labels(memory, summary, action))
        allowed = self.allowed + self.gate() if self.gate else self.allowed
        logits = allowed.index_select(0, action.context).add_(logits)
        return logits.split_with_sizes(self.label_sizes, 1)

    def move_scores(self, memory: Memory, summary: Tensor, view: View) -> Tensor:
        """[B, M] what each move adds to a derivation's score. `IDLE` adds nothing."""
        scores = self.normalize(self.move_logits(memory, summary, view))
        scores = scores + _finite(self.potential(summary))[:, None]
        return torch.where(view.legal & view.legal[:, IDLE, None], 0, scores)

    def label_scores(
        self, memory: Memory, summary: Tensor, action: Action, labels: Tensor, local: bool = False
    ) -> Tensor:
        """[B] the score of labels [B, F], leaving out those that are `NONE`.

        With `local` it is their log-probability, however the scorer normalizes.
        """
        rows = rows_to_compute((labels != NONE).any(1))
        summary = summary.index_select(0, rows)
        logits = self.label_logits(memory.brief(rows), summary, action.select(rows))
        scores = torch.zeros(len(rows), device=rows.device)
        for field, chosen in zip(logits, labels[rows].unbind(1), strict=True):
            normalized = field.log_softmax(1) if local else self.normalize(field)
            score = normalized.gather(1, chosen.clamp(min=0)[:, None])[:, 0]
            # A label that the model may not choose here is one that it cannot be taught.
            scores = scores + torch.where((chosen == NONE) | score.isinf(), 0, score)
        return scores.new_zeros(len(labels)).index_add(0, rows, scores)

    def best_labels(self, memory: Memory, summary: Tensor, action: Action) -> Tensor:
        """The highest-scoring label in each field that the action takes, [B, F]."""
        takes = self.system.takes(action.kind)
        rows, reads = None, may_read(summary)
        if reads and not takes.any():
            return action.labels.new_full(takes.shape, NONE)
        # Leaving out the rows that take no label would make a GPU wait, and pays only for many.
        if reads and summary.shape[0] >= _FEWEST_TO_FILTER:
            rows = takes.any(1).nonzero()[:, 0]
            memory, summary = memory.brief(rows), summary.index_select(0, rows)
            action = action.select(rows)
        best = torch.stack(list(map(best_column, self.label_logits(memory, summary, action))), 1)
        if rows is not None:
            best = best.new_empty(takes.shape).index_copy_(0, rows, best)
        return torch.where(takes, best, constant(NONE, best.device))


def _finite(scores: Tensor) -> Tensor:
    """Even a model whose weights have overflowed must pick a legal action."""
    return scores if scores.requires_grad else scores.nan_to_num(0, 1e9, -1e9)


SCORERS: Registry[Scorer] = Registry("scorer")
"""The scorers by name. Add yours with `@SCORERS.register("name")`."""
