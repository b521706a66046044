import gzip
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.support import brackets, random_phrases, sample
from treebanks import DependencyTree, Sentence, TreeshiftError, read, write
from treebanks.sentence import MAX_WORDS

CONLLU = """\
# newdoc
# note = one
#note = two
# sent_id = a
1-2\tdel\t_\t_\t_\t_\t_\t_\t_\t_
1\tde\tde\tADP\t_\t_\t3\tcase\t3:case\tGloss==POSS
2\tel\tel\tDET\t_\t_\t3\tdet\t_\t_
2.1\tvoid\t_\t_\t_\t_\t_\t_\t3:dep\t_
3\t10  000\té\tNUM\t_\t_\t0\troot\t_\tSpaceAfter=No

"""
EXPORT_3 = """\
%% a comment
#FORMAT 3
#BOT ORIGIN
0\t--\t%% unknown
#EOT ORIGIN
#BOS 7 2 899651360 0 %% checked
Darüber\t\t\tPROAV\t--\t\tMO\t500
muß\t\tVMFIN\t3.Sg\tHD\t501 %% modal
man\tPIS\t--\tSB\t501\tSB\t500
reden\tVVINF\t--\tHD\t500
.\t$.\t--\t--\t0
#500\tVP\t--\tOC\t501
#501\tS\t--\t--\t0
#EOS 7
#BOS 8 2 899651360 0
Ende NN -- -- 0
#EOS 8
"""
XML = """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<corpus><head><meta/></head><body><s id="s3"><graph root="n1"><terminals>
<t id="a" word="Grün" pos="ADJD"/><t id="b" word="ist" pos="VAFIN"/><t id="c" word="." pos="$."/>
</terminals><nonterminals>
<nt id="n0" cat="AP"><edge label="HD" idref="a"/></nt>
<nt id="n1" cat="S"><edge label="PD" idref="n0"/><edge label="HD" idref="b"/>
<edge label="MO" idref="a"/></nt>
</nonterminals></graph></s></body></corpus>
"""
HARD_WORDS = [
    *"( ) :) f(x) _ # #500 #BOS %% -- & <b> 3=4 * \u200b \u0301 é -U+0020- ]]> \ufeff".split(),
    *["10 000", "a\u00a0b", "a\u2028b"],
]
EXTENSIONS = ["conllu", "conll", "mrg", "export", "xml", "discbracket"]


def load(tmp_path, name, content, **options):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(read(path, **options))


def round_trip(tmp_path, trees, extension, format=None):
    write(trees, tmp_path / f"out.{extension}", format)
    return list(read(tmp_path / f"out.{extension}"))


def sample_text(tmp_path, extension):
    source = {"conll": "conllu", "xml": "export", "discbracket": "export"}.get(extension, extension)
    trees = [replace(t, words=["Zoë", *t.words[1:]]) for t in sample(source)[:4]]
    return round_trip(tmp_path, trees, extension), (tmp_path / f"out.{extension}").read_text(
        "utf-8"
    )


def test_conllu_is_written_back_verbatim(tmp_path):
    (tree,) = round_trip(tmp_path, load(tmp_path, "a.conllu", CONLLU), "conllu")
    assert (tmp_path / "out.conllu").read_text("utf-8") == CONLLU
    assert (tree.id, tree.words, tree.heads) == ("a", ["de", "el", "10  000"], [3, 3, 0])


def test_a_no_break_space_separates_words_but_not_digits(tmp_path):
    (sentence,) = load(tmp_path, "a.txt", "about\u00a010\u00a0000\tmiles")
    assert sentence.words == ["about", "10\u00a0000", "miles"]


def test_a_stray_byte_does_not_turn_utf_8_into_latin_1(tmp_path):
    with pytest.raises(TreeshiftError, match=r"a\.export:7: .*encoding="):
        load(tmp_path, "a.export", EXPORT_3.encode().replace(b"ber", b"b\xe9r"))


def test_a_windows_export_file_keeps_its_quotes(tmp_path, caplog):
    text = "#BOS 1\n„größer“…\tX\t--\t--\t0\n#EOS 1\n"
    assert load(tmp_path, "a.export", text.encode("cp1252"))[0].words == ["„größer“…"]
    assert "not UTF-8" in caplog.text


def test_conll_with_spaces_or_without_heads(tmp_path):
    assert load(tmp_path, "a.conll", "1 Hi hi X X _ 0 ROOT _ _")[0].deprels == ["ROOT"]
    assert type(load(tmp_path, "b.conllu", "1\tHi" + "\t_" * 8)[0]) is Sentence


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize(
    "variant",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.rstrip("\n").encode(),
        lambda text: ("\n\n" + text.replace("\n\n", "\n\n \n\n") + "\n\n").encode(),
        lambda text: "".join(
            line + " " * (not line.startswith("# ")) + "\n" for line in text.splitlines()
        ).encode(),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["bom", "utf16", "crlf", "no-final-newline", "blank-lines", "trailing-spaces", "gzip"],
)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, extension, variant):
    trees, text = sample_text(tmp_path, extension)
    assert load(tmp_path, f"é b.{extension.upper()}", variant(text)) == trees
    assert load(tmp_path, "no extension", variant(text)) == trees


@pytest.mark.parametrize("extension", ["conllu", "mrg", "txt"])
def test_latin_1_is_refused_until_it_is_named(tmp_path, extension):
    text = {"txt": "ok\nZoë", "mrg": "\n(S (N Zoë))", "conllu": "#\n1\tZoë" + "\t_" * 8}[extension]
    with pytest.raises(TreeshiftError, match=r"a\.\w+:2: .*encoding="):
        load(tmp_path, f"a.{extension}", text.encode("latin-1"))
    found = load(tmp_path, f"a.{extension}", text.encode("latin-1"), encoding="latin-1")
    assert found[-1].words == ["Zoë"]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_hard_words_survive(tmp_path, extension):
    sentences = [Sentence([word, word]) for word in HARD_WORDS]
    assert [s.words for s in round_trip(tmp_path, sentences, extension)] == [
        s.words for s in sentences
    ]


@pytest.mark.parametrize("extension", ["mrg", "export", "xml", "discbracket"])
def test_random_trees_survive(tmp_path, extension):
    chance = random.Random(0)
    labels = {
        "categories": ["A", "R-SIMPX", "X|Y", "$(", "a b"],
        "functions": ["", "V-MOD", "7", "a=b"],
    }
    trees = [
        random_phrases(chance, chance.randint(1, 9), extension == "mrg", **labels)
        for _ in range(80)
    ]
    for tree, back in zip(trees, round_trip(tmp_path, trees, extension), strict=True):
        assert tree.same_tree(back)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_mutated_file_gives_trees_or_our_error(tmp_path, extension):
    chance, (_, text) = random.Random(0), sample_text(tmp_path, extension)
    outcomes = set()
    for _ in range(300):
        at, size = chance.randrange(len(text)), chance.choice([0, 1, 1, 2, 30])
        insert = chance.choice(["", "", *'()\t\n #-=019<>"', "501", "-NONE-"])
        try:
            trees = load(tmp_path, f"m.{extension}", text[:at] + insert + text[at + size :])
        except TreeshiftError as error:
            outcomes.add(error.where.file)
        else:
            outcomes.add(len(round_trip(tmp_path, trees, extension)) == len(trees))
    assert outcomes == {True, str(tmp_path / f"m.{extension}")}


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_an_empty_file_has_no_sentences(tmp_path, extension):
    assert load(tmp_path, f"a.{extension}", "") == round_trip(tmp_path, [], extension) == []


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_deep_trees_do_not_recurse(tmp_path, extension):
    size = 1500
    chain = DependencyTree(["w"] * size, heads=list(range(size)), deprels=["dep"] * size)
    (tree,) = round_trip(tmp_path, [chain], extension)
    assert len(tree) == size
    assert round_trip(tmp_path, [tree], "conllu")[0].heads == chain.heads


def test_a_sentence_past_the_limit_is_refused(tmp_path):
    with pytest.raises(TreeshiftError, match=r"a\.txt:1: .*limit"):
        load(tmp_path, "a.txt", "w " * (MAX_WORDS + 1))


def test_a_tree_past_the_limit_is_refused(tmp_path):
    with pytest.raises(TreeshiftError, match=r"a.mrg:2: the tree has more than 200,000 nodes"):
        load(tmp_path, "a.mrg", "\n" + "(A " * 200_000 + "(x w)" + ")" * 200_000)


def test_blank_lines_in_text_get_one_notice_and_leave_the_ids_in_step(tmp_path, caplog):
    assert [each.id for each in load(tmp_path, "a.txt", "\na\nb\n\n")] == ["2", "3"]
    assert not caplog.records
    assert [each.id for each in load(tmp_path, "a.txt", "a\n\nb\n \nc")] == ["1", "3", "5"]
    assert caplog.messages == ["Passing over blank lines, such as line 2."]


def test_wrappers_and_layout_do_not_matter():
    inner = "(S (NP-SBJ=2 (-LRB- -LRB-))\n  (ADVP|PRT (RB up)))"
    texts = [inner, f"( {inner} )", f"*x* header\n\n((\n{inner}))", f"(TOP {inner})(ROOT {inner})"]
    trees = [tree for text in texts for tree in brackets(text, "a.mrg")]
    assert len(trees) == 5
    assert all(tree == trees[0] for tree in trees)
    assert (trees[0].words, trees[0].xpos) == (["(", "up"], ["-LRB-", "RB"])
    subject, particle = trees[0].root.children[0].children
    assert (subject.label, subject.function, particle.label) == ("NP", "SBJ", "ADVP|PRT")


def test_both_index_conventions_mean_the_same(tmp_path):
    wsj = "(TOP (SBAR (WHNP-7 (-NONE- 0)) (S (NP-SBJ (-NONE- *T*-7)) (VP (VB go)))))"
    craft = "(TOP (SBAR (WHNP-3 (-NONE- 0)) (S (NP-SBJ-3 (-NONE- *T*)) (VP (VB go)))))"
    assert brackets(wsj) == brackets(craft)
    write(brackets(craft), tmp_path / "a.mrg")
    assert (tmp_path / "a.mrg").read_text() == wsj.replace("7", "1") + "\n"


def test_chains_and_gapping_are_written_back(tmp_path):
    text = (
        "( (S (NP-SBJ-1 (NN a)) (S (NP-SBJ-2 (-NONE- *-1)) (VP (VB b) (NP (-NONE- *-2))"
        " (PP-3 (IN c)))) (S (NP=1 (NN d)) (PP=3 (IN e)) (ADVP=4 (RB f)) (ADVP=4 (RB g)))))\n"
    )
    write(brackets(text), tmp_path / "a.mrg")
    assert (tmp_path / "a.mrg").read_text() == text


def test_export_3_as_distributed(tmp_path, caplog):
    tree, bare = load(tmp_path, "a.export", EXPORT_3.encode("latin-1"))
    assert "Latin-1" in caplog.text
    assert (tree.id, tree.words[:2], tree.feats[1]) == ("7", ["Darüber", "muß"], "3.Sg")
    assert tree.is_discontinuous()
    clause, stop = tree.root.children
    phrase, _, subject = clause.children
    assert (phrase.function, stop.label, subject.secondary) == ("OC", "$.", (("SB", phrase),))
    assert bare.root.children[0].word == 0
    for extension, format in ("export", "export3"), ("export", None), ("xml", None):
        assert round_trip(tmp_path, [tree, bare], extension, format) == [tree, bare]


def test_xml_keeps_outside_punctuation_and_one_of_two_parents(tmp_path, caplog):
    (tree,) = load(tmp_path, "a.xml", XML.encode("latin-1"))
    assert "a.xml:7: a has two parents" in caplog.text
    (expected,) = brackets("(ROOT (S (AP-PD (ADJD-HD 0=Grün)) (VAFIN-HD 1=ist)) ($. 2=.))")
    assert (tree.id, tree.words) == ("3", expected.words)
    assert tree.same_tree(expected)


def test_xml_entities_are_refused(tmp_path):
    text = XML.replace("<corpus>", '<!DOCTYPE corpus [<!ENTITY e "x">]><corpus>').replace(
        "ist", "&e;"
    )
    with pytest.raises(TreeshiftError, match=r"a\.xml:2: .*entity"):
        load(tmp_path, "a.xml", text.encode("latin-1"))


def test_a_conversion_says_what_it_loses(tmp_path, caplog):
    tree, _ = round_trip(tmp_path, load(tmp_path, "a.export", EXPORT_3), "mrg")
    for part in "crossing branches", "secondary edges", "morphology", "functions of words":
        assert f"cannot keep the {part} of 1 sentence." in caplog.text
    assert tree.words == ["Darüber", "muß", "man", "reden", "."]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.mrg", "(S (N a))\n(TOP (S (N a))\n(TOP (S (N b)))", ":2: .*never closed"),
        ("a.mrg", "(S (N a)))", ":1: .*never opened"),
        ("a.mrg", "(S (N a) b)", ":1: .*'b' has no tag"),
        ("a.discbracket", "(S (N 1=a))", ":1: .*positions"),
        ("a.export", EXPORT_3.replace("OC\t501", "OC\t502"), ":12: .*502"),
        ("a.export", EXPORT_3.replace("S\t--\t--\t0", "S\t--\t--\t500"), ":6: .*cycle"),
        ("a.export", EXPORT_3.replace("#EOS 7\n", ""), ":6: .*#EOS"),
        ("a.xml", XML.replace("</terminals>", ""), ":8: .*not well-formed"),
    ],
)
def test_errors_name_the_line(tmp_path, name, text, message):
    with pytest.raises(TreeshiftError, match=name + message):
        load(tmp_path, name, text)


def test_a_bad_sentence_can_be_skipped(tmp_path):
    errors = []
    trees = load(tmp_path, "a.mrg", "(TOP (S (N a))\n(TOP (S (N b)))", on_error=errors.append)
    assert ([tree.words for tree in trees], [error.where.line for error in errors]) == (
        [["b"]],
        [1],
    )


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(TreeshiftError, match="white space"):
        write([Sentence(["fine"]), Sentence(["10 000"])], tmp_path / "a.txt")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "old")]


def test_valid_conllu_files_are_written_back_verbatim(data, tmp_path):
    paths = sorted((data / "conllu-valid").iterdir())
    assert paths
    for path in paths:
        write(read(path), tmp_path / "a.conllu")
        assert (tmp_path / "a.conllu").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("source", ["alpino/dev.export", "pcc"])
def test_export_to_xml_and_back_loses_nothing(data, tmp_path, source):
    trees = list(read(data / source))
    assert any(node.secondary for tree in trees for node in tree.root.postorder())
    assert round_trip(tmp_path, round_trip(tmp_path, trees, "xml"), "export") == trees


@pytest.mark.parametrize(("extension", "format"), [("xml", "tigerxml"), ("export", "export")])
def test_treetools_reads_what_we_write(tmp_path, extension, format):
    trees = sample("export")[:30]
    write(trees, source := tmp_path / f"ours.{extension}")
    program = Path(sys.executable).with_name("treetools-cli")
    options = "--src-format", format, "--dest-format", "export"
    subprocess.run([program, "transform", source, tmp_path / "theirs.export", *options], check=True)
    theirs = list(read(tmp_path / "theirs.export"))
    assert all(ours.same_tree(back) for ours, back in zip(trees, theirs, strict=True))
