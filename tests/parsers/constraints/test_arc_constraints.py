"""Every state that a constraint lets a system reach, against every tree that there is."""

import itertools
from functools import cache

import pytest
import torch

from parsers.checking.constraint_checks import check_constraint
from parsers.checking.corpora import Subject
from parsers.constraints.base import constraint_for
from parsers.constraints.dependency.heads import completed, conflict, lifted
from parsers.constraints.wrappers import ConstrainedSystem
from parsers.model.config import build_system
from tests.support import variant_id
from treebanks import DependencyTree, PartialTree, Sentence
from treebanks.dependency import find_cycle, nonprojective_words

SPECS = [
    *({"type": name} for name in ("arc_eager", "arc_hybrid", "arc_standard", "swap", "covington")),
    {"type": "covington", "projective": True},
    {"type": "covington", "early_shift": False},
    {"type": "covington", "projective": True, "early_shift": False},
]
EACH_SYSTEM = pytest.mark.parametrize("spec", SPECS, ids=variant_id)
EACH_ROOTING = pytest.mark.parametrize("single_root", [True, False])
WORDS = 4


@cache
def completions(size, single_root, projective):
    """For each list of heads with gaps that some tree has, all such trees."""
    found = {}
    for tree in itertools.product(range(size + 1), repeat=size):
        if find_cycle(tree) or (single_root and tree.count(0) > 1):
            continue
        if not (projective and nonprojective_words(tree)):
            for given in itertools.product(*[(head, None) for head in tree]):
                found.setdefault(given, set()).add(tree)
    return found


def constrained(spec, single_root):
    tree = DependencyTree(["a", "b"], heads=[0, int(single_root)], deprels=["x", "x"])
    return ConstrainedSystem(constraint_for(build_system(spec, [tree]), ""))


def partial(heads):
    return PartialTree.over(Sentence(["w"] * len(heads)), heads)


def reachable(system, all_heads):
    """Take every permitted move of every state, and merge the states that are the same."""
    state = system.initial(list(map(partial, all_heads)))
    owners, found = torch.arange(len(all_heads)), {heads: set() for heads in all_heads}
    while len(owners):
        permitted, done = system.legal(state), system.finished(state)
        assert permitted.any(1).all(), all_heads[owners[~permitted.any(1)][0]]
        for owner, heads in zip(
            owners[done].tolist(), state.plain.heads[done].tolist(), strict=True
        ):
            found[all_heads[owner]].add(tuple(heads[1:-1]))
        rows, moves = (permitted & ~done[:, None]).nonzero().unbind(1)
        state, owners = state.select(rows), owners[rows]
        system.apply(state, system.action(state, moves))
        plain = state.plain
        parts = owners[:, None], plain.heads, plain.stack.contents(), plain.buffer.contents()
        keys = (torch.cat(parts, 1) + 1).to(torch.int16).numpy()
        distinct = {key.tobytes(): row for row, key in enumerate(keys)}
        rows = torch.tensor(list(distinct.values()), dtype=torch.long)
        state, owners = state.select(rows), owners[rows]
    return found


@EACH_SYSTEM
@EACH_ROOTING
def test_exactly_the_trees_with_the_given_arcs_are_reached(spec, single_root):
    system = constrained(spec, single_root)
    expected = completions(WORDS, single_root, system.projective)
    found = reachable(system, list(expected))
    if spec["type"] != "swap":
        assert found == expected
        return
    projective = completions(WORDS, single_root, True)
    assert all(projective.get(heads, set()) <= found[heads] <= expected[heads] for heads in found)
    assert found[(None,) * WORDS] == expected[(None,) * WORDS]


@EACH_SYSTEM
def test_long_sentences_keep_their_arcs_under_any_scores(spec):
    assert list(check_constraint(Subject(spec, longest=16)))


@EACH_ROOTING
def test_conflicts_lifts_and_completions(single_root):
    projective = completions(WORDS, single_root, True)
    for heads, trees in completions(WORDS, single_root, False).items():
        assert (conflict(heads) is None) == (heads in projective)
        assert tuple(lifted(heads)) in projective
        assert tuple(completed(heads)) in projective.get(heads, trees)
