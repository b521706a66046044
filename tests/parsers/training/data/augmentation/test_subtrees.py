import random

import pytest

from parsers import train
from parsers.training.data.augmentation.subtrees import subtree_swapper
from parsers.training.objectives.joint_loss import JointLoss
from tests.support import TINY, brackets
from treebanks import DependencyTree


def dependency_tree(words, heads, deprels):
    words = words.split()
    upos = [{"nsubj": "NOUN", "obj": "NOUN"}.get(label, label) for label in deprels.split()]
    lemmas = [word.upper() for word in words]
    return DependencyTree(words, lemmas=lemmas, upos=upos, heads=heads, deprels=deprels.split())


def outcomes(trees, tree):
    swap, chance = subtree_swapper(trees, 0.5), random.Random(1)
    return {" ".join(each.words): each for each in (swap(tree, chance) for _ in range(200))}


def test_a_dependency_subtree_gives_way_to_one_with_the_same_role():
    short = dependency_tree("dogs chase cats", [2, 0, 2], "nsubj root obj")
    long = dependency_tree("old men read long books", [2, 3, 0, 5, 3], "amod nsubj root amod obj")
    found = outcomes([short, long], short)
    assert found.keys() == {
        f"{subject} chase {thing}"
        for subject in ("dogs", "old men")
        for thing in ("cats", "long books")
    }
    both = found["old men chase long books"]
    assert (both.heads, both.deprels, both.upos) == (long.heads, long.deprels, long.upos)
    assert both.lemmas == [word.upper() for word in both.words]
    assert short.words == ["dogs", "chase", "cats"]


def test_a_subtree_with_a_gap_stays_and_its_crossing_arc_is_kept():
    crossing = dependency_tree("men read books who", [2, 0, 2, 1], "nsubj root obj acl")
    other = dependency_tree("old dogs chase big cats", [2, 3, 0, 5, 3], "amod nsubj root amod obj")
    found = outcomes([crossing, other], crossing)
    assert found.keys() == {"men read books who", "men read big cats who"}
    assert found["men read big cats who"].heads == [2, 0, 4, 2, 1]


def test_a_phrase_gives_way_to_one_with_the_same_role_unless_it_has_a_trace():
    gold = brackets(
        "(S (NP (D a) (N dog)) (VP (V was) (VP (V fed) (NP (-NONE- *)))))"
        "(S (NP (D the) (A old) (N cat)) (VP (V slept)))"
    )
    before = [tree.copy() for tree in gold]
    found = outcomes(gold, gold[0])
    assert found.keys() == {"a dog was fed", "the old cat was fed"}
    (wanted,) = brackets(
        "(S (NP (D the) (A old) (N cat)) (VP (V was) (VP (V fed) (NP (-NONE- *)))))"
    )
    assert found["the old cat was fed"].same_tree(wanted)
    assert found["the old cat was fed"].xpos == wanted.xpos
    assert outcomes(gold, gold[1]).keys() == {"the old cat slept", "a dog slept"}
    assert gold == before


@pytest.mark.parametrize("choice", ["system=swap", "oracle=dynamic", "system=hat_constituency"])
def test_each_epoch_has_new_sentences_and_a_seed_repeats_them(monkeypatch, choice):
    seen, forward = [], JointLoss.forward

    def watched(self, batch):
        seen.append(sorted(tree.words for tree in batch.trees))
        return forward(self, batch)

    monkeypatch.setattr(JointLoss, "forward", watched)
    if "constituency" in choice:
        trees = brackets("".join(f"(S (NP (D a) (N n{n})) (VP (V v{n})))" for n in range(20)))
    else:
        trees = [dependency_tree(f"a n{n} v{n}", [2, 3, 0], "det nsubj root") for n in range(20)]
    options = "trainer.subtree_swap=0.5", "trainer.max_epochs=2", "trainer.batch_tokens=999"
    for _ in range(2):
        train(trees, trees[:1], overrides=[*TINY, "data.allow_overlap=true", *options, choice])
    assert [len(each) for each in seen] == [20] * 4
    assert sorted(tree.words for tree in trees) != seen[0] != seen[1]
    assert seen[:2] == seen[2:]
