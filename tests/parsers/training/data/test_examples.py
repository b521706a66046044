import random
from itertools import chain, pairwise
from unittest import mock

import pytest

from oracles import oracle_for
from oracles.derivation import derive
from parsers.training.data.examples import Examples
from tests.support import TINY, treeshift, untrained


@pytest.mark.parametrize("run", [1, 3, 7, 1000])
def test_a_run_of_batches_has_neighbours_in_length_and_no_tree_is_lost(run):
    model, trees = untrained({"type": "swap"}, size=100)
    examples = Examples(oracle_for(model.system), trees, model)
    in_order = examples.batches(30, random.Random(1), run=10**6)
    batches = examples.batches(30, random.Random(1), run)
    assert sorted(chain(*batches)) == list(range(len(trees)))
    assert len(trees[in_order[0][0]]) < len(trees[in_order[-1][-1]])
    places = list(map(in_order.index, batches))
    for start in range(0, len(places), run):
        assert all(b == a + 1 for a, b in pairwise(places[start : start + run]))
    assert (places != sorted(places)) == (run < len(places))


@pytest.mark.parametrize(
    ("options", "derivations"),
    [
        (["oracle=static"], 3),
        (["oracle=dynamic"], 1),
        (["oracle=dynamic", "objective=max_violation", "search.beam=2"], 1),
        (["oracle=dynamic", "objective=global", "search.beam=2", "objective.local_weight=0"], 3),
    ],
)
def test_swapped_subtrees_are_derived_in_each_epoch_only_if_the_objective_needs_that(
    options, derivations, tmp_path
):
    budget = "data.limit=6", "trainer.max_epochs=2", "trainer.subtree_swap=0.5"
    with mock.patch("parsers.training.data.examples.derive", wraps=derive) as watched:
        treeshift("train", *TINY, *budget, *options, f"output={tmp_path}").succeeds()
    assert watched.call_count == derivations
