"""A stack-transformer (Fernandez Astudillo et al. 2020): a decoder over the action history.

The input at each step is the last action and the window. Each layer attends to the earlier steps,
and then to the words. There, `free_heads` see every word; half of the other heads see only the
stack, and half only the buffer. Positions are relative (steps ago, depth from the top), so no
length is too long. Training decodes a whole trace in parallel; parsing decodes one step at a time
with a key-value cache.
"""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding, scaled_dot_product_attention

from parsers.runtime.dropout import Dropout
from parsers.runtime.options import require
from parsers.scorers.base import SCORERS, Memory
from parsers.scorers.embeddings import ActionEmbedding
from parsers.scorers.mlp import WindowScorer
from systems.base import Action, System, View
from systems.tensors import BUCKETS, NONE, Rows, bucket, columns, constant
from systems.unroll import Trace

_FIRST_CACHE = 16
_HIDDEN = BUCKETS
"""In place of a distance's bucket: what a head may not attend to."""


class Attention(nn.Module):
    """Multi-head attention with a learnt bias for each bucket of distance."""

    def __init__(self, width: int, source: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.query = nn.Linear(width, width)
        self.key_value = nn.Linear(source, 2 * width)
        self.output = nn.Linear(width, width)
        self.bias = nn.Parameter(-torch.arange(BUCKETS).float().repeat(heads, 1) / 2)

    def remember(self, source: Tensor) -> Tensor:
        """[B, S, source] to keys and values [B, 2, heads, S, width / heads]."""
        return self.key_value(source).unflatten(2, (2, self.heads, -1)).permute(0, 2, 3, 1, 4)

    def forward(self, inputs: Tensor, remembered: Tensor, buckets: Tensor) -> Tensor:
        """`buckets` [B or 1, heads or 1, T, S] has the distances."""
        queries = self.query(inputs).unflatten(2, (self.heads, -1)).transpose(1, 2)
        keys, values = remembered.unbind(1)
        table = nn.functional.pad(self.bias, (0, 1), value=-torch.inf)
        index = buckets.expand(-1, self.heads, -1, -1)
        bias = table.expand(len(index), -1, -1).gather(2, index.flatten(2)).view(index.shape)
        attended = scaled_dot_product_attention(queries, keys, values, bias)
        return self.output(attended.transpose(1, 2).flatten(2))


class Layer(nn.Module):
    def __init__(self, width: int, size: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.steps = Attention(width, width, heads)
        self.words = Attention(width, size, heads)
        self.feed = nn.Sequential(
            nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width)
        )
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(3))
        self.dropout = Dropout(dropout)

    def forward(
        self, inputs: Tensor, words: Tensor, depths: Tensor, cache: Tensor | None, time: int
    ) -> Tensor:
        """Decode steps [B, T, width] that start at `time`. Earlier ones are in the cache."""
        normal = self.norms[0](inputs)
        steps = self.steps.remember(normal)
        end = time + inputs.shape[1]
        if cache is not None:
            cache[:, :, :, time:end] = steps
            steps = cache[:, :, :, :end]
        positions = torch.arange(end, device=inputs.device)
        ago = positions[time:, None] - positions
        ages = torch.where(ago < 0, _HIDDEN, bucket(ago))[None, None]
        inputs = inputs + self.dropout(self.steps(normal, steps, ages))
        inputs = inputs + self.dropout(self.words(self.norms[1](inputs), words, depths))
        return inputs + self.dropout(self.feed(self.norms[2](inputs)))


@dataclass
class History(Rows):
    words: Tensor
    """[B, layers, 2, heads, n + 2, width / heads] keys and values of NONE, ROOT and the words."""
    steps: Tensor
    """[B, layers, 2, heads, capacity, width / heads] keys and values of the steps so far."""
    time: int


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
        free_heads: int = 0,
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
        self.layers: Any = nn.ModuleList(Layer(width, size, heads, dropout) for _ in range(layers))
        self.leave = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, hidden, bias=False))

    def _remember_words(self, memory: Memory) -> list[Tensor]:
        items = torch.arange(NONE, int(memory.lengths.max()) + 1, device=memory.lengths.device)
        rows = memory.locate(items.expand(len(memory.lengths), -1))
        words = embedding(rows, memory.tables["words"]).float()
        return [layer.words.remember(words).contiguous() for layer in self.layers]

    def _depths(self, memory: Memory, view: View, width: int) -> Tensor:
        """[B, heads, width] the bucket of each word's depth in what the head sees."""
        depths = view.words.new_full((len(view.words), 3, width), _HIDDEN)
        for group, items in enumerate((view.stack.long(), view.buffer.long())):
            depth = (items != NONE).sum(1, keepdim=True) - columns(items)
            column = (items + 1) * (items <= memory.lengths[:, None])
            depths[:, group].scatter_(1, column, bucket(depth))
        if 2 in self.sights:
            # To a free head, a word is as deep as it is far from the first word in focus.
            words = columns(depths[:, 2]) - 1
            distances = bucket((words - view.words[:, :1]).abs())
            depths[:, 2] = torch.where(words <= memory.lengths[:, None], distances, _HIDDEN)
        depths[:, :, 0] = 0  # NONE is always in sight, so an empty stack leaves something to see.
        return depths.index_select(1, constant(self.sights, depths.device))

    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        if previous is None:
            words = torch.stack(self._remember_words(memory), 1)
            steps = words.new_zeros(*words.shape[:4], _FIRST_CACHE, words.shape[5])
            memory.history = History(words, steps, time=0)
        history: History = memory.history
        if history.time == history.steps.shape[4]:
            history.steps = torch.cat([history.steps, torch.zeros_like(history.steps)], 4)
        window = self.window(memory, view)
        inputs = (self.enter(window.relu()) + self.action.previous(memory, previous))[:, None]
        depths = self._depths(memory, view, history.words.shape[4])[:, :, None]
        for n, layer in enumerate(self.layers):
            inputs = layer(inputs, history.words[:, n], depths, history.steps[:, n], history.time)
        history.time += 1
        return self.activate(window + self.leave(inputs[:, 0]))

    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        owners, longest = trace.owners(), int(trace.lengths.max())
        each_step = memory.select(owners)
        window = self.window(each_step, trace.steps.view)
        inputs = self.enter(self.dropout(window.relu())) + self.action.before_each_step(trace)
        words = self._remember_words(memory)
        depths = self._depths(each_step, trace.steps.view, words[0].shape[3])
        # Padding repeats some real step. It comes after the real steps, so they never see it.
        grid = trace.starts()[:, None] + torch.arange(longest, device=owners.device)
        grid = grid.clamp(max=len(owners) - 1)
        inputs, depths = embedding(grid, inputs), depths[grid].transpose(1, 2)
        for layer, remembered in zip(self.layers, words, strict=True):
            inputs = layer(inputs, remembered, depths, None, 0)
        outputs = inputs.flatten(0, 1).index_select(0, owners * longest + trace.times())
        return self.activate(window + self.leave(outputs))
