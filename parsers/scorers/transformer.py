"""A stack-transformer (Fernandez Astudillo et al. 2020): a decoder over the action history.

The input at each step is the last action and the window. Each layer attends to the earlier steps,
and then to the words. There, `free_heads` see every word; half of the other heads see only the
stack, and half only the buffer. Positions are relative (steps ago, depth from the top), so no
length is too long. Training decodes a whole trace in parallel; parsing decodes one step at a time
with a key-value cache.

With `compose`, what a head sees of a word is the subtree that the word has gathered so far. As in a
Transformer Grammar (Sartran et al. 2022), a composed vector takes the place of those that it was
made from, which are masked from then on. The composition is the stack-LSTM's, and not attention.
The window also gets the vectors of the topmost items.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding

from parsers.runtime.options import require
from parsers.scorers.attention import HIDDEN, Layer, ages_of
from parsers.scorers.base import SCORERS, Memory
from parsers.scorers.composition import ComposedTrace, Composition, Items
from parsers.scorers.embeddings import ActionEmbedding
from parsers.scorers.mlp import WindowScorer
from parsers.scorers.pool import Cache
from systems.base import Action, System, View
from systems.tensors import NONE, Rows, bucket, columns, constant, count, pick
from systems.unroll import Trace
from treebanks.sentence import Sentence

_FIRST_CACHE = 16
_TOPMOST = 3, 1
"""How many items of the stack, and of the buffer, add their composed vectors to the window."""
Lookup = Callable[[Tensor], Tensor]
"""From items [B, K] to a number for each."""


@dataclass
class History(Rows):
    words: Tensor
    """[B, layers, 2, heads, items, width / heads] keys and values of NONE, ROOT and each item."""
    steps: Cache
    """[B, layers, 2, heads, room, width / heads] keys and values of the steps so far."""
    items: Items | None
    """The items' composed vectors. It is None without `compose`."""


@SCORERS.register("transformer")
class TransformerScorer(WindowScorer):
    reads_stacks = True
    step_tokens = 4_000

    def __init__(
        self,
        system: System[Any],
        size: int,
        *,
        hidden: int,
        label_hidden: int,
        dropout: float,
        width: int,
        layers: int,
        heads: int,
        free_heads: int,
        compose: bool,
    ) -> None:
        super().__init__(system, size, hidden=hidden, label_hidden=label_hidden, dropout=dropout)
        require(heads and width % heads == 0, "scorer.heads", heads, "a divisor of scorer.width")
        masked = heads - free_heads
        require(
            masked >= 0 and masked % 2 == 0,
            "scorer.heads",
            heads,
            "scorer.free_heads plus an even number",
        )
        self.sights = (0,) * (masked // 2) + (1,) * (masked // 2) + (2,) * free_heads
        """What each head sees: the stack, the buffer, or all words."""
        require(layers, "scorer.layers", layers, "1 or more")
        self.action = ActionEmbedding(self, width)
        self.enter = nn.Linear(hidden, width)
        source = width if compose else size
        self.layers: Any = nn.ModuleList(
            Layer(width, source, heads, dropout) for _ in range(layers)
        )
        self.leave = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, hidden, bias=False))
        self.composition = Composition(width) if compose else None
        if compose:
            self.item = nn.Linear(size, width)
            self.topmost = nn.Linear(sum(_TOPMOST) * width, hidden, bias=False)

    def tables(self, vectors: Tensor, sentences: Sequence[Sentence]) -> dict[str, Tensor]:
        tables = super().tables(vectors, sentences)
        return tables | ({"items": self.item(tables["words"]).tanh()} if self.composition else {})

    def _remember(self, rows: Tensor, vectors: Tensor) -> list[Tensor]:
        """Each layer's keys and values for the rows [B, S] of a table."""
        sources = embedding(rows, vectors).float()
        return [layer.words.remember(sources).contiguous() for layer in self.layers]

    def _subtrees(self, view: View, version: Lookup, vectors: Tensor) -> Tensor:
        """[B, hidden] what the topmost items add to the window."""
        items = torch.cat(list(map(_top, (view.stack, view.buffer), _TOPMOST)), 1)
        return self.topmost(self.dropout(embedding(version(items), vectors).flatten(1)))

    def _depths(self, memory: Memory, view: View, column: Lookup, width: int) -> Tensor:
        """[B, heads, width] the bucket of each key's depth in what the head sees.

        `column` gives the key that now stands for an item.
        """
        depths = view.words.new_full((len(view.words), 3, width), HIDDEN)
        for group, items in enumerate((view.stack.long(), view.buffer.long())):
            depth = (items != NONE).sum(1, keepdim=True) - columns(items)
            depths[:, group].scatter_(1, column(items), bucket(depth))
        if 2 in self.sights:
            # To a free head, a word is as deep as it is far from the first word in focus.
            words = count(memory.longest + 1, depths.device)
            distances = bucket((words - view.words[:, :1]).abs())
            words = torch.where(words <= memory.lengths[:, None], words, NONE)
            depths[:, 2].scatter_(1, column(words), distances)
        depths[:, :, 0] = 0  # NONE is always in sight, so an empty stack leaves something to see.
        return depths.index_select(1, constant(self.sights, depths.device))

    def initial_history(self, memory: Memory, view: View) -> History:
        items, last, table = None, memory.longest, "words"
        if self.composition:
            last, table = self.system.max_item(last), "items"
            items = Items.of_words(memory, last)
        words = torch.stack(self._remember(_word_rows(memory, last), memory.tables[table]), 1)
        steps = words.new_zeros(*words.shape[:4], _FIRST_CACHE, words.shape[5])
        return History(words, Cache(steps, torch.zeros_like(memory.lengths)), items)

    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        if previous is None:
            memory.history = self.initial_history(memory, view)
        history: History = memory.history
        window, action = self.window(memory, view), self.action.previous(memory, previous)
        version: Lookup = memory.locate
        if self.composition and history.items:
            version, pool = history.items.version_of, history.items.vectors
            if previous is not None:
                self.composition.step(history.items, previous, action)
                new = torch.stack(self._remember(version(previous.head[:, None]), pool.rows), 1)
                rows = count(len(new), new.device)
                history.words[rows, :, :, :, previous.head + 1] = new[:, :, :, :, 0]
            window = window + self._subtrees(view, version, pool.rows)
        inputs = (self.enter(window.relu()) + action)[:, None]
        column, width = partial(_own_column, version), history.words.shape[4]
        depths = self._depths(memory, view, column, width)[:, :, None]
        steps, time = history.steps.advance()
        # All rows have taken equally many steps.
        ages = ages_of(time[:1], steps.shape[4])
        for n, layer in enumerate(self.layers):
            inputs = layer(inputs, ages, history.words[:, n], depths, steps[:, n], time[:1])
        return self.activate(window + self.leave(inputs[:, 0]))

    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        view, owners, longest = trace.steps.view, trace.owners(), int(trace.lengths.max())
        memory = replace(memory, longest=int(memory.lengths.max()))
        each_step, rows = memory.select(owners), _word_rows(memory, memory.longest)
        window, vectors = self.window(each_step, view), memory.tables["words"]
        column: Lookup = partial(_own_column, each_step.locate)
        if self.composition:
            composed = ComposedTrace(self.composition, self.action, each_step, trace)
            vectors, (rows, column) = composed.vectors, _with_compositions(rows, composed, trace)
            window = window + self._subtrees(view, composed.row_of, vectors)
        inputs = self.enter(self.dropout(window.relu())) + self.action.before_each_step(trace)
        depths = self._depths(each_step, view, column, rows.shape[1])
        # Padding repeats some real step. It comes after the real steps, so they never see it.
        grid = trace.starts()[:, None] + torch.arange(longest, device=owners.device)
        grid = grid.clamp(max=len(owners) - 1)
        inputs, depths = embedding(grid, inputs), depths[grid].transpose(1, 2)
        ages = ages_of(count(longest, owners.device), longest)
        for layer, remembered in zip(self.layers, self._remember(rows, vectors), strict=True):
            inputs = layer(inputs, ages, remembered, depths)
        outputs = inputs.flatten(0, 1).index_select(0, owners * longest + trace.times())
        return self.activate(window + self.leave(outputs))


def _top(items: Tensor, depth: int) -> Tensor:
    """[B, depth] the topmost items of a view's stack or buffer, and then `NONE`."""
    positions = (items != NONE).sum(1, keepdim=True) - 1 - count(depth, items.device)
    return torch.where(positions < 0, NONE, pick(items, positions.clamp(min=0))).long()


def _word_rows(memory: Memory, last: int) -> Tensor:
    """[B, last + 2] the rows in a table of words for the items from `NONE` to `last`."""
    items = count(last + 2, memory.lengths.device) + NONE
    return memory.locate(items.expand(len(memory.lengths), -1))


def _own_column(version: Lookup, items: Tensor) -> Tensor:
    """The place of items in `_word_rows`. One that has no vector of its own is `NONE`."""
    return (items + 1) * (version(items) != 0)


def _with_compositions(
    rows: Tensor, composed: ComposedTrace, trace: Trace
) -> tuple[Tensor, Lookup]:
    """All steps of a derivation attend to the same keys, so each version needs a column.

    Returns `_word_rows` with those columns added, and the column of an item at each step.
    """
    composes = (trace.steps.action.head != NONE).long()
    earlier, owners = composes.cumsum(0) - composes, trace.owners()[composed.steps]
    places = rows.shape[1] + earlier[composed.steps] - earlier[trace.starts()[owners]]
    rows = nn.functional.pad(rows, (0, int(torch.bincount(owners, minlength=1).max())))
    rows[owners, places] = composed.made
    added = rows.new_zeros(len(composed.vectors)).index_copy_(0, composed.made, places)

    def column(items: Tensor) -> Tensor:
        version = composed.row_of(items)
        return torch.where(version < composed.words, (items + 1) * (version != 0), added[version])

    return rows, column
