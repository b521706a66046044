import random

import pytest
import torch

from parsers.annotators.tagger import Tagger, TaggerSettings
from parsers.training.data.augmentation.words import WordSwapper
from treebanks import PartialTree, Sentence


def test_an_untagged_word_adds_nothing_to_the_taggers_loss():
    tagged = Sentence(["a", "b"], upos=["N", "V"], feats=["Case=Nom", "_"])
    partly = Sentence(["a", "b", "c"], upos=["N", "V", "_"], feats=["Case=Nom", "_", "_"])
    tags = Tagger.survey([partly], ["upos", "feats"])
    assert tags == {"upos": ["N", "V"], "feats": ["Case=Nom", "_"]}
    torch.manual_seed(0)
    tagger, vectors = Tagger(tags, 4, TaggerSettings(features=True)), torch.randn(3, 4)
    expected = tagger.loss(vectors[:2], [tagged]).item()
    assert tagger.loss(vectors, [partly]).item() == pytest.approx(expected, rel=1e-4)


def test_a_word_of_which_nothing_is_known_is_not_swapped():
    trees = [PartialTree.over(Sentence([f"a{n}", f"b{n}"], upos=["N", "_"])) for n in range(20)]
    swap, chance = WordSwapper(trees, 1.0), random.Random(0)
    pairs = [(tree.words, swap(tree, chance).words) for tree in trees]
    assert any(old[0] != new[0] for old, new in pairs)
    assert all(old[1] == new[1] for old, new in pairs)
