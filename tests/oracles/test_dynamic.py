"""The conformance checks compare each dynamic oracle with exhaustive search. This is the rest."""

import pytest

from oracles import oracle_for
from oracles.exhaustive import agreement
from parsers.model.config import build_system
from tests.support import random_trees, sample_for
from treebanks import TreeshiftError


def test_agreement_tells_exact_costs_from_nearly_right_ones():
    def measure(single_root):
        trees = random_trees(3, 60, 4, projective=True, single_root=single_root)
        return agreement(oracle_for(build_system({"type": "arc_eager"}, trees), "dynamic"), trees)

    exact, safe = measure(single_root=True)
    assert 80 < exact < safe < 100
    assert measure(single_root=False) == (100, 100)


def test_a_missing_dynamic_oracle_lists_the_systems_that_have_one():
    system, _ = sample_for({"type": "swap"}, 3)
    with pytest.raises(TreeshiftError, match="arc_eager, arc_hybrid, arc_hybrid_swap, covington"):
        oracle_for(system, "dynamic")
