"""Sums that come out the same for a sentence in any batch, to the last bit.

The last bit of a float32 sum depends on the shape of the batch, and on its padding. Rounding to
8 bits can turn that bit into a whole step, which grows from layer to layer and changes trees.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import scaled_dot_product_attention
from torch.utils._pytree import tree_map_only

_SUMS = {"linear", "matmul", "bmm", "addmm", "baddbmm", "einsum", "softmax", "conv1d"}


def call_invariantly(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call a torch function. Attention takes one sentence at a time, and other sums use float64."""
    if function is scaled_dot_product_attention:
        return _attend_without_padding(*arguments, **options)
    if getattr(function, "__name__", None) not in _SUMS:
        return function(*arguments, **options)
    arguments, options = tree_map_only(Tensor | torch.dtype, _widened, (arguments, options))
    return function(*arguments, **options).float()


def _widened(value: Any) -> Any:
    if isinstance(value, Tensor):
        return value.double() if value.is_floating_point() else value
    return torch.float64


def _attend_without_padding(
    query: Tensor,
    key: Tensor,
    value: Tensor,
    attn_mask: Tensor | None = None,
    *rest: Any,
    **options: Any,
) -> Tensor:
    """Attend row by row over [rows, heads, subwords, size], without each row's masked end."""
    rows, _, longest, _ = query.shape
    lengths, masks = [longest] * rows, None
    if attn_mask is not None:
        masks = attn_mask.expand(rows, -1, longest, longest)
        seen = masks if masks.dtype == torch.bool else masks > torch.finfo(masks.dtype).min / 2
        lengths = (seen.any(2).any(1) * torch.arange(1, longest + 1)).amax(1).tolist()
    result = torch.zeros_like(query)
    for row, length in enumerate(lengths):
        own = slice(row, row + 1), slice(None), slice(length)
        mask = None if masks is None else masks[own][..., :length]
        result[own] = scaled_dot_product_attention(
            query[own], key[own], value[own], mask, *rest, **options
        )
    return result
