"""The few tensor operations that systems are written in. B is the number of rows.

`NONE` is -1, so as an index it means the last column. Every table indexed by item keeps that
column spare: looking up `NONE` gives a neutral value, and writing to `NONE` changes nothing real.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

NONE = -1
"""Stands for no item, or no label."""
ROOT = 0
"""The item of the artificial root. The words are the items 1 to n."""
TAKE_PINNED_MEMORY = {"cuda"}
"""The types of device that can copy from the host in the background."""
_CPU = torch.device("cpu"), "cpu"


class Rows:
    """A dataclass whose tensors, and nested `Rows`, share their first dimension."""

    def select(self, rows: Tensor) -> Self:
        """A copy with the given rows, which may repeat."""
        return self.map(lambda tensor: tensor.index_select(0, rows))

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        """A copy with `change` applied to every tensor."""
        return type(self)(**{name: _map(value, change) for name, value in vars(self).items()})

    def tensors(self) -> list[Tensor]:
        """All of its tensors, in the order in which `map` visits them."""
        found = []
        for value in vars(self).values():
            if isinstance(value, Tensor):
                found.append(value)
            elif isinstance(value, Rows):
                found += value.tensors()
        return found

    def with_tensors(self, tensors: Iterable[Tensor]) -> Self:
        """A copy that has these tensors, which are in the order of `tensors()`."""
        remaining = iter(tensors)
        return self.map(lambda _: next(remaining))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """The rows of all parts. Narrower tensors are padded with `NONE` or false."""
        names = vars(parts[0])
        return cls(**{name: _join([getattr(part, name) for part in parts]) for name in names})


def _map(value: Any, change: Callable[[Tensor], Tensor]) -> Any:
    if isinstance(value, Tensor):
        return change(value)
    return value.map(change) if isinstance(value, Rows) else value


def _join(values: list[Any]) -> Any:
    if len(values) == 1:
        return values[0]
    if isinstance(values[0], Rows):
        return values[0].concatenate(values)
    if values[0].dim() == 1:
        return torch.cat(values)
    width = max(value.shape[1] for value in values)
    return torch.cat([widen(value, width) for value in values])


def widen(table: Tensor, width: int) -> Tensor:
    """[B, W] to [B, width], padded with `NONE` or false."""
    if table.shape[1] == width:
        return table
    filler = False if table.dtype == torch.bool else NONE
    return torch.nn.functional.pad(table, (0, width - table.shape[1]), value=filler)


@lru_cache(maxsize=1024)
def count(size: int, device: torch.device) -> Tensor:
    """0, 1, ..., size - 1. The result is shared: never change it in place."""
    with torch.inference_mode(False):
        return torch.arange(size, device=device)


def constant(values: float | tuple[Any, ...], device: torch.device) -> Tensor:
    """A number or nested tuples as a tensor, made once for each device. Never change it."""
    first: Any = values
    while isinstance(first, tuple) and first:
        first = first[0]
    return _constant(values, type(first).__name__, device)


@lru_cache(maxsize=1024)
def _constant(values: float | tuple[Any, ...], kind: str, device: torch.device) -> Tensor:
    """`kind` keeps (0,), (0.0,) and (False,) apart in the cache, although they are equal."""
    with torch.inference_mode(False):
        return torch.tensor(values, device=device)


def columns(table: Tensor) -> Tensor:
    """The column numbers of a table, [W]."""
    return count(table.shape[1], table.device)


@lru_cache(maxsize=1024)
def _row_numbers(rows: int, dimensions: int, device: torch.device) -> Tensor:
    """[B] or [B, 1], to go with an index of one or two dimensions."""
    with torch.inference_mode(False):
        return count(rows, device) if dimensions == 1 else count(rows, device)[:, None]


def pick(table: Tensor, index: Tensor) -> Tensor:
    """A gather: `table[b, index[b]]` for each row b. The index is [B] or [B, K]."""
    shape = table.shape
    if len(shape) == 2:
        if shape[0] == 1 and may_read(table):  # The one row is the whole table.
            return table.take(index.long())
        if index.ndim == 2 and index.shape[1] > 4:
            # Three times as fast for each element, but it takes no negative index.
            return table.gather(1, index.add(index < 0, alpha=shape[1]))
    return table[_row_numbers(shape[0], index.ndim, table.device), index]


def put(table: Tensor, index: Tensor, value: Tensor, where: Tensor | None = None) -> None:
    """A scatter: `table[b, index[b]] = value[b]`, in place, for the rows that `where` marks."""
    if where is not None:
        value = torch.where(where, value, pick(table, index))
    table[_row_numbers(table.shape[0], index.ndim, table.device), index] = value


def by_kind(kind: Tensor, cases: Mapping[int, Tensor], default: Tensor | int = NONE) -> Tensor:
    """A batched switch: for each row, the value of the case that its kind of action selects."""
    result = default if isinstance(default, Tensor) else constant(default, kind.device)
    for case, value in cases.items():
        result = torch.where(kind == constant(case, kind.device), value, result)
    return result


def first_true(mask: Tensor) -> Tensor:
    """The first marked column of each row, or 0 if there is none."""
    return mask.to(torch.uint8).argmax(1)


def may_read(tensor: Tensor) -> bool:
    """Whether Python may read the values: not on a GPU, nor while a step is being compiled."""
    return tensor.is_cpu and not torch.overrides.has_torch_function_unary(tensor)


def rows_to_compute(needed: Tensor) -> Tensor:
    """The rows that `needed` [B] marks, or all rows if its values may not be read."""
    return needed.nonzero()[:, 0] if may_read(needed) else count(len(needed), needed.device)


def as_float32(tensor: Tensor) -> Tensor:
    """`tensor.float()`, which is slow to find that it has nothing to do."""
    return tensor if tensor.dtype is torch.float32 else tensor.float()


def best_column(scores: Tensor) -> Tensor:
    """The first highest column of each row. On a CPU, NumPy finds it five times as fast."""
    if may_read(scores):
        return torch.from_numpy(as_float32(scores).numpy(force=True).argmax(1))
    return scores.argmax(1)


def sum_rows(table: Tensor, rows: Tensor) -> Tensor:
    """`table[rows].sum(1)` for rows [B, K], in one pass and in float32."""
    if table.requires_grad and not torch.is_grad_enabled():
        table = table.detach()  # The kernel then leaves out its bookkeeping.
    if rows.shape[0] == 1:
        starts = count(1, rows.device)
    else:
        starts = torch.arange(0, rows.numel(), rows.shape[1], device=rows.device)
    return as_float32(torch.embedding_bag(table, rows.flatten(), starts)[0])


def bucket(distance: Tensor) -> Tensor:
    """Distances as the symbols 0 to 7: none, 1, 2, 3, 4, 5-6, 7-10, more."""
    return torch.bucketize(distance, constant((0, 1, 2, 3, 4, 6, 10), distance.device))


BUCKETS = 8


def power_of_two(size: int) -> int:
    """The smallest power of two that is at least `size`."""
    return 1 << max(size - 1, 0).bit_length()


def to_device(values: Tensor | np.ndarray | Sequence[Any], device: torch.device | str) -> Tensor:
    """Values from the host as a tensor on the device. A list gives integers.

    Unlike `torch.tensor(values, device=…)`, this does not wait for a GPU's earlier work.
    """
    if not isinstance(values, Tensor):
        is_array = isinstance(values, np.ndarray)
        values = torch.from_numpy(np.asarray(values, None if is_array else np.int64))
    if values.is_cpu and device in _CPU:
        return values
    if values.is_cpu and torch.device(device).type in TAKE_PINNED_MEMORY:
        return values.pin_memory().to(device, non_blocking=True)
    return values.to(device)


def all_to_device(tensors: Sequence[Tensor], device: torch.device) -> list[Tensor]:
    """`to_device` for each tensor, in one copy for each type of number."""
    moved = list(tensors)
    for dtype in {each.dtype for each in tensors if each.device != device}:
        places = [n for n, each in enumerate(tensors) if each.dtype == dtype]
        joined = to_device(torch.cat([tensors[n].flatten() for n in places]), device)
        for n, part in zip(places, joined.split([tensors[n].numel() for n in places]), strict=True):
            moved[n] = part.view(tensors[n].shape)
    return moved


def padded(rows: Sequence[Sequence[Any]], width: int, device: torch.device | str) -> Tensor:
    """Lists as a table [B, width, ...] with `NONE` after the end of each."""
    inner = next((np.shape(row[0]) for row in rows if len(row)), ())
    table = np.full((len(rows), width, *inner), NONE, dtype=np.int64)
    for target, row in zip(table, rows, strict=True):
        if len(row):
            target[: len(row)] = row
    return to_device(table, device)


@dataclass
class Stack(Rows):
    """A preallocated stack of items for each row. A buffer is one too, with its front on top."""

    items: Tensor
    """[B, capacity + 2], from the bottom up. What lies above the top is stale."""
    size: Tensor
    """[B] the number of items."""

    @classmethod
    def empty(cls, like: Tensor, capacity: int) -> "Stack":
        """An empty stack for each row of `like` [B], with room for `capacity` items."""
        return cls(like.new_full((like.shape[0], capacity + 2), NONE), torch.zeros_like(like))

    @classmethod
    def of_words(cls, lengths: Tensor, longest: int, then_root: bool = False) -> "Stack":
        """A buffer of the words 1 to n, with word 1 on top. `then_root` puts `ROOT` below them."""
        size = lengths + int(then_root)
        items = size.unsqueeze(1) - count(longest + 3, lengths.device)
        if then_root:
            items.select(1, 0).fill_(ROOT)
        return cls(items.clamp_min_(NONE), size)

    def at(self, position: Tensor) -> Tensor:
        """The items at positions [B] or [B, K] from the bottom; `NONE` outside the stack."""
        size = self.size if position.dim() == 1 else self.size[:, None]
        return pick(self.items, torch.where(position < size, position.clamp(min=NONE), NONE))

    def peek(self, depth: int = 0) -> Tensor:
        """The item that has `depth` items above it, or `NONE`. [B]"""
        position = self.size - constant(depth + 1, self.size.device)
        return pick(self.items, position.clamp_(min=NONE) if depth else position)

    def top(self, depth: int) -> Tensor:
        """The topmost items, the top first. [B, depth]"""
        positions = self.size.unsqueeze(1) - constant(tuple(range(1, depth + 1)), self.size.device)
        return pick(self.items, positions.clamp_(min=NONE))

    def contents(self, width: int | None = None) -> Tensor:
        """All items from the bottom up, then `NONE`. [B, width]"""
        items = self.items[:, :width]
        return torch.where(columns(items) < self.size[:, None], items, NONE)

    def push(self, item: Tensor, where: Tensor) -> None:
        """Push an item [B] in the rows that `where` marks."""
        put(self.items, self.size, item)
        self.size += where

    def pop(self, where: Tensor) -> Tensor:
        """Take the top off the marked rows. Returns the former top of every row."""
        item = self.peek()
        self.drop(where)
        return item

    def drop(self, where: Tensor) -> None:
        """Take the top off the marked rows, without returning it."""
        self.size.add_(where, alpha=-1)

    def truncate(self, size: Tensor, where: Tensor) -> None:
        """In the marked rows, pop all items but the lowest `size` [B]."""
        self.size.copy_(torch.where(where, torch.minimum(self.size, size), self.size))

    def remove_anywhere(self, position: Tensor, where: Tensor, reach: int) -> None:
        """Take out the item at any position, in stacks that are no deeper than `reach`."""
        items = self.items[:, : reach + 1]
        moves = (columns(items)[:-1] >= position[:, None]) & where[:, None]
        items[:, :-1] = torch.where(moves, items[:, 1:], items[:, :-1])
        self.drop(where)

    def remove(self, position: Tensor, where: Tensor, above: int) -> None:
        """Take out the item at a position that has at most `above` items over it."""
        moved = position[:, None] + count(above, position.device)
        moved = torch.where(where[:, None] & (moved < self.size[:, None] - 1), moved, NONE)
        put(self.items, moved, torch.where(moved == NONE, NONE, pick(self.items, moved + 1)))
        self.drop(where)
