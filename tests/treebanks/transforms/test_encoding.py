import random
from dataclasses import replace

import pytest

from parsers.checking.corpora import random_phrases
from tests.support import brackets, random_trees
from tests.treebanks.samples import (
    with_heads,
)
from treebanks import read
from treebanks.dependency import SUBLABEL
from treebanks.transforms import (
    Binarize,
    DependencyEncoding,
    RemoveTraces,
)


def phrases(seed, **options):
    chance = random.Random(seed)
    return [random_phrases(chance, chance.randint(1, 9), **options) for _ in range(100)]


@pytest.mark.parametrize("rules", ["leftmost", "rightmost", "negra"])
@pytest.mark.parametrize("transform", [Binarize(), DependencyEncoding()])
def test_structural_transforms_invert(transform, rules):
    for tree in with_heads(phrases(0), rules):
        assert tree.same_tree(transform.invert(transform.apply(tree)))


def test_the_encoding_of_halls_figure_5_1():
    text = "(ROOT (S (NP-SUB (N 0=Johan)) (VP-HD (V-HD 1=likes) (NP-OBJ (N 2=graphs)))))"
    encoded = DependencyEncoding().apply(with_heads(brackets(text), "negra")[0])
    assert encoded.heads == [2, 0, 2]
    assert [label.split(SUBLABEL) for label in encoded.deprels] == [
        ["SUB", "", "NP", "1"],
        ["", "HD›HD", "VP›S", "0"],
        ["OBJ", "", "NP", "0"],
    ]


def test_any_labelling_decodes_to_a_tree():
    chance = random.Random(0)
    options = ["", "f"], ["", "h", "h›h›h"], ["", "A", "A›B"], ["0", "1", "7"]
    for tree in random_trees(2, 200, 8, single_root=False):
        labels = [SUBLABEL.join(map(chance.choice, options)) for _ in tree.words]
        nodes = DependencyEncoding().invert(replace(tree, deprels=labels)).root.postorder()
        assert sorted(node.word for node in nodes if not node.children) == list(range(len(tree)))


def test_the_encoding_round_trips_craft_without_traces(data):
    for tree in with_heads(map(RemoveTraces().apply, read(data / "craft/dev.mrg")), "penn"):
        assert tree.same_tree(DependencyEncoding().invert(DependencyEncoding().apply(tree)))
