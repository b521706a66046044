"""The tensors that the compiled loop carries from step to step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from parsers.compiling.program import Inputs
from parsers.scorers.base import Memory
from parsers.scorers.pool import Pool
from systems.base import IDLE, Action, State, System
from systems.tensors import NONE, Rows, count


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


class Log:
    """What each sentence's steps have recorded. An entry is a few tensors [1] or [1, width]."""

    def __init__(self, like: Sequence[Tensor], room: int) -> None:
        """`like` has a row for each sentence, and is as wide as any entry."""
        self._tables = [each.new_empty(len(each), room, *each.shape[1:]) for each in like]
        self._widths = torch.zeros(len(like[0]), len(like), dtype=torch.long)
        self.lengths = torch.zeros(len(like[0]), dtype=torch.long)
        """[S] the number of entries."""

    def tensors(self) -> list[Tensor]:
        return [*self._tables, self._widths, self.lengths]

    def add(self, entry: Sequence[Tensor]) -> None:
        for n, (table, value) in enumerate(zip(self._tables, entry, strict=True)):
            if value.dim() == 2 and table.numel():
                self._widths[:, n].clamp_(min=value.shape[1])
                filler = False if value.dtype == torch.bool else NONE
                value = pad(value, (0, table.shape[2] - value.shape[1]), value=filler)
            table[0].index_copy_(0, self.lengths, value)
        self.lengths += 1

    def overflowed(self) -> bool:
        return int(self.lengths.max()) > self._tables[0].shape[1]

    def entries(self) -> list[Tensor]:
        """Those of one sentence after another, padded as `Rows.concatenate` would."""
        places = (torch.arange(int(self.lengths.max())) < self.lengths[:, None]).nonzero().unbind(1)
        return [
            (table[:, :, :width] if table.dim() == 3 else table)[places]
            for table, width in zip(self._tables, self._widths.amax(0).tolist(), strict=True)
        ]


def idle_actions(system: System[Any], rows: int) -> Action:
    kind, position, head, dependent, context = (
        torch.full((rows,), value) for value in (IDLE, 0, NONE, NONE, 0)
    )
    labels = torch.full((rows, len(system.fields)), NONE)
    return Action(kind, position, head, dependent, context, labels)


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
    history: Rows | None = None
    """[S * K] if the scorer has an `initial_history`."""
    previous: Action | None = None
    """[S * K] likewise."""
    extra: Any = None
    """`Rows` of the routine's own, with a row for each sentence."""
    log: Log | None = None

    def others(self) -> list[Any]:
        """What the state holds beside tensors and its reach."""
        return [v for name, v in _fields(self) if name != "reach" and not isinstance(v, Tensor)]

    def pools(self) -> list[FixedPool]:
        return [each for each in self.others() if isinstance(each, FixedPool)]

    def overflowed(self) -> bool:
        return any(each.overflowed() for each in (*self.pools(), self.log) if each)

    def inputs(self, memory: Memory) -> Inputs:
        own = tensors_of(self) + [pool.ends for pool in self.pools()]
        own += self.log.tensors() if self.log else []
        shared = [table.contiguous() for table in memory.tables.values()]
        shared += [pool.rows for pool in self.pools()]
        numbers = [each for each in self.others() if isinstance(each, int)]
        return Inputs(own, shared, self.state.reach, numbers)


def tensors_of(rows: Rows) -> list[Tensor]:
    return [value for _, value in _fields(rows) if isinstance(value, Tensor)]


def _fields(rows: Rows) -> Iterator[tuple[str, Any]]:
    for name, value in vars(rows).items():
        yield from _fields(value) if isinstance(value, Rows) else [(name, value)]
