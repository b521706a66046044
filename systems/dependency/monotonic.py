"""Monotonic bottom-up systems (Cohen, Gómez-Rodríguez and Satta 2012), in 2n steps.

ROOT starts on the stack, whose positions count from 1 at the top. For p > q:

SHIFT     moves the front of the buffer to the stack
la(p,q)   adds i_q → i_p and removes i_p   if i_p is not ROOT
ra(p,q)   adds i_p → i_q and removes i_q

A set of reductions is monotonic if, with each, it has those of the same type at (p - 1, q) and
(p - 1, q - 1), as far as these exist. Attardi's (2006) system of depth d has la(p,1) and
ra(p,1) for p up to d. Depth 2 is arc-standard; each further level derives more crossing arcs.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory
from systems.dependency.base import A, ArcState, DependencySystem
from systems.tensors import NONE, ROOT, constant, pick
from treebanks.errors import TreeshiftError

SHIFT = 1
FIRST_REDUCTION = 2
_REDUCTION = re.compile(r"(la|ra)\(\s*([0-9]+)\s*,\s*([0-9]+)\s*\)")


class Reduction(NamedTuple):
    type: str
    p: int
    q: int

    def __str__(self) -> str:
        return f"{self.type}({self.p},{self.q})"

    @property
    def head(self) -> int:
        return self.q if self.type == "la" else self.p

    @property
    def dependent(self) -> int:
        return self.p if self.type == "la" else self.q


def attardi_reductions(depth: int) -> str:
    if depth < 2:
        raise TreeshiftError(f"system.depth is {depth}", "Give a depth of 2 or more.")
    return " ".join(f"la({p},1) ra({p},1)" for p in range(2, depth + 1))


def parse_reductions(text: str) -> list[Reduction]:
    """A monotonic set, in order of priority: the dependent nearest to the top first."""
    found = {Reduction(kind, int(p), int(q)) for kind, p, q in _REDUCTION.findall(text)}
    if _REDUCTION.sub("", text).strip(" ,;[]'\"") or not all(p > q >= 1 for _, p, q in found):
        raise TreeshiftError(
            f"cannot read the reductions {text!r}",
            'Write them like "la(2,1) ra(2,1) la(3,1)", each with p > q >= 1.',
        )
    for kind, p, q in sorted(found):
        for implied in Reduction(kind, p - 1, q), Reduction(kind, p - 1, q - 1):
            if implied.p > implied.q >= 1 and implied not in found:
                raise TreeshiftError(
                    f"the reductions are not monotonic: {kind}({p},{q}) needs {implied}",
                    f"Add {implied}.",
                )
    if Reduction("ra", 2, 1) not in found:
        raise TreeshiftError("without ra(2,1) no word can be attached to the root", "Add ra(2,1).")
    return sorted(found, key=lambda reduction: (reduction.dependent, reduction.head))


class BottomUp(DependencySystem[A]):
    """SHIFT and the given reductions."""

    complete = False

    def __init__(self, inventory: Inventory, reductions: Sequence[Reduction]) -> None:
        super().__init__(inventory)
        self.reductions = tuple(reductions)
        self.depth = max(reduction.p for reduction in reductions)
        self.projective = self.depth == 2
        self.word_slots = self.depth + 2
        self.declare("SHIFT", arcs=list(map(str, reductions)))
        # Position 0 stands for no item, for IDLE and SHIFT.
        self._positions = ((0, 0), (0, 0), *((each.head, each.dependent) for each in reductions))

    @cached_property
    def max_pushes(self) -> tuple[int, int]:  # type: ignore[override]
        return self.depth - 1, 0

    def pairs(self, state: A) -> tuple[Tensor, Tensor]:
        """The head and the dependent of each reduction, both [B, reductions]."""
        positions = constant(self._positions[FIRST_REDUCTION:], state.lengths.device)
        items = state.stack.top(self.depth)[:, positions - 1]
        return items[:, :, 0], items[:, :, 1]

    def possible(self, state: A) -> Tensor:
        """Which reductions meet their preconditions, [B, reductions]."""
        heads, dependents = self.pairs(state)
        to_root = (heads == ROOT) & self.may_attach_to_root(state)[:, None]
        return (dependents > ROOT) & ((heads > ROOT) | to_root)

    def preconditions(self, state: A) -> list[Tensor]:
        return [state.buffer.size > 0, *self.possible(state).unbind(1)]

    def arc(self, state: A, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        places = constant(self._positions, kind.device)[kind]
        items = pick(state.stack.items, state.stack.size[:, None] - places)
        head, dependent = torch.where(places == 0, NONE, items).unbind(1)
        return head, dependent

    def rearrange(self, state: A, action: Action) -> None:
        place = constant(self._positions, action.kind.device)[action.kind, 1]
        state.stack.remove(state.stack.size - place, place > 0, above=self.depth - 1)
        shift = action.kind == SHIFT
        state.stack.push(state.buffer.pop(shift), shift)

    def focus(self, state: A) -> Tensor:
        return torch.cat([state.stack.top(self.depth + 1), state.buffer.top(1)], 1)


@SYSTEMS.register("monotonic")
class Monotonic(BottomUp[ArcState]):
    """A generalization of arc-standard and Attardi's system, with a chosen set of reductions."""

    def __init__(
        self,
        inventory: Inventory,
        *,
        reductions: str = "la(2,1) ra(2,1) la(3,1) ra(3,1) la(3,2) ra(3,2)",
    ) -> None:
        super().__init__(inventory, parse_reductions(reductions))


@SYSTEMS.register("attardi")
class Attardi(BottomUp[ArcState]):
    def __init__(self, inventory: Inventory, *, depth: int = 3) -> None:
        super().__init__(inventory, parse_reductions(attardi_reductions(depth)))
