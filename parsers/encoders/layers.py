"""Fine-tuning a deep pretrained model: rates by layer, frozen layers and gradient checkpointing.

Every family keeps its layers in a list, so a layer is known by the first number in a name, as in
`encoder.layer.11.output.dense.weight`.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import nn
from torch.utils.checkpoint import checkpoint

from parsers.runtime.options import require

EMBEDDINGS = -1
"""The depth of the embeddings. The lowest layer has depth 0."""
_RELATIVE_BIAS = "relative_attention_bias"


def count_layers(key: str, given: float, layers: int, most: int) -> int:
    """The number of layers that an option means. Below 1, it gives a share of all `layers`."""
    if given < 1:
        return min(round(given * layers), most)
    require(
        given in range(most + 1), key, given, f"a whole number up to {most}, or a share below 1"
    )
    return int(given)


def depths(model: nn.Module) -> dict[str, int]:
    """The layer that each parameter belongs to, by its name."""
    numbers = {name: _layer_number(name) for name, _ in model.named_parameters()}
    top = max((number for number in numbers.values() if number is not None), default=0)
    found, past_layers = {}, False
    for name, number in numbers.items():
        past_layers |= number is not None
        if number is None:
            # After the layers come a last norm or a pooler, but also relative positions.
            is_table = "embed" in name or _RELATIVE_BIAS in name
            number = top if past_layers and not is_table else EMBEDDINGS
        found[name] = number
    return found


def rates_by_layer(
    model: nn.Module, top_rate: float, decay: float
) -> list[tuple[list[nn.Parameter], float]]:
    """Each layer's rate is `decay` times that of the layer above. Embeddings are the lowest."""
    depth = depths(model)
    top = max(0, *depth.values())
    groups: dict[float, list[nn.Parameter]] = defaultdict(list)
    for name, parameter in model.named_parameters():
        groups[top_rate * decay ** (top - depth[name])].append(parameter)
    return [(parameters, rate) for rate, parameters in groups.items()]


def freeze_lowest(model: nn.Module, layers: int) -> None:
    """Freeze the embeddings and this many layers, so that no gradient has to pass through them."""
    depth = depths(model)
    for name, parameter in model.named_parameters():
        if depth[name] < layers:
            parameter.requires_grad_(False)


def checkpoint_layers(model: nn.Module) -> None:
    """Keep only each layer's input for the backward pass, which computes the layer again.

    `transformers` has a switch for this, but not for XLNet.
    """
    for name, module in model.named_modules():
        owner, _, last = name.rpartition(".")
        if last.isdecimal() and _layer_number(owner) is None:
            # Unlike a closure, this follows the module into a deep copy.
            module.forward = partial(_checkpointed, module.forward)


def _checkpointed(forward: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    if not torch.is_grad_enabled():
        return forward(*arguments, **options)
    return checkpoint(forward, *arguments, use_reentrant=False, **options)


def _layer_number(name: str) -> int | None:
    return next((int(part) for part in name.split(".") if part.isdecimal()), None)
