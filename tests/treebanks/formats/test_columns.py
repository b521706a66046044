import conllu
import pytest

from tests.support import sample, treeshift
from tests.treebanks.samples import CONLL_2009, CONLLU, DIALECTS, MALT, PLUS, load, round_trip, tabs
from treebanks import Sentence, TreeshiftError, write

TEN = "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC\n"


def test_conllu_plus_is_written_back_verbatim(tmp_path):
    first, second = round_trip(tmp_path, load(tmp_path, "a.conllu", PLUS), "conllup")
    assert (tmp_path / "out.conllup").read_text() == PLUS
    assert (first.heads, first.upos, second.misc) == ([0, 1], ["VERB", "PRON"], ["Seen=Yes"])


@pytest.mark.parametrize("extension", ["conllu", "conllup"])
def test_declaring_the_usual_ten_columns_changes_nothing(tmp_path, extension):
    round_trip(tmp_path, load(tmp_path, "a.conllu", TEN + CONLLU), extension)
    assert (tmp_path / f"out.{extension}").read_text("utf-8") == TEN + CONLLU


def test_conllu_says_that_it_drops_extra_columns(tmp_path, caplog):
    assert round_trip(tmp_path, load(tmp_path, "a", PLUS), "conllu")[0].extra_columns is None
    assert "cannot keep the extra columns of 2 sentences" in caplog.text


def test_parsing_adds_the_missing_columns_and_keeps_the_extra_ones(model, tmp_path):
    (path := tmp_path / "a.cupt").write_text("# global.columns = FORM MY:NE\n#1\tB\nreads\tO\n")
    treeshift("parse", f"model={model}", f"input={path}", f"output={path}").succeeds()
    (tokens,) = conllu.parse(path.read_text().replace("#1", "one"))
    assert [(token["form"], token["my:ne"]) for token in tokens] == [("one", "B"), ("reads", "O")]
    assert [token["head"] for token in tokens].count(0) == 1


def test_annotation_gained_in_python_gets_its_column(tmp_path):
    tree = load(tmp_path, "a", PLUS)[0]
    tree.lemmas = ["give", "I"]
    assert round_trip(tmp_path, [tree], "conllup")[0].lemmas == ["give", "I"]


def test_one_file_has_one_layout(tmp_path):
    with pytest.raises(TreeshiftError, match="other columns than those before"):
        write([*load(tmp_path, "a", PLUS), sample()[0]], tmp_path / "b.conllup")


def test_conll_2009_gives_the_gold_columns_and_keeps_the_roles(tmp_path):
    (tree,) = round_trip(tmp_path, load(tmp_path, "a.conll", CONLL_2009), "conllup")
    assert (tree.heads, tree.deprels) == ([2, 0, 2], ["SBJ", "ROOT", "OBJ"])
    assert (tree.lemmas[0], tree.xpos[0], tree.feats[0]) == ("bee", "NNS", "pl")
    assert tree.extra_columns.rows["3"]["CONLL:APREDS"] == "A1 _"


def test_conll_2009_from_a_parser_gives_the_predicted_columns(tmp_path):
    text = tabs("1 Bees _ bee _ NNS _ _ -1 2 _ SBJ\n2 hum _ hum _ VBP _ _ -1 0 _ ROOT\n")
    (tree,) = load(tmp_path, "a.txt", text)
    assert (tree.heads, tree.deprels, tree.xpos) == ([2, 0], ["SBJ", "ROOT"], ["NNS", "VBP"])


def test_conll_x_without_its_last_two_columns(tmp_path):
    (tree,) = load(tmp_path, "a", DIALECTS["short.conll"], format="conll")
    assert (tree.heads, tree.deprels, tree.misc) == ([2, 0], ["SBJ", "ROOT"], ["_", "_"])


def test_malt_tab_has_words_that_look_like_comments(tmp_path):
    trees = load(tmp_path, "a.tab", MALT)
    assert [tree.words for tree in trees] == [["Bees", "make", "#"], ["#yes"], ["Go"]]
    assert (trees[0].heads, trees[0].xpos[0], trees[0].deprels[2]) == ([2, 0, 2], "NNS", "OBJ")
    assert type(load(tmp_path, "a.tab", MALT, trees=False)[0]) is Sentence


@pytest.mark.parametrize("text", ["Bees NNS 2\nhum VBP 0\n", "Bees\tNNS\t1\nhum\tVBP\t-1\n"])
def test_malt_tab_without_labels_and_counted_from_either_end(tmp_path, text):
    (tree,) = load(tmp_path, "a.txt", text)
    assert (tree.heads, tree.deprels) == ([2, 0], ["_", "_"])


ROLES = tabs("""\
# sent_id = 1
1-2 Gimme _ _ _ _ _ _ _ _
1 Give give VERB VB _ 0 root _ _ give.01 V _
2 me I PRON PRP _ 1 iobj _ _ _ ARG2 ARG0
3 time time NOUN NN _ 1 obj _ _ time.01 ARG1 V

1 Oh oh INTJ UH _ 0 root _ _ _

""")


@pytest.mark.parametrize("name", ["a.conllu", "a.conll", "a.txt"])
def test_columns_after_the_tenth_are_predicates_and_their_roles(tmp_path, name):
    first, second = round_trip(tmp_path, load(tmp_path, name, ROLES), "conllup")
    assert (first.heads, second.words) == ([0, 1, 1], ["Oh"])
    assert first.extra_columns.rows["3"] == {"UP:PRED": "time.01", "UP:ARGS": "ARG1 V"}
    with pytest.raises(TreeshiftError, match=":4: the line has 14 columns, and other words"):
        load(tmp_path, name, ROLES.replace("\tme\t", "\tm\te\t"))


def test_the_projective_tree_of_conllx_is_not_deps_or_misc(tmp_path, caplog):
    text = tabs("1 Bees bee N NNS _ 2 SBJ 2 SBJ\n2 hum hum V VBP _ 0 ROOT 0 ROOT\n\n")
    trees = load(tmp_path, "a.conll", text)
    round_trip(tmp_path, trees, "conll")
    assert ((tmp_path / "out.conll").read_text(), caplog.text) == (text, "")
    (tree,) = round_trip(tmp_path, trees, "conllu")
    assert (tree.deps, tree.misc, tree.extra_columns) == (["_", "_"], ["_", "_"], None)
    assert caplog.messages == [
        "The output's format cannot keep the PHEAD and PDEPREL of 1 sentence."
    ]
    assert round_trip(tmp_path, trees, "conllup") == trees
