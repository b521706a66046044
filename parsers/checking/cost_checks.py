"""What a dynamic oracle must do: know the true cost of each move, in any state."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor

from oracles.base import IMPOSSIBLE, DynamicOracle, oracle_class, oracle_names
from oracles.exhaustive import fewest_errors
from parsers.checking.corpora import Subject, spelled, unary_chain
from parsers.checking.failures import CheckFailure
from parsers.checking.oracle_checks import OracleFollower, move_name
from parsers.checking.walks import Walk, drop_finished, search_for_failure
from systems import IDLE, columns
from treebanks import PhraseTree

_NEARLY_ALWAYS = 90
"""The percentage of states in which an inexact oracle must recommend only best moves."""
_RANDOM_STEPS = 7
"""A walk over a phrase tree takes this many steps at random, and then the cheapest actions."""


def check_costs(subject: Subject) -> Iterator[str]:
    """A dynamic oracle's costs are the true ones, also in states off the gold derivation."""
    if "dynamic" not in oracle_names(subject.spec["type"]):
        return
    cls = oracle_class(subject.spec["type"], "dynamic")
    if not issubclass(cls, DynamicOracle):
        problem = f"{cls.__name__} is registered as dynamic, but is no DynamicOracle"
        raise CheckFailure(problem, remedy="Inherit from DynamicOracle, and define `costs`.")
    if subject.builds_phrases:
        yield _check_bracket_costs(subject, cls)
    else:
        yield from (_check_arc_costs(subject, cls, single_root) for single_root in (False, True))


class _CostComparison(OracleFollower):
    """Compares an oracle's costs with `errors`, in each state that it is shown."""

    oracle: DynamicOracle[Any]
    truth = "exhaustive search"

    def __init__(self, oracle: DynamicOracle[Any], trees: Sequence[Any], exact: bool) -> None:
        super().__init__(oracle, trees)
        self.exact, self.states, self.misled = exact, 0, 0
        self.first_failure: CheckFailure | None = None

    def errors(self, walk: Walk, legal: Tensor) -> Tensor:
        """[B, M] the errors in the best tree that is left after each move."""
        return fewest_errors(walk.system, walk.state, legal, self.gold(walk).heads)

    def open_moves(self, walk: Walk, legal: Tensor) -> Tensor:
        """The moves that exploration in training may take."""
        arguments = walk.state, self.gold(walk), legal
        return self.oracle.explorable(*arguments) | self.oracle.cheapest(*arguments)

    def inspect(self, walk: Walk) -> None:
        legal = walk.system.legal(walk.state)
        if legal[:, IDLE].all():
            return
        walk = walk.fork(torch.arange(len(legal)))
        legal = drop_finished(walk, legal)
        arguments = walk.state, self.gold(walk), legal
        costs, truth = self.oracle.legal_costs(*arguments), self.errors(walk, legal)
        costs, truth = (each - each.amin(1, keepdim=True) for each in (costs, truth))
        misled = (self.oracle.cheapest(*arguments) & (truth != 0)).any(1)
        self.states, self.misled = self.states + len(legal), self.misled + int(misled.sum())
        wrong = misled | ((costs != truth) & legal).any(1) if self.exact else misled
        if wrong.any() and (self.exact or not self.first_failure):
            row = walk.shortest(wrong)
            ours, true = (
                ", ".join(
                    f"{move_name(walk, move)} {table[row, move]:g}"
                    for move in columns(legal)[legal[row]].tolist()
                )
                for table in (costs, truth)
            )
            self.first_failure = walk.failure(
                row,
                f"{self.name}.costs gives {ours} where {self.truth} gives {true}, "
                f"with the gold tree {spelled(walk.sentence(row))}",
                "If the costs are meant as an approximation, set `exact = False`." * self.exact,
            )
            if self.exact:
                raise self.first_failure

    def explore(self, walk: Walk, moves: Tensor) -> None:
        walk.take(moves)

    def run(self, seed: int) -> str:
        """Compare the costs on random derivations, and return a sentence that says what holds."""
        system = self.oracle.system
        search_for_failure(
            system, self.trees, self.inspect, seed, self.open_moves, self.explore, 300
        )
        if self.exact:
            return f"{self.name}'s costs equal those of {self.truth} in {self.states} states"
        share = 100 * (1 - self.misled / self.states)
        if self.first_failure and share < _NEARLY_ALWAYS:
            self.first_failure.remedy = (
                f"It wants a worse move than the best in {100 - share:.0f}% of the states, "
                f"and may in {100 - _NEARLY_ALWAYS}% at most."
            )
            raise self.first_failure
        return f"{self.name} wants only best moves in {share:.1f}% of {self.states} states"


def _check_arc_costs(subject: Subject, cls: type[DynamicOracle[Any]], single_root: bool) -> str:
    """The published oracles ignore what a single root costs, so there they need not be exact."""
    longest = 6 if subject.system.projective else 4
    system, trees = subject.prepared(subject.dependency_trees(single_root, longest, 10))
    if not system.projective:  # There are many trees of four words, each with many derivations.
        trees = [tree for number, tree in enumerate(trees) if len(tree) < 4 or number % 3 == 0]
    comparison = _CostComparison(cls(system), trees, cls.exact and not single_root)
    return f"{comparison.run(subject.seed)}, with {'one root' if single_root else 'several roots'}."


class _BracketCostComparison(_CostComparison):
    """Labels and unary chains make too many derivations to list, so the oracle completes each move.

    By induction from the final states, costs that pass this test in every state are the costs of
    exhaustive search. Errors are wrong brackets plus missed ones.
    """

    truth = "a rollout after each move"

    def errors(self, walk: Walk, legal: Tensor) -> Tensor:
        rows, moves = legal.nonzero().unbind(1)
        after = walk.fork(rows)
        self.take(after, moves)
        found = {}

        def derivation_so_far(some: Walk, row: int) -> tuple[int, ...]:
            return int(some.owners[row]), *some.history[row, : walk.steps + 1].flatten().tolist()

        def count_errors(some: Walk) -> None:
            for row, tree in some.finished_trees().items():
                ours, gold = _brackets(tree), _brackets(some.sentence(row))
                found[derivation_so_far(some, row)] = (ours - gold).total() + (gold - ours).total()

        keys = [derivation_so_far(after, row) for row in range(len(rows))]
        after.run(count_errors, self)
        errors = torch.tensor([found[key] for key in keys])
        return torch.full(legal.shape, IMPOSSIBLE).index_put((rows, moves), errors)

    def open_moves(self, walk: Walk, legal: Tensor) -> Tensor:
        if walk.steps < _RANDOM_STEPS:
            return super().open_moves(walk, legal)
        return self.oracle.cheapest(walk.state, self.gold(walk), legal)

    def explore(self, walk: Walk, moves: Tensor) -> None:
        if walk.steps < _RANDOM_STEPS:
            walk.take(moves)
        else:
            self.take(walk, moves)


def _brackets(tree: PhraseTree) -> Counter[tuple[str, int]]:
    nodes = tree.root.yields().items()
    return Counter((n.label, words) for n, words in nodes if n.children and n is not tree.root)


def _check_bracket_costs(subject: Subject, cls: type[DynamicOracle[Any]]) -> str:
    """Papers differ on brackets that share their words, so no gold tree here has such brackets."""
    trees = [
        tree
        for tree in subject.phrase_trees(4, 40)
        if len({words for _, words in _brackets(tree)}) == _brackets(tree).total()
    ]
    # Oracles ignore the limits that a system takes from its corpus, so those are made wide.
    system, (*trees, _) = subject.prepared(
        [*trees, unary_chain(2 * _RANDOM_STEPS, trees[0].scheme)]
    )
    comparison = _BracketCostComparison(cls(system), trees, cls.exact)
    return f"{comparison.run(subject.seed)}."
