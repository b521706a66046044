import pytest

from tests.treebanks.samples import CONLLU, DIALECTS, load, tabs
from treebanks import TreeshiftError


@pytest.mark.parametrize("name", DIALECTS)
def test_a_dialect_is_known_by_its_content_alone(tmp_path, name):
    trees = load(tmp_path, name, DIALECTS[name])
    assert all(hasattr(tree, "same_tree") for tree in trees)
    for other in "a.txt", "a.data":
        assert load(tmp_path, other, "\n" * 400 + DIALECTS[name]) == trees


@pytest.mark.parametrize(
    "text",
    [
        "(see (b) above) Bees hum .\nWasps sting .",
        "(see (Frisch 1967)) Bees dance .",
        "( ( laughs ) ) well , yes",
        "(Applause)\n(Laughter)",
        "(NASA (US agency)) said so .",
        "(a) bees\n(b) wasps",
        "( 1 ) Bees hum .",
        "[ sic ] Bees hum .",
        "<s> bees hum </s>\n<s> wasps <unk> </s>",
        "<unk> is here",
        "Bees hum .\nWasps sting .\nAnts march .",
        "BEES HUM\nWASPS STING",
        "蜜蜂 飞 。\n黄蜂 叫 。",
        "1 of the 10 hives had 2 queens last year",
        "Chapter one 1\nChapter two 2",
        "It was 0",
        "#bees are great\n# 2 is wasps",
        "Bees\thum\nWasps\toften\tsting\t.",
        "and/or I/O",
        "the bees of hive A flew off\nthe bees of hive B stayed in",
    ],
)
def test_text_that_only_resembles_a_format_is_text(tmp_path, text):
    sentences = load(tmp_path, "a.txt", text)
    assert [each.words for each in sentences] == [line.split() for line in text.split("\n")]


@pytest.mark.parametrize(
    ("text", "likely"),
    [
        ("Bees NNS B-NP O\nhum VBP B-VP O\n", "columns"),
        (tabs("Bees noun\nhum verb\n"), "columns"),
        (tabs("1 Bees 2 nsubj\n2 hum 0 root\n"), "columns"),
        (tabs("1 Bees bee NNS O 2 nsubj\n"), "columns"),
        (tabs("1 Hum hum VERB VB _ root 0 _ _ hum.01\n"), "columns"),
        ("Bees\nhum\n.\n\nWasps\nsting\n.\n", "columns"),
        ("1;Bees;bee;N;N;_;0;root;_;_\n", "semicolons"),
        ("The/DT bee/NN hums/VBZ ./.\n", "word/TAG"),
        ("The_DT bee_NN hums_VBZ\n", "word/TAG"),
        ('{"tokens": ["Bees", "hum"]}\n', "JSON"),
        ("<DOC>\n<P>\nBees hum .\n</P>\n</DOC>\n", "SGML"),
        ("Tree('S', [Tree('N', ['Bees'])])\n", "NLTK"),
        ("nsubj(hum-2, Bees-1)\nroot(ROOT-0, hum-2)\n", "Stanford"),
        ("(h / hum-01\n  :ARG0 (b / bee))\n", "AMR"),
        ("(S (NP the bee) (VP hums))\n", "mrg"),
        ("Sentence 1\n(S (NP (DT the) (NN bee)) (VP (VBZ hums)))\n", "mrg"),
        (CONLLU.replace("\tADP", ""), "conllu"),
    ],
)
def test_other_structure_is_refused_by_name_until_it_is_called_text(tmp_path, text, likely):
    with pytest.raises(TreeshiftError, match=rf"a\.txt.*looks like .*{likely}.*format=txt"):
        load(tmp_path, "a.txt", text)
    assert load(tmp_path, "a.txt", text, format="txt")[0].words == text.split("\n")[0].split()
