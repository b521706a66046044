"""What every oracle must do: rebuild the gold trees that its system claims to cover."""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor

from oracles.base import Oracle, oracle_class, oracle_names
from parsers.checking.corpora import Subject, spelled
from parsers.checking.failures import CheckFailure
from parsers.checking.walks import Walk, drop_finished
from systems import NONE, pick

_CPU = torch.device("cpu")


class OracleFollower:
    """Takes an oracle's moves and labels in a walk over `trees`."""

    def __init__(self, oracle: Oracle[Any], trees: Sequence[Any]) -> None:
        self.oracle, self.trees, self.name = oracle, trees, type(oracle).__name__
        self._gold = oracle.gold(trees, _CPU)

    def gold(self, walk: Walk) -> Any:
        return self._gold.select(walk.owners)

    def take(self, walk: Walk, moves: Tensor) -> None:
        walk.take(moves, lambda action: self.oracle.labels(walk.state, self.gold(walk), action))

    def __call__(self, walk: Walk, legal: Tensor) -> None:
        legal = drop_finished(walk, legal)
        moves = self.oracle.move(walk.state, self.gold(walk), legal)
        exists = (moves >= 0) & (moves < legal.shape[1])
        if not (allowed := exists & pick(legal, moves * exists)).all():
            row = walk.shortest(~allowed)
            move, tree = move_name(walk, int(moves[row])), spelled(walk.sentence(row))
            problem = f"{self.name}.move wants {move}, which is illegal, on the way to {tree}"
            raise walk.failure(row, problem, _coverage_remedy(walk.system))
        self.take(walk, moves)


def move_name(walk: Walk, move: int) -> str:
    position, kind = divmod(move, len(walk.system.kinds))
    if position and not walk.system.kinds[kind].points:
        return f"the move {move}"
    return str(walk.system.describe(kind, position, [NONE] * len(walk.system.fields)))


def _coverage_remedy(system: Any) -> str:
    if system.projective or not system.complete:
        return ""
    return "If the system cannot derive every tree, set its `projective` or clear its `complete`."


def check_oracles(subject: Subject) -> Iterator[str]:
    """Each oracle rebuilds the sample, and the trees of the class that the system claims."""
    name = subject.spec["type"]
    if not oracle_names(name):
        remedy = f'Register one with @register("{name}", "static").'
        raise CheckFailure(f"{name} has no oracle", remedy=remedy)
    corpora: list[list[Any]]
    if subject.builds_phrases:
        corpora = [subject.phrase_trees(subject.longest, 80)]
    else:
        corpora = [subject.dependency_trees(one, subject.longest, 40) for one in (True, False)]
    prepared = [*map(subject.prepared, corpora), subject.sample]
    for cls in dict.fromkeys(oracle_class(name, each) for each in oracle_names(name)):
        for system, trees in prepared:
            follower = OracleFollower(cls(system), trees)

            def inspect(walk: Walk, oracle: str = cls.__name__) -> None:
                for row, tree in walk.finished_trees().items():
                    if not (gold := walk.sentence(row)).same_tree(tree):
                        problem = f"{oracle} builds {spelled(tree)} in place of {spelled(gold)}"
                        raise walk.failure(row, problem, _coverage_remedy(walk.system))

            Walk(system, trees).run(inspect, follower)
        yield f"{cls.__name__} rebuilds {sum(len(trees) for _, trees in prepared)} gold trees."
