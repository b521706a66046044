"""The tensors that the compiled loop carries from step to step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.program import Inputs
from parsers.scorers.base import Memory
from parsers.scorers.pool import Pool
from parsers.search.sampling import Draws
from systems.base import Action, State
from systems.tensors import Rows, count


class FixedPool(Pool):
    """A pool that cannot grow. Sentences are searched in turn, so each has all of its `room`."""

    def __init__(self, pool: Pool, sentences: int, room: int) -> None:
        self.rows = pool.rows.new_empty(pool.used + room, pool.rows.shape[1])
        self.rows[: pool.used] = pool.rows[: pool.used]
        self.ends = torch.full((sentences,), pool.used)
        """[S] how far each sentence has filled it."""

    def add(self, rows: Tensor) -> Tensor:
        places = self.ends + count(len(rows), rows.device)
        self.rows.index_copy_(0, places, rows)
        self.ends += len(rows)
        return places

    def overflowed(self) -> bool:
        return int(self.ends.max()) > len(self.rows)


def with_fixed_pools(history: Any, sentences: int, room: int) -> Any:
    if isinstance(history, Pool):
        return FixedPool(history, sentences, room)
    if not isinstance(history, Rows):
        # The loop changes each tensor in place, so no two may share their memory.
        is_tensor = isinstance(history, Tensor)
        return history.clone(memory_format=torch.contiguous_format) if is_tensor else history
    parts = {name: with_fixed_pools(part, sentences, room) for name, part in vars(history).items()}
    return type(history)(**parts)


@dataclass
class LoopState(Rows):
    """What goes from step to step, for S sentences with K hypotheses each."""

    reach: Tensor
    """[S] see `Inputs.own`."""
    scores: Tensor
    """[S, K]"""
    offsets: Tensor
    """[S * K] of the scorer's memory."""
    lengths: Tensor
    state: State
    draws: Draws | None
    """[S] if the actions are drawn at random."""
    history: Rows | None = None
    """[S * K] if the scorer has an `initial_history`."""
    previous: Action | None = None
    """[S * K] likewise."""

    def tensors(self) -> list[Tensor]:
        return [value for _, value in fields_of(self) if isinstance(value, Tensor)]

    def others(self) -> list[Any]:
        """What the state holds beside tensors and its reach."""
        return [v for name, v in fields_of(self) if name != "reach" and not isinstance(v, Tensor)]

    def pools(self) -> list[FixedPool]:
        return [each for each in self.others() if isinstance(each, FixedPool)]

    def inputs(self, memory: Memory) -> Inputs:
        own = self.tensors() + [pool.ends for pool in self.pools()]
        shared = [table.contiguous() for table in memory.tables.values()]
        shared += [pool.rows for pool in self.pools()]
        numbers = [each for each in self.others() if isinstance(each, int)]
        return Inputs(own, shared, self.state.reach, numbers)


def fields_of(rows: Rows) -> Iterator[tuple[str, Any]]:
    for name, value in vars(rows).items():
        yield from fields_of(value) if isinstance(value, Rows) else [(name, value)]
