"""Searches under `keep=`, compiled or replayed, against the plain ones."""

from contextlib import nullcontext

import pytest

from parsers import Parser
from parsers.constraints.base import CONSTRAINTS
from systems import SYSTEMS
from tests.gpu.stand_in import standing_in
from tests.support import randomized
from treebanks import DependencyTree, PartialTree, Sentence


def partly_given(tree):
    """Every other arc, or all the brackets."""
    if not isinstance(tree, DependencyTree):
        return tree
    heads = [head if word % 2 else None for word, head in enumerate(tree.heads)]
    return PartialTree.over(tree, heads, tree.deprels)


@pytest.mark.parametrize(
    ("system", "scorer", "beam", "context"),
    [
        *((system, "mlp", 1, nullcontext) for system in CONSTRAINTS),
        ("arc_eager", "stack_lstm", 2, nullcontext),
        ("swap", "mlp", 2, standing_in),
        ("in_order", "stack_lstm", 1, standing_in),
    ],
)
def test_it_gives_the_plain_searchs_trees(system, scorer, beam, context):
    model, trees = randomized({"type": system}, scorer, 4)
    has_arcs = SYSTEMS[system].tree_type is DependencyTree
    keep = ["heads", "deprels"] if has_arcs else ["brackets", "xpos"]
    calls = [list(map(partly_given, trees)), [Sentence(trees[0].words[:2])]]
    expected = [Parser(model, "fp32").parse(each, beam, keep) for each in calls]
    with context():
        parser = Parser(model, "fp32", compile="auto" if context is nullcontext else True)
        parser._pipeline._compiled.stop_waiting()
        found = [parser.parse(each, beam, keep) for each in calls]
    search = parser._pipeline._constrained
    assert [each.draw() for call in found for each in call] == [
        each.draw() for call in expected for each in call
    ]
    recorded = search._programs if context is nullcontext else search._steps
    assert recorded
    assert all(recorded.values())
