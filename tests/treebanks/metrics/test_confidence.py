import random
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from tests.support import brackets, sample
from treebanks import DependencyTree, TreeshiftError
from treebanks.formats.confidence import with_confidence, without_confidence
from treebanks.metrics import score
from treebanks.metrics.confidence import verdicts, with_confidence_scores


def watched(gold, predicted, **settings):
    return with_confidence_scores(gold, predicted, **settings)[0]


@pytest.mark.parametrize("prefix", ["", "not-ud-"])
def test_the_scores_equal_their_definitions(prefix):
    chance, predicted, values, right = random.Random(1), [], [], []
    gold = [replace(tree, deprels=[prefix + each for each in tree.deprels]) for tree in sample()]
    for tree in gold:
        sure = [chance.randrange(101) / 100 for _ in tree.words]
        kept = [chance.random() < value**2 for value in sure]
        labels = [label + ":x" * (not ok) for label, ok in zip(tree.deprels, kept, strict=True)]
        predicted.append(with_confidence(replace(tree, deprels=labels), sure, 0.5))
        values, right = values + sure, right + kept
    values, right = np.array(values), np.array(right)
    bins = np.digitize(values, np.arange(1, 10) / 10)
    gaps = [abs(right[bins == n].mean() - values[bins == n].mean()) for n in range(10)]
    expected = {
        "ece": 100 * np.average(gaps, weights=np.bincount(bins)),
        "auroc": 100 * roc_auc_score(right, values),
    }
    assert watched(gold, predicted) == pytest.approx(score(gold, predicted) | expected)


def test_words_that_the_gold_text_lacks_are_wrong_and_so_are_arcs_to_them():
    gold = DependencyTree(["a", "bc", "d"], heads=[2, 3, 0], deprels=["det", "nsubj", "root"])
    labels = ["det", "nsubj", "nsubj", "root"]
    found = DependencyTree(list("abcd"), heads=[2, 4, 4, 0], deprels=labels)
    report = watched([gold], [with_confidence(found, [0, 0, 0, 1], 0)])
    assert (report["ece"], report["auroc"]) == (0, 100)


def test_the_ud_metric_aligns_the_words_of_a_treebank_with_other_labels():
    gold = DependencyTree(["a", "bc", "d"], heads=[3, 3, 0], deprels=["X", "X", "ROOT"])
    found = DependencyTree(["ab", "c", "d"], heads=gold.heads, deprels=gold.deprels)
    report = watched([gold], [with_confidence(found, [0, 0, 1], 0)], metric="ud")
    assert (report["ece"], report["auroc"]) == (0, 100)


def test_a_phrase_is_right_once_for_each_gold_one_whatever_its_punctuation():
    gold, found = brackets(
        "(S (NP (N a)) (, ,) (VP (V b) (N c)))\n(S (NP (NP (N a)) (, ,)) (VP (V b)) (N c))"
    )
    assert verdicts(gold, found) == [True, True, False, False]


def test_what_cannot_be_measured_is_left_out():
    gold = sample()[:2]
    assert watched(gold, gold) == score(gold, gold)
    report = watched(gold, [with_confidence(tree, [0.9] * len(tree), 0.5) for tree in gold])
    assert (report["ece"], "auroc" in report) == (pytest.approx(10), False)


@pytest.mark.parametrize("extension", ["conllu", "mrg"])
def test_the_scorer_still_refuses_trees_that_do_not_match(extension):
    gold = sample(extension)[:2]
    first = with_confidence(gold[0], [0.5] * len(getattr(gold[0], "phrases", gold[0].words)), 0.5)
    with pytest.raises(TreeshiftError, match="predicted data ends"):
        watched(gold, [first])
    with pytest.raises(TreeshiftError, match="of the same kind"):
        watched(sample("mrg" if extension == "conllu" else "conllu")[:1], [first])


def test_new_confidence_replaces_the_old_and_leaves_the_rest():
    arcs = {"heads": [0, 1], "deprels": ["root", "dep"]}
    tree = DependencyTree(["a", "b"], misc=["SpaceAfter=No", "_"], comments=[" x"], **arcs)
    twice = with_confidence(with_confidence(tree, [0.1, 0.2], 0.1), [0.934, 1], 0.9)
    assert twice.misc == ["SpaceAfter=No|Conf=0.93", "Conf=1.00"]
    assert twice.comments == [" x", " confidence = 0.9000"]
    assert without_confidence(twice) == tree
    foreign = replace(tree, misc=["Conf=0.5", "_"])
    assert without_confidence(foreign) == foreign
