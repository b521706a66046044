import random
from itertools import chain, pairwise

import pytest

from oracles import oracle_for
from parsers.training.data.examples import Examples
from tests.support import untrained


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
