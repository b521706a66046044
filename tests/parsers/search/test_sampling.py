from collections import Counter

import pytest
import torch

from parsers.search.beam import beam_search
from parsers.search.sampling import Sampling
from tests.support import randomized
from treebanks import Sentence


def started(system, words):
    model, _ = randomized({"type": system}, "mlp", 40)
    model.scorer.state_value.data.zero_()  # So that scores are log-probabilities.
    sentences = [Sentence(words)]
    return model.scorer, model.scorer.start(model.encode(sentences), sentences), sentences


@pytest.mark.parametrize("system", ["arc_eager", "hat"])
@torch.inference_mode()
def test_a_tree_is_drawn_as_often_as_all_its_derivations_are_probable(system):
    search = started(system, ["She", "reads", "books"])
    expected, drawn = Counter(), Counter()
    for tree, score in beam_search(*search, 20_000, 20_000)[0]:
        expected[tuple(tree.heads), tree.deprels[0]] += torch.e**score
    assert expected.total() == pytest.approx(1, abs=1e-3)
    for tree, _ in Sampling((1.0,), 10_000)(*search)[0]:
        drawn[tuple(tree.heads), tree.deprels[0]] += 1 / 10_000
    assert drawn.keys() <= expected.keys()
    assert {key: drawn[key] for key in expected} == pytest.approx(expected, abs=0.015)


@torch.inference_mode()
def test_cold_samples_are_the_greedy_tree():
    search = started("swap", "She reads the old books".split())
    ((greedy, _),) = beam_search(*search, 1, 1)[0]
    assert all(tree.same_tree(greedy) for tree, _ in Sampling((1e-6,), 5)(*search)[0])
