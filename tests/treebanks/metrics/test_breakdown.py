"""The tables of error analysis, against counts that are worked out by hand."""

import pytest

from tests.support import brackets
from treebanks import DependencyTree, PartialTree
from treebanks.metrics.breakdown import breakdown

WORDS = "She saw a man with hats".split()
GOLD = DependencyTree(
    WORDS,
    upos="PRON VERB DET NOUN ADP NOUN".split(),
    heads=[2, 0, 4, 2, 6, 4],
    deprels="nsubj root det obj case nmod:with".split(),
)
PARSED = DependencyTree(
    WORDS,
    upos="PRON VERB NUM NOUN ADP NOUN".split(),
    heads=[2, 0, 4, 2, 6, 2],
    deprels="nsubj root det iobj case obl".split(),
)


def figures(table):
    """The gold count, the predicted count, the precision and the recall of each row."""
    return {" ".join(row[:-5]): pytest.approx(row[-5:-1], abs=0.01) for row in table.rows}


def test_arcs_by_length_direction_depth_and_tag():
    tables = breakdown([GOLD], [PARSED])
    assert list(figures(tables["by arc length"]).items()) == [
        ("root", [1, 1, 100, 100]),
        ("1", [3, 3, 100, 100]),
        ("2", [2, 1, 0, 0]),
        ("4", [0, 1, 0, 0]),
    ]
    by_direction = figures(tables["by arc direction"])
    assert by_direction["head on the left any"] == [2, 2, 0, 0]
    assert by_direction["head on the right 1"] == [3, 3, 100, 100]
    # "with" has its right arc at depth 4 in the gold tree, and at depth 3 in the parsed one.
    assert figures(tables["by depth"]) == {
        "1": [1, 1, 100, 100],
        "2": [2, 3, 33.33, 50],
        "3": [2, 2, 100, 50],
        "4": [1, 0, 0, 100],
    }
    by_tag = figures(tables["attachment by part of speech"])
    assert by_tag["NOUN"] == [2, 2, 0, 0]
    assert (by_tag["DET"], by_tag["NUM"]) == ([1, 0, 0, 100], [0, 1, 100, 0])


def test_confusions_of_relations_follow_the_metric():
    gold, parsed = [GOLD] * 3, [PARSED, PARSED, GOLD]
    assert breakdown(gold, parsed)["label confusions"].rows == [
        ["nmod", "obl", 2, pytest.approx(200 / 3), 0],
        ["obj", "iobj", 2, pytest.approx(200 / 3), 2],
    ]
    assert breakdown(gold, parsed, metric="conllx")["label confusions"].rows[0][0] == "nmod:with"


def test_untagged_predictions_go_by_the_gold_tags_and_unknown_depths_are_left_out():
    partial = PartialTree.over(GOLD, [2, 0, 4, None, 6, 4], GOLD.deprels)
    tables = breakdown([partial], [DependencyTree(WORDS, heads=GOLD.heads, deprels=GOLD.deprels)])
    assert figures(tables["attachment by part of speech"])["DET"] == [1, 1, 100, 100]
    assert sum(row[1] for row in tables["by depth"].rows) == 2


def test_brackets_by_span_length_and_their_confusions():
    words = "(X a) (X b) (X c) (X d) (X e)"
    gold = brackets(f"(S (NP (X x)) (VP (ADJP (X y) {words})))")
    parsed = brackets(f"(S (NP (X x)) (VP (NP (X y) {words})))")
    tables = breakdown(gold, parsed)
    assert tables["label confusions"].rows == [["ADJP", "NP", 1, 100]]
    assert figures(tables["by span length"]) == {
        "1": [1, 1, 100, 100],
        "6-10": [3, 3, 66.67, 66.67],
    }
    assert "by depth" not in tables
