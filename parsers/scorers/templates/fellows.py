"""Features of the stack beyond the hat's window (Nederhof and Yli-Jyrä, section 6.3).

The *hat* is the stack item in focus, and a *fellow* is an item that it could be joined with.

A stack position has two symbols. The first is its clamped fellow index, whose lowest and highest
values say that it is *far*: beyond the window, on the left or on the right. The second is its
*class*, a tag or a category.
"""

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from systems.base import System, View
from systems.tensors import NONE, constant

SIDES = ("left", "right")


def has_window(system: System[Any]) -> bool:
    return len(system.pointer_symbol_sizes) == 2


class Window:
    """Finds the classes beyond the window. A grown model gives their old numbers as `codes`."""

    def __init__(self, system: System[Any], codes: Sequence[int] | None = None) -> None:
        indices, classes = system.pointer_symbol_sizes
        self.codes = tuple(codes or range(classes))
        self.size = classes + 1
        """The width of a table by class. Its first column is for items with no class."""
        self._ends = 0, indices - 1

    def far(self, view: View) -> Tensor:
        """[B, 2, P] the positions beyond the window, on each side."""
        ends = constant(self._ends, view.legal.device)
        return view.pointer_symbols[:, None, ::2] == ends[:, None]

    def classes(self, view: View) -> Tensor:
        """[B, P] each position's column in a table by class."""
        return constant((*self.codes, NONE), view.legal.device)[view.pointer_symbols[:, 1::2]] + 1

    def sets(self, view: View) -> Tensor:
        """[B, 2, size - 1] each class that occurs beyond the window on each side, else `NONE`."""
        classes = self.classes(view)[:, None] * self.far(view)
        return (
            classes.new_zeros(len(classes), 2, self.size).scatter(2, classes, classes)[..., 1:] - 1
        )
