"""Exhaustive search on short sentences, for checking dependency systems and their oracles."""

import random
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from oracles.base import IMPOSSIBLE, DynamicOracle
from systems.base import System
from systems.tensors import NONE
from treebanks.dependency import DependencyTree, nonprojective_words


def take(system: System[Any], state: Any, moves: Tensor) -> None:
    """Make the moves, each with the first label of every field."""
    action = system.action(state, moves)
    action.labels = torch.where(system.takes(action.kind), 0, NONE)
    system.apply(state, action)


def completions(system: System[Any], state: Any) -> Iterator[tuple[Tensor, Any]]:
    """The final state of every derivation from each row, with the row that it came from."""
    origins = torch.arange(len(state.lengths))
    while len(origins):
        system.narrow(state, 1)
        finished = system.finished(state)
        yield origins[finished], state.select(finished.nonzero()[:, 0])
        rows, moves = (system.legal(state) & ~finished[:, None]).nonzero().unbind(1)
        state, origins = state.select(rows), origins[rows]
        take(system, state, moves)


def fewest_errors(system: System[Any], state: Any, legal: Tensor, heads: Tensor) -> Tensor:
    """[B, M] the wrong heads in the best tree after each move, or `IMPOSSIBLE` if it is illegal."""
    rows, moves = legal.nonzero().unbind(1)
    after = state.select(rows)
    take(system, after, moves)
    best = torch.full_like(rows, IMPOSSIBLE)
    for origins, final in completions(system, after):
        errors = (final.heads != heads[rows[origins]])[:, :NONE].sum(1)
        best.scatter_reduce_(0, origins, errors, "amin")
    return torch.full_like(legal, IMPOSSIBLE, dtype=torch.long).index_put((rows, moves), best)


def random_tree(
    chance: random.Random, length: int, projective: bool = False, single_root: bool = True
) -> DependencyTree:
    while True:
        heads, attached = [0] * length, [] if single_root else [0]
        for word in chance.sample(range(1, length + 1), length):
            heads[word - 1] = chance.choice(attached or [0])
            attached.append(word)
        if not projective or not nonprojective_words(heads):
            labels = ["dep" if head else "root" for head in heads]
            return DependencyTree([f"w{i}" for i in range(length)], heads=heads, deprels=labels)


def agreement(
    oracle: DynamicOracle[Any], trees: list[DependencyTree], seed: int = 0
) -> tuple[float, float]:
    """Compare an oracle with exhaustive search, in every state of a random walk over each tree.

    Returns the percentage of states in which all costs are right, and of those in which every move
    that the oracle wants is a best one.
    """
    system, generator = oracle.system, torch.Generator().manual_seed(seed)
    state, gold = system.initial(trees), oracle.gold(trees, torch.device("cpu"))
    exact, safe = [], []
    while (going := ~system.finished(state)).any():
        legal = system.legal(state)
        truth = fewest_errors(system, state, legal, gold.heads)
        costs = oracle.legal_costs(state, gold, legal)
        truth, costs = (each - each.amin(1, keepdim=True) for each in (truth, costs))
        exact += ((truth == costs) | ~legal).all(1)[going].tolist()
        safe += ((truth == 0) | ~oracle.cheapest(state, gold, legal)).all(1)[going].tolist()
        open_moves = oracle.explorable(state, gold, legal) | oracle.cheapest(state, gold, legal)
        take(system, state, torch.multinomial(open_moves.float(), 1, generator=generator)[:, 0])
    return 100 * sum(exact) / len(exact), 100 * sum(safe) / len(safe)
