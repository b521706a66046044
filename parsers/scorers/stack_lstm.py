"""Stack LSTMs over the stack, the buffer and the actions (Dyer et al. 2015), beside the window.

An item's vector is composed anew each time an action adds to it, unless `compose` is off. The stack
is summarized by an LSTM from its bottom to its top, and the buffer likewise from its end to its
front. Whatever an action changes, at any depth, is pushed again on top of what it left alone.

Vectors and LSTM cells are never overwritten: rows hold indices into shared pools. So a beam is
reordered by copying integers, and a whole trace is a graph that is computed level by level
rather than step by step. How much a step pushes depends on the data: see `for_marked_rows`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from parsers.runtime.options import require
from parsers.runtime.row_loops import for_marked_rows
from parsers.scorers.base import SCORERS, Memory
from parsers.scorers.composition import ComposedTrace, Composition, Items
from parsers.scorers.embeddings import ActionEmbedding
from parsers.scorers.mlp import WindowScorer
from parsers.scorers.pool import Pool
from systems.base import ALL_ITEMS, Action, System, View
from systems.tensors import NONE, Rows, pick, widen
from systems.unroll import Trace
from treebanks.sentence import Sentence


@dataclass
class Pushed(Rows):
    """One stack LSTM's state."""

    inputs: Tensor
    """[B, depth + 1] the vector that was pushed at each position, or `NONE`."""
    cells: Tensor
    """[B, depth + 2] the cell after 0, 1, 2, ... pushes. What lies above the top is stale."""

    @classmethod
    def empty(cls, like: Tensor) -> "Pushed":
        """With room for items [B, depth], and for a needless push on top of them."""
        rows, depth = like.shape
        inputs = torch.full((rows, depth + 1), NONE, device=like.device)
        return cls(inputs, inputs.new_zeros(rows, depth + 2))


class StackLSTM(nn.Module):
    """A cell is a hidden state and a memory side by side. That of an empty stack is zero."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size
        self.cell = nn.LSTMCell(size, size)

    def _push(self, vectors: Tensor, below: Tensor) -> Tensor:
        return torch.cat(self.cell(vectors, below.chunk(2, 1)), 1)

    def step(
        self, pushed: Pushed, inputs: Tensor, vectors: Pool, cells: Pool, at_most: int | None
    ) -> Tensor:
        """Bring `pushed` up to date with `inputs` [B, depth]. Returns the top's hidden state.

        That takes no row more than `at_most` pushes.
        """
        depth = inputs.shape[1]
        width = max(depth + 1, pushed.inputs.shape[1])
        sizes = (inputs != NONE).sum(1)
        unchanged = (inputs == widen(pushed.inputs, width)[:, :depth]).cumprod(1).sum(1)
        pushed.inputs, pushed.cells = widen(inputs, width), widen(pushed.cells, width + 1)
        done = torch.minimum(unchanged, sizes)

        def push(rows: Tensor) -> Tensor:
            """A row that is up to date gets a cell above its top, where nothing reads it."""
            position, size = done[rows], sizes[rows]
            vector = vectors.read(pushed.inputs[rows, position].clamp_(min=0))
            new = self._push(vector, cells.read(pushed.cells[rows, position]))
            above = position + 1
            pushed.cells[rows, above] = cells.add(new)
            done[rows] = torch.minimum(above, size)
            return above < size

        for_marked_rows(done < sizes, push, at_most and min(at_most, depth))
        return cells.read(pick(pushed.cells, sizes))[:, : self.size]

    def whole(self, inputs: Tensor, first: Tensor, vectors: Tensor) -> Tensor:
        """Like `step`, for a whole trace [steps, depth]. `first` marks each derivation's start."""
        present = inputs != NONE
        changed = ((inputs != inputs.roll(1, 0)) | first[:, None]).cumsum(1) > 0
        pushes = changed & present
        # Cells are numbered within their depth. A position keeps its cell until the next push.
        number = pushes.cumsum(0) - 1
        depth, step = pushes.T.nonzero().unbind(1)
        counts = pushes.sum(0)
        per_depth = [size for size in counts.tolist() if size]
        pushed_vectors = vectors.index_select(0, inputs[step, depth]).split(per_depth)
        parents = torch.where(depth > 0, number[step, depth - 1], 0).split(per_depth)
        levels = [vectors.new_zeros(1, 2 * self.size)]
        for vector, parent in zip(pushed_vectors, parents, strict=True):
            levels.append(self._push(vector, levels[-1].index_select(0, parent)))
        top = present.sum(1) - 1
        cell = 1 + (counts.cumsum(0) - counts)[top] + pick(number, top)
        return torch.cat(levels)[:, : self.size].index_select(0, cell * (top != NONE))


@dataclass
class History(Rows):
    items: Items
    stack: Pushed
    buffer: Pushed
    actions: Tensor
    """[B, 2 * size] the cell of the action LSTM."""
    cells: Pool


@SCORERS.register("stack_lstm")
class StackLSTMScorer(WindowScorer):
    reads_stacks = True
    goes_word_by_word = True
    step_tokens = 10_000

    def __init__(
        self,
        system: System[Any],
        size: int,
        *,
        hidden: int,
        label_hidden: int,
        dropout: float,
        state: int,
        compose: bool,
    ) -> None:
        super().__init__(system, size, hidden=hidden, label_hidden=label_hidden, dropout=dropout)
        require(state, "scorer.state", state, "1 or more")
        self.item = nn.Linear(size, state)
        self.action = ActionEmbedding(self, state)
        self.composition = Composition(state) if compose else None
        self.stack, self.buffer = StackLSTM(state), StackLSTM(state)
        self.actions = nn.LSTM(state, state)
        self.merge = nn.Linear(3 * state, hidden, bias=False)

    def tables(self, vectors: Tensor, sentences: Sequence[Sentence]) -> dict[str, Tensor]:
        tables = super().tables(vectors, sentences)
        return tables | {"items": self.item(tables["words"]).tanh()}

    def add_word(self, memory: Memory, word: int, vector: Tensor, alone: Sentence) -> None:
        super().add_word(memory, word, vector, alone)
        if memory.history:  # Its pool began as a copy of the table.
            memory.history.items.vectors.rows[word + 1] = memory.tables["items"][word + 1]

    def _summary(self, window: Tensor, *tops: Tensor) -> Tensor:
        return self.activate(window + self.merge(self.dropout(torch.cat(tops, 1))))

    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        action = self.action.previous(memory, previous)
        if previous is None:
            memory.history = self.initial_history(memory, view)
        history: History = memory.history
        if previous is not None and self.composition:
            self.composition.step(history.items, previous, action)
        # The first step pushes all that the stack and the buffer start with.
        bounds = (ALL_ITEMS, ALL_ITEMS) if previous is None else self.system.max_pushes
        tops = []
        for lstm, pushed, items, bound in (
            (self.stack, history.stack, view.stack.long(), bounds[0]),
            (self.buffer, history.buffer, view.buffer.long(), bounds[1]),
        ):
            inputs = torch.where(items == NONE, NONE, history.items.version_of(items))
            tops.append(lstm.step(pushed, inputs, history.items.vectors, history.cells, bound))
        cell = torch.lstm_cell(action, history.actions.chunk(2, 1), *self.actions.all_weights[0])
        history.actions = torch.cat(cell, 1)
        return self._summary(self.window(memory, view), *tops, cell[0])

    def initial_history(self, memory: Memory, view: View) -> History:
        items = Items.of_words(memory, self.system.max_item(memory.longest))
        empty = items.vectors.rows.new_zeros(1, 2 * self.stack.size)
        stack, buffer = Pushed.empty(view.stack), Pushed.empty(view.buffer)
        return History(items, stack, buffer, empty.repeat(len(memory.lengths), 1), Pool(empty))

    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        view, owners, times = trace.steps.view, trace.owners(), trace.times()
        each_step, vectors = memory.select(owners), memory.tables["items"]
        stacks = view.stack.long(), view.buffer.long()
        if self.composition:
            composed = ComposedTrace(self.composition, self.action, each_step, trace)
            vectors, rows = composed.vectors, list(map(composed.row_of, stacks))
        else:
            rows = list(map(each_step.locate, stacks))
        tops = [
            lstm.whole(torch.where(items == NONE, NONE, row), times == 0, vectors)
            for lstm, items, row in zip((self.stack, self.buffer), stacks, rows, strict=True)
        ]
        cells = times * len(trace.lengths) + owners
        grid = vectors.new_zeros(int(trace.lengths.max()), len(trace.lengths), self.stack.size)
        filled = grid.flatten(0, 1).index_copy(0, cells, self.action.before_each_step(trace))
        actions = self.actions(filled.view_as(grid))[0].flatten(0, 1).index_select(0, cells)
        return self._summary(self.window(each_step, view), *tops, actions)
