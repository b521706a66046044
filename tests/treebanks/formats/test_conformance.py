"""What holds of every format that can be both written and read."""

import random

import pytest

from parsers.checking.corpora import random_phrases
from tests.treebanks.samples import (
    EXTENSIONS,
    HARD_WORDS,
    round_trip,
)
from treebanks import DependencyTree, Sentence


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_hard_words_survive(tmp_path, extension):
    sentences = [Sentence([word, word]) for word in HARD_WORDS]
    assert [s.words for s in round_trip(tmp_path, sentences, extension)] == [
        s.words for s in sentences
    ]


@pytest.mark.parametrize("extension", ["mrg", "export", "xml", "discbracket"])
def test_random_trees_survive(tmp_path, extension):
    chance = random.Random(0)
    labels = {
        "categories": ["A", "R-SIMPX", "X|Y", "$(", "a b"],
        "functions": ["", "V-MOD", "7", "a=b"],
    }
    trees = [
        random_phrases(chance, chance.randint(1, 9), extension == "mrg", **labels)
        for _ in range(80)
    ]
    for tree, back in zip(trees, round_trip(tmp_path, trees, extension), strict=True):
        assert tree.same_tree(back)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_deep_trees_do_not_recurse(tmp_path, extension):
    size = 1500
    chain = DependencyTree(["w"] * size, heads=list(range(size)), deprels=["dep"] * size)
    (tree,) = round_trip(tmp_path, [chain], extension)
    assert len(tree) == size
    assert round_trip(tmp_path, [tree], "conllu")[0].heads == chain.heads
