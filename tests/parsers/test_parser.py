import pytest

from parsers import Blend, Parser
from tests.support import brackets, sample
from tests.treebanks.samples import CONLL_2009, HARD_WORDS, tabs
from treebanks import Sentence, TreeshiftError


def test_the_python_api(model):
    first, empty, hard = Parser.load(model).parse([["She", "reads", "."], [], HARD_WORDS])
    assert (first.heads, first.deprels) == ([2, 0, 2], ["nsubj", "root", "punct"])
    assert first.upos == ["PRON", "VERB", "PUNCT"]
    assert (empty.words, empty.heads, hard.words, hard.heads.count(0)) == ([], [], HARD_WORDS, 1)
    for mistake in ["She reads."], [["She", ""]], [[1]]:
        with pytest.raises(TreeshiftError, match="sentence 1 is not a list of words"):
            Parser.load(model).parse(mistake)


def test_a_sentence_of_five_thousand_words(model):
    (tree,) = Parser.load(model).parse([["the", "book", "near", "a", "river"] * 1000])
    assert (len(tree.heads), tree.heads.count(0)) == (5000, 1)


def test_no_gold_annotation_reaches_the_parser(model):
    parser, gold = Parser.load(model), sample(split="dev")
    for ours, theirs in zip(
        parser.parse(gold), parser.parse(tree.words for tree in gold), strict=True
    ):
        assert (ours.heads, ours.deprels, ours.upos) == (theirs.heads, theirs.deprels, theirs.upos)


def test_a_tree_does_not_depend_on_its_batch_mates(model):
    parser, sentences = Parser.load(model), [tree.words for tree in sample()]
    assert parser.parse(sentences)[::10] == [parser.parse([each])[0] for each in sentences[::10]]


def test_nothing_that_described_the_old_tree_stays_beside_the_new(model):
    conllu, conllx, conll09 = (
        brackets(text, "a.conll")[0]
        for text in (
            tabs(
                "# score = 5\n# rank = 2\n# score = -1.5000\n# confidence = 0.5000\n# seen\n"
                "1 Bees _ _ _ _ 0 root 0:root Conf=1|Note=x\n1.1 _ _ _ _ _ _ _ 1:dep _\n"
            ),
            tabs("1 Bees _ _ _ _ 0 ROOT 0 ROOT\n"),
            CONLL_2009,
        )
    )
    uncommented = Sentence(["Bees"], misc=["Conf=0.93"])
    parser, inputs = Parser.load(model), [conllu, conllx, conll09, uncommented]
    for first, second, third, fourth in (
        parser.parse(inputs),
        [found[0][0] for found in parser.k_best(inputs, 1)],
        Blend([parser, parser]).parse(inputs),
    ):
        assert (first.comments, first.misc) == ([" score = 5", " seen"], ["Note=x"])
        assert (first.deps, first.extra_lines, fourth.confidence) == (["_"], [], None)
        assert (second.deps, second.misc, second.extra_columns) == (["_"], ["_"], None)
        row = third.extra_columns.rows["2"]
        assert (row["CONLL:PHEAD"], row["CONLL:PDEPREL"], row["CONLL:PRED"]) == (
            "_",
            "_",
            "make.01",
        )
    assert conllu.deps == ["0:root"]
    assert parser.parse([conllu], keep=["heads"])[0].deps == ["_"]
    (kept,) = parser.parse([conllu], keep=["heads", "deprels"])
    assert (kept.deps, kept.extra_lines) == (conllu.deps, conllu.extra_lines)


def test_a_tagged_word_keeps_its_lack_of_features(model):
    parser, words = Parser.load(model), ["She", "reads", "books"]
    (free,) = parser.parse([words])
    (kept,) = parser.parse([Sentence(words, upos=["_", "VERB", "_"])], keep=["upos", "feats"])
    assert free.feats[1] != "_"
    assert kept.feats == [free.feats[0], "_", free.feats[2]]
