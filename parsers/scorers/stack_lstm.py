"""Stack LSTMs over the stack, the buffer and the actions (Dyer et al. 2015), beside the window.

An item's vector is composed anew each time an action adds to it, unless `compose` is off. The stack
is summarized by an LSTM from its bottom to its top, and the buffer likewise from its end to its
front. Whatever an action changes, at any depth, is pushed again on top of what it left alone.

Vectors and LSTM cells are never overwritten: rows hold indices into shared pools. So a beam is
reordered by copying integers, and a whole trace is a graph that is computed level by level
rather than step by step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from parsers.runtime.options import require
from parsers.scorers.base import SCORERS, Memory
from parsers.scorers.embeddings import ActionEmbedding
from parsers.scorers.mlp import WindowScorer
from systems.base import Action, System, View
from systems.tensors import NONE, Rows, pick, widen
from systems.unroll import Trace
from treebanks.sentence import Sentence


class Pool:
    """A preallocated table that is only added to, and doubles when it is full."""

    def __init__(self, rows: Tensor) -> None:
        # A copy: the backward pass needs the original, and refuses one that has been written to.
        self.rows, self.used = rows.clone(), len(rows)

    def add(self, rows: Tensor) -> Tensor:
        """Returns where the rows were put."""
        start, self.used = self.used, self.used + len(rows)
        if self.used > len(self.rows):
            grown = self.rows.new_empty(2 * self.used, self.rows.shape[1])
            grown[:start] = self.rows[:start]
            self.rows = grown
        self.rows[start : self.used] = rows
        return torch.arange(start, self.used, device=rows.device)


@dataclass
class Pushed(Rows):
    """One stack LSTM's state."""

    inputs: Tensor
    """[B, depth] the vector that was pushed at each position, or `NONE`."""
    cells: Tensor
    """[B, depth + 1] the cell after 0, 1, 2, ... pushes."""


class StackLSTM(nn.Module):
    """A cell is a hidden state and a memory side by side. That of an empty stack is zero."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size
        self.cell = nn.LSTMCell(size, size)

    def _push(self, vectors: Tensor, below: Tensor) -> Tensor:
        return torch.cat(self.cell(vectors, below.chunk(2, 1)), 1)

    def step(self, pushed: Pushed, inputs: Tensor, vectors: Tensor, cells: Pool) -> Tensor:
        """Bring `pushed` up to date with `inputs` [B, depth]. Returns the top's hidden state."""
        width = max(inputs.shape[1], pushed.inputs.shape[1])
        inputs, before = widen(inputs, width), widen(pushed.inputs, width)
        pushed.inputs, pushed.cells = inputs, widen(pushed.cells, width + 1)
        sizes = (inputs != NONE).sum(1)
        unchanged = (inputs == before).cumprod(1).sum(1)
        rows = (unchanged < sizes).nonzero()[:, 0]
        position = unchanged[rows]
        while len(rows):
            below = cells.rows[pushed.cells[rows, position]]
            new = self._push(vectors[inputs[rows, position]], below)
            pushed.cells[rows, position + 1] = cells.add(new)
            more = (position + 1 < sizes[rows]).nonzero()[:, 0]
            rows, position = rows[more], position[more] + 1
        return cells.rows[pick(pushed.cells, sizes), : self.size]

    def whole(self, inputs: Tensor, first: Tensor, vectors: Tensor) -> Tensor:
        """The same for `inputs` [steps, depth], where `first` marks each derivation's start."""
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
    versions: Tensor
    """[B, items] the current vector of each item."""
    stack: Pushed
    buffer: Pushed
    actions: Tensor
    """[B, 2 * size] the cell of the action LSTM."""
    vectors: Pool
    cells: Pool


@SCORERS.register("stack_lstm")
class StackLSTMScorer(WindowScorer):
    reads_stacks = True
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
        compose: bool = True,
    ) -> None:
        super().__init__(system, size, hidden=hidden, label_hidden=label_hidden, dropout=dropout)
        require(state, "scorer.state", state, "1 or more")
        self.item = nn.Linear(size, state)
        self.action = ActionEmbedding(self, state)
        self.composes = compose
        if compose:
            self.composition = nn.Linear(3 * state, 2 * state)
        self.stack, self.buffer = StackLSTM(state), StackLSTM(state)
        self.actions = nn.LSTM(state, state)
        self.merge = nn.Linear(3 * state, hidden, bias=False)

    def tables(self, vectors: Tensor, sentences: Sequence[Sentence]) -> dict[str, Tensor]:
        tables = super().tables(vectors, sentences)
        return tables | {"items": self.item(tables["words"]).tanh()}

    def compose(self, head: Tensor, dependent: Tensor, action: Tensor) -> Tensor:
        """The head's new vector. A gate lets it keep its own through many dependents."""
        gate, update = self.composition(torch.cat([head, dependent, action], 1)).chunk(2, 1)
        return torch.lerp(head, update.tanh(), gate.sigmoid())

    def _summary(self, window: Tensor, *tops: Tensor) -> Tensor:
        return self.activate(window + self.merge(self.dropout(torch.cat(tops, 1))))

    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        action = self.action.previous(memory, previous)
        if previous is None:
            memory.history = self._empty_history(memory)
        history: History = memory.history
        if previous is not None and self.composes:
            rows = (previous.head != NONE).nonzero()[:, 0]
            head = history.vectors.rows[history.versions[rows, previous.head[rows]]]
            dependent = history.vectors.rows[history.versions[rows, previous.dependent[rows]]]
            composed = history.vectors.add(self.compose(head, dependent, action[rows]))
            history.versions[rows, previous.head[rows]] = composed
        tops = []
        for lstm, pushed, items in (
            (self.stack, history.stack, view.stack.long()),
            (self.buffer, history.buffer, view.buffer.long()),
        ):
            inputs = torch.where(items == NONE, NONE, pick(history.versions, items))
            tops.append(lstm.step(pushed, inputs, history.vectors.rows, history.cells))
        cell = torch.lstm_cell(action, history.actions.chunk(2, 1), *self.actions.all_weights[0])
        history.actions = torch.cat(cell, 1)
        return self._summary(self.window(memory, view), *tops, cell[0])

    def _empty_history(self, memory: Memory) -> History:
        rows, vectors = len(memory.lengths), memory.tables["items"]
        last = self.system.max_item(int(memory.lengths.max()))
        items = torch.arange(last + 2, device=vectors.device).expand(rows, -1)
        stack, buffer = (Pushed(items[:, :0], items.new_zeros(rows, 1)) for _ in range(2))
        empty = vectors.new_zeros(1, 2 * self.stack.size)
        return History(
            memory.locate(items), stack, buffer, empty.repeat(rows, 1), Pool(vectors), Pool(empty)
        )

    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        view, action = trace.steps.view, trace.steps.action
        owners, times = trace.owners(), trace.times()
        each_step, vectors = memory.select(owners), memory.tables["items"]
        stacks = view.stack.long(), view.buffer.long()
        if self.composes:
            versions = _Versions(each_step, trace)
            pairs = versions.at(torch.stack([action.head, action.dependent], 1))[versions.steps]
            embedded = self.action(action.select(versions.steps))
            vectors, place = self._compose_all(vectors, pairs, embedded)
            rows = [place[versions.at(items)] for items in stacks]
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

    def _compose_all(
        self, vectors: Tensor, pairs: Tensor, actions: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Add a vector for each pair [compositions, 2] of versions, the shallowest trees first.

        Returns all vectors, and the row of each version among them.
        """
        words = len(vectors)
        level = pairs.new_zeros(words + len(pairs))
        while not torch.equal(deeper := level[pairs].amax(1) + 1, level[words:]):
            level[words:] = deeper
        order = level.argsort(stable=True)
        place, order = order.argsort(), order[words:] - words
        sizes = torch.bincount(level)[1:].tolist() or [0]
        by_level = place[pairs[order]].split(sizes), actions.index_select(0, order).split(sizes)
        for pair, action in zip(*by_level, strict=True):
            head, dependent = vectors.index_select(0, pair.T.flatten()).tensor_split(2)
            vectors = torch.cat([vectors, self.compose(head, dependent, action)])
        return vectors, place


class _Versions:
    """Which vector an item has at each step of a trace.

    Versions are numbered: first the rows of the table of words, then one for each of `steps`.
    """

    def __init__(self, memory: Memory, trace: Trace) -> None:
        self.memory = memory
        head = trace.steps.action.head
        self._total = len(head)
        self._now = torch.arange(self._total, device=head.device)[:, None]
        self._start = self._now - trace.times()[:, None]
        # Sorted by item and then by time, an item's latest composition is one binary search away.
        keys = (head * self._total + self._now[:, 0])[head != NONE].sort().values
        self.steps = keys % self._total
        self._keys = torch.cat([keys.new_full((1,), -2 * self._total), keys])

    def at(self, items: Tensor) -> Tensor:
        """The version of items [steps, K] before each step's action."""
        latest = torch.searchsorted(self._keys, items * self._total + self._now) - 1
        composed = self._keys[latest] >= items * self._total + self._start
        words = len(self.memory.tables["items"])
        return torch.where(composed, words + latest - 1, self.memory.locate(items))
