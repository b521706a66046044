from tests.support import brackets
from tests.treebanks.samples import ICEPAHC, load


def test_ids_lemmas_and_bare_empty_elements(tmp_path):
    (tree,) = load(tmp_path, "a.psd", ICEPAHC)
    assert tree.words == ["sá", "Vestur-Ísland", "0", "hvarf", "-"]
    assert tree.lemmas == ["sjá", "vestur-ísland", "0", "hverfa", "-"]
    assert (tree.id, tree.comments[0]) == ("SAGA,3.1", " code = {COM:unclear}")
    (expected,) = brackets(
        "(IP-MAT (NP-SBJ (-NONE- *con*)) (VBDI a) (NP-OB1 (NPR-A b) (NUM c) (CP-REL"
        " (WNP (-NONE- 0)) (C (-NONE- 0)) (IP-SUB (NP-SBJ (-NONE- *T*)) (VBDI d)))) (, e))"
    )
    assert tree.same_tree(expected)
    assert [node.filler.label for node in tree.root.postorder() if node.filler] == ["WNP"]


def test_a_corpus_without_lemmas_keeps_its_hyphens(tmp_path):
    text = (
        "/*\nA note (by the search tool).\n*/\n( (VERSION (FORMAT dash)))\n"
        "( (INTJP (INTJ Good-bye)) (ID TALE,1.1))\n"
        "( (IP-MAT (NP-SBJ (NUM 0) (NS bees)) (VBD hummed)) (ID TALE,1.2))\n"
    )
    for name in "a.psd", "a.mrg", "a.txt":
        trees = load(tmp_path, name, text)
        assert [tree.words for tree in trees] == [["Good-bye"], ["0", "bees", "hummed"]]


def test_an_empty_element_may_have_a_case(tmp_path):
    text = "( (IP-MAT (NP-1 *pro*-A) (NP *T*-D-1) (NP *-G) (VBDI sá-sjá)) (ID A.1))\n"
    (tree,) = load(tmp_path, "a.psd", text)
    assert tree.words == ["sá"]
    empty = [node for node in tree.root.postorder() if node.empty]
    assert [(node.empty, bool(node.filler)) for node in empty] == [
        ("*pro*-A", False),
        ("*T*-D", True),
        ("*-G", False),
    ]
