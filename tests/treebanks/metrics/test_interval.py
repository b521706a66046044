import random

import pytest

from treebanks import DependencyTree
from treebanks.metrics.significance import score_interval


def tree(wrong=0):
    labels = ["root", *["obj"] * wrong, *["nmod"] * (9 - wrong)]
    return DependencyTree(["w"] * 10, heads=[0] + [1] * 9, deprels=labels)


def test_the_interval_is_that_of_resampling_the_sentences():
    chance = random.Random(0)
    errors = chance.choices([0, 0, 1, 8], k=100)
    resampled = sorted(100 - sum(chance.choices(errors, k=100)) / 10 for _ in range(2000))
    found = score_interval([tree()] * 100, map(tree, errors))
    assert found == pytest.approx((resampled[50], resampled[-50]), abs=1)


def test_a_few_perfect_trees_prove_little():
    assert score_interval([tree()] * 3, [tree()] * 3) == pytest.approx((43.85, 100), abs=0.01)
