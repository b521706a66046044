import pytest

from tests.support import brackets
from tests.treebanks.samples import XML, load
from treebanks import TreeshiftError


def test_xml_keeps_outside_punctuation_and_a_second_parent(tmp_path):
    (tree,) = load(tmp_path, "a.xml", XML.encode("latin-1"))
    edges = [(n.word, label, p.label) for n in tree.root.preorder() for label, p in n.secondary]
    assert edges == [(0, "MO", "S")]
    (expected,) = brackets("(ROOT (S (AP-PD (ADJD-HD 0=Grün)) (VAFIN-HD 1=ist)) ($. 2=.))")
    assert (tree.id, tree.words) == ("3", expected.words)
    assert tree.same_tree(expected)


def test_xml_entities_are_refused(tmp_path):
    text = XML.replace("<corpus>", '<!DOCTYPE corpus [<!ENTITY e "x">]><corpus>').replace(
        "ist", "&e;"
    )
    with pytest.raises(TreeshiftError, match=r"a\.xml:2: .*entity"):
        load(tmp_path, "a.xml", text.encode("latin-1"))
