import json
import tracemalloc
from dataclasses import replace

import pytest

from tests.support import sample
from treebanks import Sentence
from treebanks.packed import TreeList, flattened, unflattened
from treebanks.transforms import Reverse


def without_notes(tree):
    return replace(tree, comments=[], misc=[], deps=[], extra_lines=[])


@pytest.mark.parametrize("extension", ["conllu", "mrg", "export"])
def test_a_packed_tree_comes_back_as_it_was(extension):
    trees = list(map(without_notes, sample(extension)))
    through_a_file = json.loads(json.dumps(list(map(flattened, trees))))
    packed = TreeList.packed(through_a_file)
    assert list(packed) == trees
    assert packed.count_words() == sum(map(len, trees))
    assert list(packed.cells()) == through_a_file


def test_packing_keeps_heads_and_every_kind_of_link():
    tree = without_notes(sample("mrg")[0].copy())
    first, second, third = tree.phrases[:3]
    first.is_head, first.filler, second.parallel = True, third, second
    third.secondary = (("SB", first), ("OA", second))
    assert unflattened(flattened(tree)) == tree
    assert unflattened(flattened(Sentence(["1", "a"]))) == Sentence(["1", "a"])


def test_a_list_mixes_packed_trees_with_others():
    gold, more = sample()[:2], list(map(without_notes, sample()[2:5]))
    trees = TreeList(gold, TreeList.packed(map(flattened, more)))
    assert trees[0] is gold[0]
    assert list(trees[1:4]) == [gold[1], *more[:2]]
    assert list(trees.take([4, 0])) == [more[2], gold[0]]
    assert list(trees.map(Reverse().apply)) == list(map(Reverse().apply, gold + more))


def test_a_changed_tree_takes_as_little_room_as_before():
    tracemalloc.start()
    packed = TreeList.packed(map(flattened, sample() * 5)).map(Reverse().apply)
    taken, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert taken / packed.count_words() < 100
