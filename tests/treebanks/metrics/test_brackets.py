import pytest

from tests.support import brackets, sample
from treebanks import TreeshiftError
from treebanks.metrics import score
from treebanks.metrics.brackets import BracketCounts


def test_punctuation_is_judged_by_the_gold_tags():
    gold = brackets("(S (NP (NP (N a))) (VP (V b) (PRT (R c)) (NP (-NONE- *))) (. .))")
    predicted = brackets("(S (NP (N a)) (VP (V b) (ADVP (R c) (N .))))")
    scores = score(gold, predicted)
    assert (scores["matched_brackets"], scores["gold_brackets"], scores["precision"]) == (4, 5, 100)
    assert scores["tagging"] == 100


def test_a_parameter_file(tmp_path):
    gold, predicted = brackets("(S (A (N a) (, ,)) (B (N b)))\n(S (C (N a)) (, ,) (D (N b)))")
    (prm := tmp_path / "my.prm").write_text("# mine\nDEBUG 0\nEQ_LABEL B D\nDELETE_LABEL S\n")
    assert score([gold], [predicted], prm=str(prm))["f1"] == 50
    prm.write_text("LABELED 0\nDELETE_LABEL ,\n")
    assert score([gold], [predicted], prm=str(prm))["f1"] == 100
    prm.write_text("\nLABELLED 0\n")
    with pytest.raises(TreeshiftError, match=r"my\.prm:2"):
        score([gold], [predicted], prm=str(prm))


@pytest.mark.parametrize(("flag", "f1"), [(0, 0), (1, 100)])
def test_a_parameter_file_can_leave_out_the_words_that_hang_from_the_gold_root(flag, f1, tmp_path):
    gold, predicted = brackets("(ROOT (S (N 0=a) (V 2=b)) (X 1=c))\n(S (N 0=a) (X 1=c) (V 2=b))")
    (prm := tmp_path / "my.prm").write_text(f"DELETE_ROOT_PRETERMS {flag}\n")
    assert score([gold], [predicted], prm=str(prm))["f1"] == f1


def test_a_parameter_file_is_refused_for_dependencies():
    with pytest.raises(TreeshiftError, match="prm= is for phrase structure"):
        score(sample()[:1], sample()[:1], prm="my.prm")


def test_discontinuous_and_function_scores():
    gold = brackets("(ROOT (S (VP-OC (A 0=a) (V 2=c)) (NP-SB (N 1=b))))")
    predicted = brackets("(ROOT (S (VP-MO (A 0=a) (V 2=c)) (PP-SB (N 1=b))))")
    scores = score(gold, predicted)
    assert [scores[k] for k in ("f1", "disc_f1", "function_f1")] == pytest.approx(
        [200 / 3, 100, 100 / 3]
    )


@pytest.mark.parametrize(("words", "f1"), [(40, 100), (41, 0)])
def test_a_short_sentence_has_at_most_forty_words(words, f1):
    (tree,) = brackets(f"(S {'(NN w) ' * words})")
    counts = BracketCounts()
    counts.add(tree, tree)
    assert (counts.scores()["f1"], counts.scores()["short_f1"]) == (100, f1)
