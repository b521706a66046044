import nltk
import pytest

from tests.support import brackets, sample
from tests.treebanks.samples import CHINESE, SPMRL, load
from treebanks import TreeshiftError
from treebanks.interop import to_nltk


def test_the_sgml_around_chinese_trees_is_passed_over(tmp_path):
    trees = load(tmp_path, "a.fid", CHINESE)
    assert [tree.words for tree in trees] == [["蜜蜂", "飞", "<"], ["完"]]
    assert trees[0].source.line == 7


def test_spmrl_features_go_to_their_columns():
    (tree,) = brackets(SPMRL)
    assert (tree.xpos, tree.lemmas) == (["NN", "VVFIN", "$-LRB-"], ["Biene", "summen", "_"])
    assert tree.feats == ["case=nom|number=pl", "_", "_"]
    subject, verb = tree.root.children[0].children
    assert (subject.label, subject.function, subject.morphology) == ("NP", "SB", "case=nom")
    assert verb.function == "HD"


def test_what_nltk_prints_is_read_at_any_margin():
    trees = sample("mrg")[:5]
    for margin in 10, 70:
        printed = "\n".join(to_nltk(tree).pformat(margin) for tree in trees)
        assert brackets(printed, "a.txt") == trees


@pytest.mark.parametrize("name", ["a.txt", "a.mrg"])
def test_what_nltk_prints_of_chunks(name):
    chunked = nltk.Tree("S", [nltk.Tree("NP", [("1/2", "CD")]), ("hums", "VBZ"), (".", ".")])
    assert brackets(str(chunked), name) == brackets("(S (NP (CD 1/2)) (VBZ hums) (. .))")


def test_a_word_with_a_tag_keeps_its_slash():
    assert brackets("(NP (NN I/O))", "a.mrg")[0].words == ["I/O"]
    assert brackets("(NP (NN I/O) (NN port))", "a.mrg")[0].words == ["I/O", "port"]


@pytest.mark.parametrize("name", ["a.bracket", "a.mrg", "a.txt"])
def test_words_in_brackets_of_their_own(name):
    first, second = brackets(
        "(S (NP-SBJ-1 (NN (Lebah))) (VP (VB (ingin)) (SBAR (0) (S (NP (*-1)) (CD (0))))) (Z (.)))\n"
        "(NP (NN (kereta api)))\n",
        name,
    )
    assert [first, second] == brackets(
        "(S (NP-SBJ-1 (NN Lebah)) (VP (VB ingin) (SBAR (-NONE- 0) (S (NP (-NONE- *-1)) (CD 0))))"
        " (Z .))\n(NP (NN kereta-U+0020-api))"
    )
    assert second.words == ["kereta api"]


def test_a_tag_that_has_lost_its_word_is_still_an_error():
    with pytest.raises(TreeshiftError, match="is empty"):
        brackets("(S (NP (NN)) (VP (VBZ hums)))", "a.mrg")
