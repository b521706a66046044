"""The interface of a transition system, and what a scorer may see of one.

Papers call a state a *configuration*, an action a *transition*, and its kind the transition's type.

Shapes: B rows, K kinds of action, P stack positions that an action can point at (1 if the
system never points), M = P * K moves, F label fields.

A *move* is an action without its labels, numbered `position * K + kind`. An *item* is an entry
of the stack or buffer: `ROOT`, a word (1 to n), or an empty element (above n). A built node goes
by the id of the child that it was built on. One that is opened with no child is above n too.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, ClassVar, Generic, Self, TypeVar

import torch
from torch import Tensor

from systems.tensors import NONE, ROOT, Rows, Stack, constant
from treebanks.errors import TreeshiftError
from treebanks.registry import Registry
from treebanks.sentence import Sentence

IDLE = 0
"""The kind of action that a finished row takes, in every system. It changes nothing."""
ALL_ITEMS = 2**31
"""In `System.max_pushes`: as many items as there are."""


@dataclass(frozen=True)
class Kind:
    """A kind of action, such as SHIFT or LEFT-ARC: a transition type."""

    name: str
    fields: tuple[str, ...] = ()
    """The fields of the labels that the action takes, such as the label of a new arc."""
    points: bool = False
    """Whether the action also chooses a position in the stack."""
    heads: bool = True
    """Whether the child that the action puts into a phrase becomes the head of that phrase."""

    @property
    def opens(self) -> bool:
        """Whether the action builds a new phrase over its head item."""
        return "category" in self.fields


@dataclass
class Inventory:
    """The labels, tags and limits of a system's training trees. They are saved with the model."""

    labels: dict[str, list[str]]
    """The values of each label field."""
    allowed: dict[str, list[list[int]]]
    """For each field and each of the system's contexts, the labels that may be chosen there."""
    limits: dict[str, int] = field(default_factory=dict)
    """Numbers measured on the training trees, such as the length of the longest unary chain."""
    tags: list[str] = field(default_factory=list)
    """The tags of the words, for a system whose symbols include them."""


@dataclass
class State(Rows):
    """A batch of parser configurations, with a row for each. Actions change a state in place."""

    lengths: Tensor
    """[B] the number of words in each sentence."""
    stack: Stack
    """The items that have been read, and may still take part in an action."""
    buffer: Stack
    """The items that are still to be read, with the next one on top."""
    reach: int
    """A bound on the depth of every row's stack. In a system that points, it is the size P."""

    def brief(self, rows: Tensor) -> Self:
        """A cheap copy of some rows, with only the tensors that `System.action` reads."""
        return self.select(rows)

    def without_tree(self) -> Self:
        """The same state without the tensors that only `System.trees` reads. Nothing is copied."""
        return self


@dataclass
class Action(Rows):
    """One transition for each row, with its effect: which item takes which dependent."""

    kind: Tensor
    """[B] the place of the action's kind in `System.kinds`."""
    position: Tensor
    """[B] the chosen stack position, or 0 for a kind that does not point."""
    head: Tensor
    """[B] the item that the action adds to, or `NONE`."""
    dependent: Tensor
    """[B] the item that is attached to the head, or `NONE`."""
    context: Tensor
    """[B] which row of `Inventory.allowed` holds the legal labels."""
    labels: Tensor
    """[B, F] the label in each field, or `NONE` for a field that the kind does not take."""


@dataclass
class View(Rows):
    """The features of a state: all that a scorer sees. A part that does not apply has width 0."""

    words: Tensor
    """[B, word_slots] the words that stand for the items in focus, or `ROOT` or `NONE`."""
    symbols: Tensor
    """[B, len(symbol_sizes)] categorical features, each from `NONE` to its size - 1."""
    legal: Tensor
    """[B, M] which moves are legal."""
    pointer_words: Tensor
    """[B, P] a word for each stack position."""
    pointer_symbols: Tensor
    """[B, P * len(pointer_symbol_sizes)] the symbols of one position after another."""
    stack: Tensor
    """[B, depth] items from the bottom up, then `NONE`. Empty unless the scorer `reads_stacks`."""
    buffer: Tensor
    """[B, length] the buffer's items in the same form, with the front of the buffer last."""


S = TypeVar("S", bound=State)


class System(ABC, Generic[S]):
    """A transition system over a batch of states, on any device.

    A step is `legal`, `action` and `apply`. None of them may loop over rows or read a tensor's
    value in Python. Whatever legal actions are chosen, a row finishes within `max_steps` with a
    well-formed tree. Options are keyword-only arguments of the constructor.
    """

    tree_type: ClassVar[Any]
    """The class of the trees that it builds."""
    kinds: tuple[Kind, ...]
    """The kinds of action, `IDLE` first."""
    word_slots: int
    """The size of the feature window: the number of words that `focus` gives."""
    symbol_sizes: tuple[int, ...] = ()
    """The number of values of each categorical feature that `symbols` gives."""
    pointer_symbol_sizes: tuple[int, ...] = ()
    """The same for the features of each stack position, which `pointer_view` gives."""
    projective: bool = False
    """Whether it derives only trees without crossing arcs or branches."""
    complete: bool = True
    """Whether it derives every tree of its class. If not, it is tested on projective trees only."""
    max_pushes: tuple[int | None, int | None] = None, None
    """How many of the top items one action can change, in the stack and in the buffer. An item
    counts as changed if it has moved, or if it was the action's head. Without these bounds, a
    stack-LSTM makes a GPU wait at each step."""
    is_incremental: ClassVar[bool] = False
    """Whether it has been wrapped to parse word by word."""
    generative = False
    """Whether that wrapper hides each word until it has been predicted."""

    def __init_subclass__(cls, **options: Any) -> None:
        """A class that changes what actions do has only the `max_pushes` that it declares."""
        super().__init_subclass__(**options)
        acts = {"apply", "rearrange", "effect", "arc", "items"} & vars(cls).keys()
        if acts and "max_pushes" not in vars(cls):
            cls.max_pushes = None, None

    def __init__(self, inventory: Inventory) -> None:
        self.inventory = inventory
        """The labels and limits that `survey` found in the training trees."""
        self.fields = tuple(inventory.labels)

    @classmethod
    @abstractmethod
    def survey(cls, trees: Sequence[Any]) -> Inventory:
        """Build the vocabulary: the labels and limits that these training trees call for."""

    @abstractmethod
    def initial(self, sentences: Sequence[Sentence], device: torch.device | str = "cpu") -> S:
        """The initial state, with a row for each sentence. No sentence may be empty."""

    @abstractmethod
    def preconditions(self, state: S) -> list[Tensor]:
        """A mask for each kind after `IDLE`, which says in which rows that kind is legal.

        A mask is [B], or [B, P] if its kind points. No kind may be legal in a finished row, and
        at least one must be legal in every other row.
        """

    @abstractmethod
    def effect(self, state: S, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The head, dependent and context of the `Action` that a move would make."""

    @abstractmethod
    def apply(self, state: S, action: Action) -> None:
        """Take one action in each row."""

    @abstractmethod
    def finished(self, state: S) -> Tensor:
        """[B] which rows have a complete tree."""

    @abstractmethod
    def trees(self, state: S, sentences: Sequence[Sentence]) -> list[Any]:
        """The tree of each finished row."""

    @abstractmethod
    def max_steps(self, length: int) -> int:
        """The most actions that a sentence of this many words can take."""

    def max_item(self, length: int) -> int:
        """The largest id that an item can have in a sentence of this many words."""
        return length

    @abstractmethod
    def focus(self, state: S) -> Tensor:
        """The feature window: the words that a scorer sees, [B, word_slots]."""

    def symbols(self, state: S) -> Tensor:
        """Categorical features, such as the label of the top item. See `View.symbols`."""
        return state.stack.items[:, :0]

    def pointer_view(self, state: S) -> tuple[Tensor, Tensor]:
        """The word and the categorical features of each stack position. See `View`."""
        if self.points:
            raise TreeshiftError(
                f"{type(self).__name__} points into the stack, but has no pointer_view",
                "Define it. The least is `words, words[:, :0]`, "
                "with `words = state.stack.contents(state.reach)`.",
            )
        return state.stack.items[:, :0], state.stack.items[:, :0]

    def partial_tree(self, state: S, prefix: Sentence) -> Any:
        """What a state of one row has built over its first words, with the loose parts at ROOT."""
        raise TreeshiftError(
            f"{type(self).__name__} cannot show an unfinished tree", "Define its partial_tree."
        )

    def stack_depth(self, state: S) -> Tensor:
        """[B] how many items the parser holds in memory: those on the stack, without `ROOT`."""
        return (state.stack.contents() > ROOT).sum(1)

    @property
    def registered_class(self) -> "type[System[Any]]":
        """The system's own class, without any wrapper."""
        return type(self)

    @cached_property
    def label_numbers(self) -> dict[str, dict[str, int]]:
        """For each field, the number of each of its labels."""
        return {
            name: {label: number for number, label in enumerate(labels)}
            for name, labels in self.inventory.labels.items()
        }

    @cached_property
    def symbol_values(self) -> list[Sequence[Hashable]]:
        """A name for each value of each symbol, by which fine-tuning keeps that value's weights.

        Fine-tuning adds new labels and tags at the end of the inventory. Override this only if
        doing so changes the numbers of the old values.
        """
        return list(map(range, self.symbol_sizes))

    @cached_property
    def pointer_symbol_values(self) -> list[Sequence[Hashable]]:
        return list(map(range, self.pointer_symbol_sizes))

    @cached_property
    def points(self) -> bool:
        """Whether some action chooses a stack position, as in a pointer network."""
        return any(kind.points for kind in self.kinds)

    def legal(self, state: S) -> Tensor:
        """The legal moves, [B, M]."""
        return self.per_move(state, self.preconditions(state), self.finished(state))

    def per_move(self, state: S, values: Sequence[Tensor], idle: Tensor | None = None) -> Tensor:
        """A table [B, M] of masks or costs, from a tensor for each kind after `IDLE`.

        Each tensor is [B], or [B, P] if its kind points. `IDLE` gets `idle` [B], or else zeros.
        """
        if idle is None:
            idle = values[0].new_zeros(len(state.lengths), dtype=_common_type(values))
        try:
            if not self.points:
                return torch.stack([idle, *values], 1)
            table = idle.new_zeros(len(idle), state.reach, len(self.kinds))
            for number, (kind, value) in enumerate(zip(self.kinds, [idle, *values], strict=True)):
                table[:, slice(None) if kind.points else 0, number] = value
            return table.flatten(1)
        except (RuntimeError, TypeError, ValueError):
            self.check_per_kind(f"{type(self).__name__}'s list of masks or costs", state, values)
            raise

    def check_per_kind(self, source: str, state: S, values: Sequence[Tensor]) -> None:
        """Raise an error if `values` has the wrong shapes. `source` names the method at fault."""
        kinds, rows = self.kinds[1:], len(state.lengths)
        if len(values) != len(kinds):
            raise TreeshiftError(
                f"{source} gives {len(values)} tensors for {len(kinds)} kinds",
                f"Give one for each of {', '.join(kind.name for kind in kinds)}, in that order.",
            ) from None
        for kind, value in zip(kinds, values, strict=True):
            fitting = [[rows, state.reach], [rows, 1]] if kind.points else [[rows]]
            if (shape := list(getattr(value, "shape", ()))) not in fitting:
                meaning = "[rows, state.reach]" if kind.points else "[rows]"
                raise TreeshiftError(
                    f"{source} gives the shape {shape} for {kind.name}",
                    f"Give a tensor {meaning}, which is {fitting[0]} here.",
                ) from None

    def action(self, state: S, move: Tensor) -> Action:
        """The action that each move stands for, with its labels still to be chosen."""
        if self.points:
            kind, position = move % len(self.kinds), move // len(self.kinds)
        else:
            kind, position = move, torch.zeros_like(move)
        labels = move.new_full((len(move), len(self.fields)), NONE)
        return Action(kind, position, *self.effect(state, kind, position), labels)

    def move(self, kind: Tensor, position: Tensor) -> Tensor:
        """The number of the move of this kind at this stack position."""
        return position * len(self.kinds) + kind

    @cached_property
    def _takes(self) -> tuple[tuple[bool, ...], ...]:
        return tuple(tuple(name in kind.fields for name in self.fields) for kind in self.kinds)

    def takes(self, kind: Tensor) -> Tensor:
        """Which label fields each row's kind takes, [B, F]."""
        return constant(self._takes, kind.device).index_select(0, kind)

    def any_labels(self, action: Action) -> Action:
        """Give an action the first allowed label in each field that it takes and has none in."""
        labels = constant(self._first_labels, action.kind.device)[action.context]
        labels = torch.where(action.labels == NONE, labels, action.labels)
        action.labels = torch.where(self.takes(action.kind), labels, NONE)
        return action

    @cached_property
    def _first_labels(self) -> tuple[tuple[int, ...], ...]:
        fields = self.inventory.allowed.values()
        firsts = [[labels[0] if labels else 0 for labels in contexts] for contexts in fields]
        return tuple(zip(*firsts, strict=True))

    def view(self, state: S, stacks: bool = False) -> View:
        """All that a scorer sees of a state. `stacks` adds the whole stack and buffer."""
        stack = buffer = state.stack.items[:, :0]
        if stacks:
            stack = state.stack.contents(state.reach).int()
            buffer = state.buffer.contents().int()
        seen = self.focus(state), self.symbols(state), self.legal(state)
        return View(*seen, *self.pointer_view(state), stack, buffer)

    def narrow(self, state: S, steps: int) -> None:
        """Lower `state.reach` to what the next `steps` steps can need.

        This reads a value from the device, so a search calls it only now and then. Without it,
        pointing at the stack would cost as much as if the whole sentence were on it.
        """
        state.reach = min(int(state.stack.size.max()) + steps, state.stack.items.shape[1])

    def describe(self, kind: int, position: int, labels: Sequence[int]) -> str:
        """An action as people write it, such as `LEFT-ARC(nsubj)`."""
        names = [
            self.inventory.labels[f][i]
            for f, i in zip(self.fields, labels, strict=True)
            if i != NONE
        ]
        arguments = [f"at {position}"] * self.kinds[kind].points + list(filter(None, names))
        return self.kinds[kind].name + (f"({', '.join(arguments)})" if arguments else "")

    def item_names(self, state: S, words: Sequence[str]) -> dict[int, str]:
        """The items of a state with one row, as people write them."""
        return {ROOT: "ROOT", **dict(enumerate(words, 1))}


def _common_type(tensors: Sequence[Tensor]) -> torch.dtype:
    return reduce(torch.promote_types, (tensor.dtype for tensor in tensors))


SYSTEMS: Registry[System[Any]] = Registry("system")
"""The transition systems by name. Add yours with `@SYSTEMS.register("name")`."""
