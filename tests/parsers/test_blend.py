import itertools
import random
from collections import Counter
from types import SimpleNamespace

import pytest

from oracles.exhaustive import random_tree
from parsers import Parser
from parsers.blend import Blend, blend
from tests.support import brackets, sample, treeshift
from treebanks.dependency import DependencyTree, find_cycle
from treebanks.sample import sample_path


def test_a_blend_is_the_single_rooted_tree_with_the_most_votes():
    chance, weights = random.Random(0), [1.0, 1.1, 1.3, 0.7]
    for _ in range(100):
        members = [random_tree(chance, 4) for _ in weights]
        votes = Counter()
        for member, weight in zip(members, weights, strict=True):
            votes.update(dict.fromkeys(enumerate(member.heads), weight))
        options = [sorted({member.heads[word] for member in members}) for word in range(4)]
        trees = [h for h in itertools.product(*options) if h.count(0) == 1 and not find_cycle(h)]
        best = max(sum(votes[arc] for arc in enumerate(heads)) for heads in trees)
        blended = blend(members, weights)
        assert tuple(blended.heads) in trees
        assert sum(votes[arc] for arc in enumerate(blended.heads)) == pytest.approx(best)
        assert [label == "root" for label in blended.deprels] == [
            head == 0 for head in blended.heads
        ]


def test_blending_from_the_command_line(model, tmp_path):
    treeshift(
        "train",
        "experiment=malt",
        "transforms.right_to_left=true",
        "data.limit=60",
        "trainer.calibration_words=0",
        f"output={tmp_path}",
    ).succeeds()
    data = f"input={sample_path('dev')}"
    alone = treeshift("parse", f"model={tmp_path}", data).succeeds().out
    assert (
        treeshift("parse", f"model=[{model},{model},{tmp_path}]", "weights=[1,1,3]", data).out
        == alone
    )
    assert [tree.words for tree in Parser.load(tmp_path).parse(sample()[:3])] == [
        t.words for t in sample()[:3]
    ]


def test_of_phrase_trees_the_one_that_most_agree_with_wins():
    flat, left, labelled = brackets(
        "(S (x a) (x b) (x c))\n(S (A (x a) (x b)) (x c))\n(S (A (x a) (x b)) (B (x c)))\n"
    )
    assert blend([flat, labelled, left], [1, 1, 1]) is left
    assert blend([flat, labelled, left], [5, 1, 1]) is flat


def test_a_tie_goes_to_the_earlier_member():
    def member(*heads):
        tree = DependencyTree(["a", "b"], heads=list(heads), deprels=["x", "x"])
        return SimpleNamespace(stream=lambda *_, **__: iter([tree]))

    for first, second in itertools.permutations([(0, 1), (2, 0)]):
        (blended,) = Blend([member(*first), member(*second)]).parse([["a", "b"]])
        assert tuple(blended.heads) == first
