"""The layers of the stack-transformer. A key's position is the bucket of its distance."""

import torch
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention

from parsers.runtime.dropout import Dropout
from systems.tensors import BUCKETS, bucket, count

HIDDEN = BUCKETS
"""In place of a distance's bucket: what a head may not attend to."""


def ages_of(times: Tensor, steps: int) -> Tensor:
    """[1, 1, T, steps] how long before each of `times` [T] each step was taken, as a bucket."""
    ago = times[:, None] - count(steps, times.device)
    return torch.where(ago < 0, HIDDEN, bucket(ago))[None, None]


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
        self,
        inputs: Tensor,
        ages: Tensor,
        words: Tensor,
        depths: Tensor,
        cache: Tensor | None = None,
        times: Tensor | None = None,
    ) -> Tensor:
        """Decode steps [B, T, width]. A `cache` has earlier ones, and gets these at `times` [T]."""
        normal = self.norms[0](inputs)
        steps = self.steps.remember(normal)
        if cache is not None and times is not None:
            steps = cache.index_copy_(3, times, steps)
        inputs = inputs + self.dropout(self.steps(normal, steps, ages))
        inputs = inputs + self.dropout(self.words(self.norms[1](inputs), words, depths))
        return inputs + self.dropout(self.feed(self.norms[2](inputs)))
