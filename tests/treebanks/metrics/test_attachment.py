from dataclasses import replace

import pytest

from treebanks import DependencyTree
from treebanks.metrics import attachment_scores, nonprojective_recall, score


def test_conllx_scores_count_whole_labels_and_allow_several_roots():
    gold = DependencyTree(["a", "b", "c", "?!"], heads=[0, 1, 0, 1], deprels=["R", "x:1", "R", "P"])
    predicted = replace(gold, heads=[0, 1, 0, 3], deprels=["R", "x:2", "R", "P"])
    scores = score([gold], [predicted])
    assert (scores["metric"], scores["uas"], scores["las"]) == ("conllx", 75, 50)
    scores = score([gold], [predicted], punctuation=False)
    assert (scores["uas"], scores["las"]) == (100, pytest.approx(200 / 3))


def test_the_scores_can_be_asked_for_by_name():
    gold = DependencyTree(list("abcd"), heads=[3, 4, 0, 3], deprels=list("xxRx"))
    predicted = replace(gold, heads=[3, 3, 0, 3], deprels=list("yxRx"))
    expected = {"uas": 75, "las": 50, "label_accuracy": 75, "exact_match": 0}
    assert attachment_scores([gold], [predicted]) == expected
    assert nonprojective_recall([gold, gold], [predicted, gold]) == 50
