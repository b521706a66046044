"""The dynamic oracles of phrase systems against exhaustive search, in the states of random walks.

Each system is written again in plain Python for one sentence. Its `successors` maps each
(kind, category) to the right minus wrong brackets that it completes, and the next state.
"""

import random
from collections import defaultdict
from functools import cache

import pytest
import torch

from oracles import oracle_for
from oracles.derivation import derive
from parsers.checking.corpora import random_phrases
from parsers.model.config import build_system
from parsers.model.preparation import TransformSettings, prepare
from systems.phrase import in_order, left_corner, top_down
from tests.support import AnyScores, sample_for

CATEGORIES = "AB"


class Plain:
    """A state is (stack, words shifted, chain). The chain has the labels closed over s0's span."""

    start = (), 0, ()

    def __init__(self, tree):
        bits = tree.root.yields()
        self.gold = defaultdict(tuple)
        for node in tree.root.postorder()[:-1]:
            if node.children:
                span = (bits[node] & -bits[node]).bit_length() - 1, bits[node].bit_length()
                self.gold[span] += (node.label,)
        self.length, self.best = len(tree), cache(self._best)

    def gain(self, label, start, j, chain):
        return 1 if chain.count(label) < self.gold[start, j].count(label) else -1

    def _best(self, state):
        if state is None:
            return 0
        return max((g + self.best(s) for g, s in self.successors(*state).values()), default=-99)


class PlainLeftCorner(Plain):
    """An item is (category or None, start, has its head)."""

    def successors(self, stack, j, chain):
        label, start, headed = stack[-1] if stack else ("", 0, False)
        gain = 0 if label is None else self.gain(label, start, j, chain)
        moves = {}
        if label is not None and j < self.length:
            moves[left_corner.SHIFT, None] = 0, ((*stack, (None, j, True)), j + 1, ())
        if not headed:
            return moves
        for category in CATEGORIES if len(chain) < 6 else ():
            for kind in left_corner.LEFTCORNER_H, left_corner.LEFTCORNER:
                opened = (*stack[:-1], (category, start, kind == left_corner.LEFTCORNER_H))
                moves[kind, category] = gain, (opened, j, tuple(sorted((*chain, label or ""))))
        if len(stack) > 1:
            moves[left_corner.ATTACH, None] = gain, (stack[:-1], j, ())
            if not stack[-2][2]:
                with_head = (*stack[:-2], (*stack[-2][:2], True))
                moves[left_corner.ATTACH_H, None] = gain, (with_head, j, ())
        elif j == self.length and label:
            moves[left_corner.FINISH, None] = gain, None
        return moves


class PlainInOrder(Plain):
    """An item is (category, start), with None for the category once it is complete."""

    def successors(self, stack, j, chain):
        complete = stack and stack[-1][0] is None
        phrases, moves = stack[:-1] if complete else stack, {}
        if j < self.length and (phrases or not stack):
            moves[in_order.SHIFT, None] = 0, ((*phrases, (None, j)), j + 1, ())
        for category in CATEGORIES if complete and len(chain) < 6 else ():
            moves[in_order.PROJECT, category] = 0, ((*phrases, (category, stack[-1][1])), j, chain)
        if phrases:
            (label, start), under = phrases[-1], () if complete else chain
            closed = (*phrases[:-1], (None, start)), j, tuple(sorted((*under, label)))
            moves[in_order.REDUCE, None] = self.gain(label, start, j, under), closed
        elif j == self.length and chain:
            moves[in_order.FINISH, None] = 0, None
        return moves


@cache
def common(one, other):
    if not one or not other:
        return 0
    same = common(one[1:], other[1:]) + (one[0] == other[0])
    return max(same, common(one[1:], other), common(one, other[1:]))


class PlainTopDown(Plain):
    """An item is (category, start). Brackets over one span must be in the gold order."""

    def gain(self, label, start, j, chain):
        gold = self.gold[start, j]
        return 2 * (common((*chain, label), gold) - common(chain, gold)) - 1

    def successors(self, stack, j, chain):
        moves = {}
        if j < self.length:
            # Enough for two phrases of the walk, and then all the gold ones.
            room = 2 + sum(len(labels) for (start, _), labels in self.gold.items() if start == j)
            if sum(start == j for _, start in stack) < room:
                for category in CATEGORIES:
                    moves[top_down.NT, category] = 0, ((*stack, (category, j)), j, ())
            if stack:
                moves[top_down.SHIFT, None] = 0, (stack, j + 1, ())
        if stack and stack[-1][1] < j:
            (label, start), gain = stack[-1], self.gain(*stack[-1], j, chain)
            if len(stack) > 1:
                longer = (*chain, label) if stack[-2][1] == start else ()
                moves[top_down.REDUCE, None] = gain, (stack[:-1], j, longer)
            elif j == self.length:
                moves[top_down.REDUCE, None] = gain, None
        return moves


@pytest.mark.parametrize(
    ("name", "plain", "longest", "phrases"),
    [
        ("left_corner", PlainLeftCorner, 4, 4),
        ("in_order", PlainInOrder, 4, 4),
        ("top_down", PlainTopDown, 3, 3),
    ],
)
def test_costs_equal_exhaustive_search(name, plain, longest, phrases):
    chance, spec = random.Random(0), {"type": name}
    corpus = [
        random_phrases(chance, chance.randint(1, longest), True, CATEGORIES) for _ in range(60)
    ]
    trees = prepare(corpus, spec, TransformSettings()).trees
    system = build_system(spec, trees)
    trees = [tree for tree in trees if len(tree.root.postorder()) <= len(tree) + phrases + 1]
    oracle, state = oracle_for(system, "dynamic"), system.initial(trees)
    # For the walk, so that the plain search always has room above it.
    system.max_unary = 2
    if name == "top_down":
        system.inventory.limits["run"] = 2
    gold, walk = oracle.gold(trees, torch.device("cpu")), AnyScores(system, len(trees), 1)
    searches, states, checked = list(map(plain, trees)), [plain.start] * len(trees), 0
    while not system.finished(state).all():
        costs, legal, action = oracle.costs(state, gold), system.legal(state), walk.act(state)
        wanted = oracle.labels(state, gold, action)[:, 0].tolist()
        for row, search in enumerate(searches):
            if states[row] is None:
                continue
            moves = search.successors(*states[row])
            value = {move: gain + search.best(after) for move, (gain, after) in moves.items()}
            kinds = legal[row].nonzero()[:, 0].tolist()
            best = {k: max(v for (kind, _), v in value.items() if kind == k) for k in kinds}
            assert len({best[k] + int(costs[row, k]) for k in kinds}) == 1
            kind, category = int(action.kind[row]), int(action.labels[row, 0])
            if wanted[row] >= 0:
                assert value[kind, CATEGORIES[wanted[row]]] == best[kind]
            states[row] = moves[kind, CATEGORIES[category] if category >= 0 else None][1]
            checked += 1
        system.apply(state, action)
    assert checked > 250


@pytest.mark.parametrize("name", ["left_corner", "in_order", "top_down"])
def test_the_cheapest_moves_lead_to_the_gold_tree_with_its_functions_and_traces(name):
    system, trees = sample_for({"type": name}, 100)
    assert all(all(batch.derivable) for batch in derive(oracle_for(system, "dynamic"), trees))
