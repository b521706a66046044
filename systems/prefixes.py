"""Testing that nothing which a system does with a prefix depends on the words that follow.

Pairs of sentences share a prefix, and then differ in their lengths and tags. Both take the same
random actions, and must look the same to a scorer until the first different word arrives.
"""

import random
from typing import Any

import torch
from torch import Tensor

from systems.base import IDLE, Action
from systems.incremental import Incremental, random_move
from systems.tensors import NONE
from treebanks.dependency import DependencyTree, find_cycle
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

_PAIRS = 100
_UNPREPARED = "an unforeseen end can leave it with"


def require_prefix_invariance(system: Incremental, seed: int = 0, longest: int = 6) -> None:
    """Raise an error that says why the system cannot parse word by word, if it cannot."""

    def require(holds: Tensor | bool, problem: str) -> None:
        if not torch.as_tensor(holds).all():
            raise TreeshiftError(
                f"{type(system).__name__} cannot parse word by word, because {problem}",
                "Choose another system, or an encoder that sees the whole sentence.",
            )

    sentences, shared = _pairs([*system.inventory.tags, "unknown"], random.Random(seed), longest)
    state, chance = system.initial(sentences), torch.Generator().manual_seed(seed)
    for _ in range(system.max_steps(2 * longest) + 1):
        system.narrow(state, 1)
        view = system.view(state, stacks=True)
        if view.legal[:, IDLE].all():
            break
        require(view.legal.any(1), f"{_UNPREPARED} no legal move")
        together = state.arrived[:_PAIRS] <= shared
        moves = random_move(view.legal, chance)
        moves[_PAIRS:] = torch.where(together, moves[:_PAIRS], moves[_PAIRS:])
        items = torch.cat([view.words, view.pointer_words, view.stack, view.buffer], 1)
        for what, seen in (
            ("its legal moves depend", view.legal),
            ("the items in its view depend", _named_alike(items, state)),
            ("its symbols depend", torch.cat([view.symbols, view.pointer_symbols], 1)),
        ):
            require(_agree(seen)[together], f"{what} on words that have not been read")
        action = system.any_labels(system.action(state, moves))
        effect = torch.cat([_named_alike(_joined(action), state), action.context[:, None]], 1)
        require(_agree(effect)[together], "its actions depend on words that have not been read")
        known = state.read + (view.unread & system.reads(action.kind))
        unknown = (_joined(action) > known[:, None]) & (_joined(action) <= state.lengths[:, None])
        require(~unknown, "an action takes a word from behind the front of the buffer")
        arrived = state.arrived.clone()
        system.apply(state, action)
        require(state.arrived <= arrived + 1, "one action takes several words from the buffer")
        require(state.arrived <= state.read + 1, "an action passes over a word without reading it")
    require(system.finished(state), "it does not finish within the steps that max_steps allows")
    has_all_words = all(map(_has_all_words, system.trees(state, sentences)))
    require(has_all_words, f"{_UNPREPARED} a broken tree")


def _has_all_words(tree: Any) -> bool:
    if isinstance(tree, DependencyTree):
        return NONE not in tree.heads and not find_cycle(tree.heads)
    return bool(tree.root.yields()[tree.root] == 2 ** len(tree) - 1)


def _pairs(tags: list[str], chance: random.Random, longest: int) -> tuple[list[Sentence], Tensor]:
    """The first sentence of each pair, then the second of each, and the words that each shares."""
    prefixes = [chance.choices(tags, k=chance.randint(1, longest)) for _ in range(_PAIRS)]
    tagged = [
        prefix + chance.choices(tags, k=chance.randint(fewest, most))
        for fewest, most in ((0, 1), (1, longest))
        for prefix in prefixes
    ]
    sentences = [Sentence(each, upos=each, xpos=each) for each in tagged]
    return sentences, torch.tensor(list(map(len, prefixes)))


def _joined(action: Action) -> Tensor:
    return torch.stack([action.head, action.dependent], 1)


def _named_alike(items: Tensor, state: Any) -> Tensor:
    """A system's own items are numbered from n + 1, and no scorer sees those numbers."""
    lengths = state.lengths[:, None]
    return torch.where(items > lengths, lengths - items - 1, items)


def _agree(values: Tensor) -> Tensor:
    return (values[:_PAIRS] == values[_PAIRS:]).all(1)
