"""The wrapper that lets any system parse word by word.

A word *arrives* when it first comes to the front of the buffer, and the end of the sentence arrives
in the same way. Until the end has arrived, the legal moves and the view are those of a sentence
that goes on for two more words, of which nothing is known.

A parser *reads* a word as soon as it arrives. A generative parser has to predict the word first, so
it reads the word only with the first action that takes it, and cannot see it before.

The wrapper adds no action, so the system's oracles work with it as they are.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, make_dataclass
from functools import cache, cached_property
from typing import Any

import torch
from torch import Tensor

from systems.base import Action, State, System, View
from systems.dependency.base import DependencySystem
from systems.tensors import NONE, ROOT, Stack, columns, constant, pick
from treebanks.sentence import BLANK, Sentence

_IMAGINED_WORDS = 2
"""With one, a system that treats the last word specially would take the next word for that."""
_PROBES, _WORDS_OF_A_PROBE = 64, 6
_PROGRESS = ("waiting", "arrived", "read")


@dataclass
class IncrementalView(View):
    unread: Tensor
    """[B] whether the front of the buffer is a word that is still to be predicted."""


class Incremental(System[Any]):
    """Comes before a system's own class. `incremental` joins the two.

    It adds three tensors [B] to the system's state. `waiting` counts the items at the bottom of the
    buffer that have not arrived. `arrived` and `read` count words, and the end is word n + 1.
    """

    is_incremental = True
    generative = False

    @property
    def registered_class(self) -> type[System[Any]]:
        return type(self).__bases__[1]

    @property
    def max_pushes(self) -> tuple[int | None, int]:  # type: ignore[override]
        """A scorer sees only the front of the buffer."""
        return super().max_pushes[0], 1

    # A system's limits grow with the sentence, so the imagined words need room too.
    def max_steps(self, length: int) -> int:
        return super().max_steps(length + _IMAGINED_WORDS)  # type: ignore[safe-super]

    def max_item(self, length: int) -> int:
        return super().max_item(length + _IMAGINED_WORDS) - _IMAGINED_WORDS

    def log_size(self, length: int) -> int:
        return super().log_size(length + _IMAGINED_WORDS)  # type: ignore[misc]

    def initial(self, sentences: Sequence[Sentence], device: torch.device | str = "cpu") -> Any:
        if self.generative:  # It predicts no tags before the words, and must not be given any.
            sentences = [Sentence(each.words) for each in sentences]
        state = super().initial(sentences, device)  # type: ignore[safe-super]
        first = torch.ones_like(state.lengths)
        cls: Any = type(state)
        return _with_progress(cls)(
            **vars(state),
            waiting=state.buffer.size - 1,
            arrived=first,
            read=first - int(self.generative),
        )

    def apply(self, state: Any, action: Action) -> None:
        if self.generative:
            reads = self.unread(state) & self.reads(action.kind)
        super().apply(state, action)  # type: ignore[safe-super]
        waiting = torch.minimum(state.waiting, state.buffer.size - 1)
        state.arrived += state.waiting - waiting
        state.waiting = waiting
        state.read = state.read + reads if self.generative else state.arrived.clone()

    def unread(self, state: Any) -> Tensor:
        """[B] whether the front of the buffer is a word that has not been read."""
        return state.buffer.peek() > state.read

    def reads(self, kind: Tensor) -> Tensor:
        """Whether actions of these kinds read the front of the buffer, if it is unread."""
        return constant(self.reading_kinds, kind.device)[kind]

    def words_done(self, state: Any) -> Tensor:
        """[B] how many words a row has dealt with. To go further, it needs the next word."""
        return state.read.clone() if self.generative else state.arrived - 1

    def _veiled(self, state: Any) -> State:
        """The system's own state, with the imagined words in place of those that are waiting."""
        own = {name: value for name, value in vars(state).items() if name not in _PROGRESS}
        goes_on, buffer = state.arrived <= state.lengths, state.buffer
        hidden = state.waiting.clamp(min=0)
        under_the_words = state.waiting + state.arrived - state.lengths  # ROOT may be there.
        imagined = (_IMAGINED_WORDS + under_the_words) * goes_on
        places = columns(buffer.items) + (hidden - imagined)[:, None]
        items = pick(buffer.items, places.clamp(0, buffer.items.shape[1] - 1))
        items = items.masked_fill(places < hidden[:, None], NONE)
        own["buffer"] = Stack(items, buffer.size - hidden + imagined)
        own["lengths"] = torch.where(goes_on, state.arrived + _IMAGINED_WORDS, state.lengths)
        return type(state).__bases__[0](**own)

    def legal(self, state: Any) -> Tensor:
        """`view` comes here with a state that is veiled already."""
        return super().legal(self._veiled(state) if hasattr(state, "waiting") else state)

    def view(self, state: Any, stacks: bool = False) -> IncrementalView:
        def if_read(items: Tensor) -> Tensor:
            is_word = items <= state.lengths[:, None]
            return items.masked_fill(is_word & (items > state.read[:, None]), NONE)

        view = super().view(self._veiled(state), stacks)
        view.words = if_read(view.words)
        if self.points:
            view.pointer_words = if_read(view.pointer_words)
        if stacks:
            view.buffer = if_read(state.buffer.top(1)).int()
        return IncrementalView(**vars(view), unread=self.unread(state))

    def trees(self, state: Any, sentences: Sequence[Sentence]) -> list[Any]:
        """A system keeps to one root by knowing which word is the last, and here it cannot."""
        trees = super().trees(state, sentences)  # type: ignore[safe-super]
        if isinstance(self, DependencySystem) and self.single_root:
            for tree in trees:
                if tree.heads.count(ROOT) > 1:
                    self.join_roots(tree)
        return trees

    @cached_property
    def reading_kinds(self) -> tuple[bool, ...]:
        """For each kind, whether it can take the word that arrived last, or join it to an item.

        It is found by watching random derivations, so that no system has to declare it.
        """
        system, reading = incremental(self), torch.zeros(len(self.kinds), dtype=torch.bool)
        state = system.initial([Sentence([BLANK] * _WORDS_OF_A_PROBE)] * _PROBES)
        chance = torch.Generator().manual_seed(0)
        for _ in range(system.max_steps(_WORDS_OF_A_PROBE)):
            legal = system.legal(state)
            action = system.any_labels(system.action(state, random_move(legal, chance)))
            word = state.arrived.clone()
            is_front = state.buffer.peek() == word
            system.apply(state, action)
            is_gone = (state.buffer.contents() != word[:, None]).all(1)
            is_used = is_gone | (action.head == word) | (action.dependent == word)
            reading[action.kind[is_front & is_used]] = True
        return tuple(reading.tolist())


def incremental(system: System[Any], generative: bool = False) -> Incremental:
    """A copy of the system that parses word by word."""
    wrapped: Any = copy.copy(system)
    wrapped.__class__ = _wrapped_class(system.registered_class)
    wrapped.generative = generative
    if generative:
        wrapped.reading_kinds  # noqa: B018 (it must not be worked out while a step is traced)
    return wrapped


def random_move(legal: Tensor, chance: torch.Generator) -> Tensor:
    return (torch.rand(legal.shape, generator=chance) + legal).argmax(1)


@cache
def _wrapped_class(cls: type) -> type:
    return type(cls.__name__, (Incremental, cls), {})


@cache
def _with_progress(cls: type) -> type:
    return make_dataclass(cls.__name__, [(name, Tensor) for name in _PROGRESS], bases=(cls,))
