"""What a dependency system's constraint must do: lead to a tree that has the given arcs."""

import random
from collections.abc import Iterator

from parsers.checking.corpora import Subject, spelled
from parsers.checking.walks import Walk, search_for_failure
from parsers.constraints import CONSTRAINTS
from parsers.constraints.wrappers import ConstrainedSystem
from treebanks import PartialTree

_SUBSETS_OF_EACH_TREE = 3


def check_constraint(subject: Subject) -> Iterator[str]:
    """With any of a derivable tree's arcs given, all permitted moves lead to a tree with them."""
    name, chance, count = subject.spec["type"], random.Random(subject.seed), 0
    if name not in CONSTRAINTS or subject.builds_phrases:
        return
    for single_root in True, False:
        system, trees = subject.prepared(subject.dependency_trees(single_root, subject.longest, 40))
        given = []
        for tree in trees * _SUBSETS_OF_EACH_TREE:
            share = chance.random()
            heads = [head if chance.random() < share else None for head in tree.heads]
            given.append(PartialTree.over(tree, heads))
        constrained = ConstrainedSystem(CONSTRAINTS[name](system))
        search_for_failure(constrained, given, _inspect, subject.seed)
        count += len(given)
    yield f"{CONSTRAINTS[name].__name__} keeps the given arcs of {count} partial trees."


def _inspect(walk: Walk) -> None:
    name, legal = type(walk.system.constraint).__name__, walk.system.legal(walk.state)
    if not (may_move := legal.any(1)).all():
        row = walk.shortest(~may_move)
        given = spelled(walk.sentence(row))
        raise walk.failure(row, f"{name}.permits allows no move, with the given arcs {given}")
    for row, tree in walk.finished_trees().items():
        arcs = zip(walk.sentence(row).heads, tree.heads, strict=True)
        if any(wanted not in (None, head) for wanted, head in arcs):
            given = spelled(walk.sentence(row))
            problem = f"{name}.permits leads to {spelled(tree)}, with the given arcs {given}"
            raise walk.failure(row, problem)
