"""The tensors that a compiled or replayed search carries from step to step.

Such a search repeats one recorded step, which reads and writes the same memory each time. All that
a step changes must therefore be a tensor here, and keep its place and its shape.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from parsers.scorers.pool import Cache, Pool, lengthened
from systems.base import IDLE, Action, State, System
from systems.tensors import NONE, Rows, count, put

Change = Callable[[Tensor], Tensor]


class NotCompiled(Exception):
    """Why something has to run uncompiled. It is no mistake of the user's."""


class FixedPool(Pool):
    """A pool that no step can grow. Rows that do not fit overwrite the last one.

    `filled` has an entry for each of the `searches` that use the same room in turn.
    """

    def __init__(self, pool: Pool, searches: int, room: int) -> None:
        self.rows = pool.rows.new_empty(pool.used + room + 1, pool.rows.shape[1])
        self.rows[: pool.used] = pool.rows[: pool.used]
        self.filled = torch.full((searches,), pool.used, device=pool.rows.device)

    @property
    def room(self) -> int:
        return len(self.rows) - 1

    def add(self, rows: Tensor) -> Tensor:
        places = (self.filled + count(len(rows), rows.device)).clamp_(max=self.room)
        self.rows.index_copy_(0, places, rows)
        self.filled += len(rows)
        return places

    def make_room(self, room: int) -> None:
        self.rows = lengthened(self.rows, 0, room + 1)


class Log:
    """What each sentence's steps have recorded. An entry is a few tensors [S] or [S, width].

    Entries that do not fit overwrite the last one.
    """

    def __init__(self, like: Sequence[Tensor], room: int) -> None:
        """`like` has a row for each sentence, and is as wide as any entry."""
        self._tables = [each.new_empty(len(each), room + 1, *each.shape[1:]) for each in like]
        self._widths = like[0].new_zeros(len(like[0]), len(like), dtype=torch.long)
        self.filled = like[0].new_zeros(len(like[0]), dtype=torch.long)
        """[S] the number of entries."""

    @property
    def room(self) -> int:
        return self._tables[0].shape[1] - 1

    def tensors(self) -> list[Tensor]:
        return [*self._tables, self._widths, self.filled]

    def change(self, change: Change) -> None:
        *self._tables, self._widths, self.filled = map(change, self.tensors())

    def add(self, entry: Sequence[Tensor], running: Tensor) -> None:
        """The entry counts only for the sentences that are `running` [S]."""
        place = self.filled.clamp(max=self.room)
        for n, (table, value) in enumerate(zip(self._tables, entry, strict=True)):
            if table.numel():
                if value.dim() == 2:
                    self._widths[:, n].clamp_(min=value.shape[1])
                    filler = False if value.dtype == torch.bool else NONE
                    value = pad(value, (0, table.shape[2] - value.shape[1]), value=filler)
                put(table, place, value)
        self.filled += running

    def make_room(self, room: int) -> None:
        self._tables = [lengthened(table, 1, room + 1) for table in self._tables]

    def entries(self) -> list[Tensor]:
        """Those of one sentence after another, padded as `Rows.concatenate` would."""
        used = count(self.room, self.filled.device) < self.filled[:, None]
        places = used.nonzero().unbind(1)
        return [
            (table[:, :, :width] if table.dim() == 3 else table)[places]
            for table, width in zip(self._tables, self._widths.amax(0).tolist(), strict=True)
        ]


def idle_actions(system: System[Any], state: State) -> Action:
    """`IDLE` for each row, in tensors of its own."""
    return system.action(state, torch.full_like(state.lengths, IDLE)).map(torch.clone)


def fixed(history: Any, searches: int, room: int) -> Any:
    """A copy of a scorer's history, in which nothing grows by itself."""
    if isinstance(history, Pool):
        return FixedPool(history, searches, room)
    if isinstance(history, Cache):
        history = replace(history, used=None)
    if not isinstance(history, Rows):
        # The loop changes each tensor in place, so no two may share their memory.
        is_tensor = isinstance(history, Tensor)
        return history.clone(memory_format=torch.contiguous_format) if is_tensor else history
    parts = {name: fixed(part, searches, room) for name, part in vars(history).items()}
    return type(history)(**parts)


@dataclass
class LoopState(Rows):
    """What goes from step to step, for S sentences with K hypotheses each."""

    reach: Tensor
    """[S] the `State.reach` that the next step needs, or 0 once the sentence's search is over."""
    scores: Tensor
    """[S, K]"""
    offsets: Tensor
    """[S * K] of the scorer's memory."""
    lengths: Tensor
    state: State
    history: Rows | None = None
    """[S * K] the scorer's, if it has one."""
    previous: Action | None = None
    """[S * K] the last action."""
    extra: Any = None
    """`Rows` of the routine's own, with a row for each sentence."""
    log: Log | None = None

    def others(self) -> list[Any]:
        """What the state holds beside tensors and its reach."""
        fields = _fields(self, [])
        return [v for name, v in fields if name != "reach" and not isinstance(v, (Rows, Tensor))]

    def numbers(self) -> list[int]:
        return [each for each in self.others() if isinstance(each, int)]

    def pools(self) -> list[FixedPool]:
        return [each for each in self.others() if isinstance(each, FixedPool)]

    def growing(self) -> list[FixedPool | Log | Cache]:
        """The parts that fill up as the search goes on."""
        return [each for _, each in _fields(self, []) if isinstance(each, FixedPool | Log | Cache)]

    def own_tensors(self) -> list[Tensor]:
        """All that a step changes, but for the rows of the pools. `reach` is the first."""
        logged = self.log.tensors() if self.log else []
        return [*self.tensors(), *(pool.filled for pool in self.pools()), *logged]

    def change(self, change: Change) -> "LoopState":
        """As `map`, but for all of `own_tensors`. The pools and the log are changed in place."""
        changed = self.map(change)
        for pool in self.pools():
            pool.filled = change(pool.filled)
        if self.log:
            self.log.change(change)
        return changed

    def become(self, after: "LoopState") -> None:
        """Copy a later state into this one's tensors. A step may have replaced some by others."""
        if after.others() != self.others():
            raise NotCompiled("a step changes a part of the state that is no tensor")
        targets, values = self.tensors(), after.tensors()
        if [(t.shape, t.dtype) for t in targets] != [(v.shape, v.dtype) for v in values]:
            raise NotCompiled("a step changes the shape or type of a state's tensor")
        storages = set(map(storage_of, targets))
        changed = [
            (target, value.clone() if storage_of(value) in storages else value)
            for target, value in zip(targets, values, strict=True)
            if value is not target
        ]
        for target, value in changed:
            target.copy_(value)


def storage_of(tensor: Tensor) -> int:
    return tensor.untyped_storage()._cdata


def _fields(rows: Rows, found: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """Add each field that is no plain tensor, at any depth. Nested `Rows` are included."""
    for name, value in vars(rows).items():
        if type(value) is not Tensor and value is not None:
            found.append((name, value))
            if isinstance(value, Rows):
                _fields(value, found)
    return found
