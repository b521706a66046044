import logging
import random

import pytest

from parsers import train
from parsers.training.data.partial import completed_trees, split_partial
from systems import SYSTEMS
from tests.support import QUICK, TINY, sample
from treebanks import DependencyTree, PartialTree, TreeshiftError
from treebanks.dependency import nonprojective_words


@pytest.fixture(autouse=True)
def _notices(caplog):
    caplog.set_level(logging.INFO, "parsers")


def halved(trees, seed=0):
    chance = random.Random(seed)
    return [
        PartialTree.over(
            tree,
            [chance.choice([head, None]) for head in tree.heads],
            [chance.choice([label, label, "_"]) for label in tree.deprels],
        )
        for tree in trees
    ]


@pytest.mark.parametrize("system", ["arc_eager", "swap"])
def test_a_tree_is_learnt_from_its_parts(system):
    """No copy has all of the tree, and the loss of the transitions is the only one."""
    tree = next(each for each in sample() if len(each) == 7 and not nonprojective_words(each.heads))
    parts = [each for each in halved([tree] * 40) if None in each.heads]
    budget = ["trainer.max_epochs=8", "trainer.batch_tokens=40", "trainer.eval_every=8"]
    parser = train(
        parts, [tree], overrides=[*TINY, "data.allow_overlap=true", *budget, f"system={system}"]
    )
    assert parser.parse([tree.words])[0].same_tree(tree)


@pytest.mark.parametrize(
    "overrides",
    [
        ["system=arc_eager", "oracle=dynamic", "trainer.head_weight=1", "trainer.word_swap=0.2"],
        ["system=covington", "transforms.right_to_left=true", "objective=max_violation"],
    ],
)
def test_whole_partial_and_bare_sentences_mix(overrides, caplog):
    trees = sample()
    mixed = [trees[0].bare(), *halved(trees[1:9]), *trees[9:16]]
    short = [*QUICK, "trainer.max_epochs=1", "search.beam=2"]
    parser = train(mixed, halved(trees[16:20]), overrides=[*short, *overrides])
    assert "9 of 16 training sentences are partial" in caplog.text
    assert "_" not in {label for tree in parser.parse(trees[:20]) for label in tree.deprels}


def test_a_system_without_a_rule_skips_them_or_refuses(caplog):
    parts, overrides = halved(sample()[:20]), [*QUICK, "system=attardi"]
    with pytest.raises(TreeshiftError, match=r"cannot learn from partial trees.*arc_eager"):
        train(parts, overrides=overrides)
    train([*sample()[:3], *parts], overrides=overrides)
    assert "Skipping the partial trees: attardi cannot" in caplog.text


def test_a_sentence_without_heads_is_counted_and_not_held_out(caplog):
    train([*sample()[:3], sample()[3].bare(["upos"])], overrides=QUICK)
    assert "1 of 3 training sentences are partial, and 1 of them have no heads" in caplog.text


def test_a_cycle_that_a_program_made_is_refused():
    with pytest.raises(TreeshiftError, match="form a cycle"):
        split_partial([PartialTree(list("abc"), heads=[2, 1, None], deprels=list("___"))], "swap")


def test_stand_ins_allow_no_label_where_the_data_does_not():
    survey, trees = SYSTEMS["swap"].survey, sample()
    assert survey(completed_trees(halved(trees), [])) == survey(trees)


def test_a_treebank_without_labels_is_whole():
    trees = [DependencyTree.over(tree, tree.heads, ["_"] * len(tree)) for tree in sample()[:5]]
    assert split_partial(trees, "swap") == (trees, [])
    assert len(split_partial([*trees, sample()[5]], "swap")[1]) == len(trees)
