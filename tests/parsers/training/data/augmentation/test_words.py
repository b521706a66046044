import random

from parsers import train
from parsers.training.data.augmentation.words import WordSwapper
from parsers.training.objectives.joint_loss import JointLoss
from tests.support import TINY, brackets
from treebanks import DependencyTree


def trees():
    return [
        DependencyTree(
            ["the", f"{stem}{n}"],
            lemmas=["the", f"lemma-{stem}{n}"],
            upos=["DET", "NOUN"],
            feats=["_", f"Case={stem}"],
            heads=[2, 0],
            deprels=["det", "root"],
        )
        for stem in "ab"
        for n in range(100)
    ]


def test_a_content_word_and_its_lemma_give_way_to_others_of_the_same_role():
    gold, chance = trees(), random.Random(1)
    swap = WordSwapper(gold, 0.3)
    swapped = [swap(tree, chance) for tree in gold]
    assert gold == trees()
    assert 40 < sum(a.words != b.words for a, b in zip(gold, swapped, strict=True)) < 80
    for before, after in zip(gold, swapped, strict=True):
        assert (after.words[0], after.words[1][0]) == ("the", before.words[1][0])
        assert (after.lemmas[1], after.heads) == (f"lemma-{after.words[1]}", before.heads)


def test_training_sees_other_words_in_each_epoch(monkeypatch):
    seen, forward = [], JointLoss.forward

    def watched(self, batch):
        seen.append([tree.words for tree in batch.trees])
        return forward(self, batch)

    monkeypatch.setattr(JointLoss, "forward", watched)
    options = "trainer.word_swap=0.5", "trainer.max_epochs=2", "trainer.batch_tokens=999"
    train(trees(), trees()[:1], overrides=[*TINY, "data.allow_overlap=true", *options])
    assert seen[0] != seen[1]


def test_a_phrase_tree_keeps_its_nodes_and_gets_words_with_the_same_tags():
    gold = brackets("".join(f"(S (NP (N n{n})) (VP (V v{n}) (NP (-NONE- *))))" for n in range(50)))
    swap, chance = WordSwapper(gold, 0.9), random.Random(1)
    swapped = [swap(tree, chance) for tree in gold]
    assert sum(a.words != b.words for a, b in zip(gold, swapped, strict=True)) > 40
    assert all(a.same_tree(b) for a, b in zip(gold, swapped, strict=True))
    assert {(tree.words[0][0], tree.words[1][0]) for tree in swapped} == {("n", "v")}
