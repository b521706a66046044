"""Turning a mistake in a system's declarations or tensors into a message that names the method.

Training looks at the first step of each batch of gold derivations. `treeshift check` looks at
every step.
"""

from typing import Any

import torch
from torch import Tensor

from systems.base import IDLE, Action, State, System
from treebanks.errors import TreeshiftError


def check_declarations(system: System[Any]) -> None:
    name = type(system).__name__
    if not hasattr(system, "kinds") or system.kinds[IDLE].name != "IDLE":
        raise TreeshiftError(
            f"{name}.kinds is missing, or does not start with IDLE",
            'Call `declare` in the constructor, or list the kinds after Kind("IDLE").',
        )
    if not hasattr(system, "word_slots"):
        raise TreeshiftError(
            f"{name}.word_slots is missing", "Set it to the number of words that `focus` gives."
        )
    for kind in system.kinds:
        if unknown := set(kind.fields) - set(system.fields):
            raise TreeshiftError(
                f"{name}.kinds gives {kind.name} the field {min(unknown)!r}, which does not exist",
                f"Choose from {', '.join(system.fields)}, or add the field in `survey`.",
            )


def check_state_shapes(system: System[Any], state: State) -> None:
    """Check the tensors that a view of the state is made from."""
    name, rows, reach = type(system).__name__, len(state.lengths), state.reach
    _expect(f"{name}.finished", system.finished(state), (rows,), "[rows]", torch.bool)
    masks = system.preconditions(state)
    system.check_per_kind(f"{name}.preconditions", state, masks)
    for kind, mask in zip(system.kinds[1:], masks, strict=True):
        _expect(f"{name}.preconditions, for {kind.name},", mask, mask.shape, "", torch.bool)
    _expect(f"{name}.focus", system.focus(state), (rows, system.word_slots), "[rows, word_slots]")
    shape = rows, len(system.symbol_sizes)
    _expect(f"{name}.symbols", system.symbols(state), shape, "[rows, len(symbol_sizes)]")
    if not system.points:
        return
    pair = system.pointer_view(state)
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise TreeshiftError(
            f"{name}.pointer_view does not give a pair",
            "Return the words and their symbols. With no symbols, return `words, words[:, :0]`.",
        )
    _expect(f"{name}.pointer_view, for the words,", pair[0], (rows, reach), "[rows, state.reach]")
    shape = rows, reach * len(system.pointer_symbol_sizes)
    meaning = "[rows, state.reach * len(pointer_symbol_sizes)]"
    _expect(f"{name}.pointer_view, for the symbols,", pair[1], shape, meaning)


def check_action_shapes(system: System[Any], action: Action) -> None:
    defined = next(name for name in ("arc", "items", "effect") if hasattr(system, name))
    method = f"{type(system).__name__}.{defined}"
    for part in "head", "dependent":
        _expect(f"{method}, for the {part},", getattr(action, part), action.kind.shape, "[rows]")


def _expect(
    source: str, tensor: Any, shape: tuple[int, ...], meaning: str, dtype: Any = None
) -> None:
    """With no `dtype`, the tensor must hold integers."""
    if not isinstance(tensor, Tensor) or tensor.shape != shape:
        found = f"the shape {list(tensor.shape)}" if isinstance(tensor, Tensor) else repr(tensor)
        raise TreeshiftError(
            f"{source} gives {found}", f"Give a tensor {meaning}, which is {list(shape)} here."
        )
    if tensor.numel() and tensor.dtype not in ([dtype] if dtype else [torch.long, torch.int]):
        raise TreeshiftError(f"{source} gives {tensor.dtype}", f"Give {dtype or torch.long}.")
