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


@pytest.mark.parametrize("codec", ["UTF-8", "UTF-16", "windows-1252"])
def test_xml_is_decoded_as_it_declares(tmp_path, codec):
    content = XML.replace("ISO-8859-1", codec).encode(codec)
    assert load(tmp_path, "a.xml", content)[0].words[0] == "Grün"


def test_a_byte_order_mark_outranks_the_declaration(tmp_path):
    assert load(tmp_path, "a.xml", XML.encode("utf-8-sig"))[0].words[0] == "Grün"


def test_each_of_several_documents_has_its_own_encoding(tmp_path):
    content = XML.encode("latin-1") + XML.replace("ISO-8859-1", "UTF-8").encode("utf-8-sig")
    assert [tree.words[0] for tree in load(tmp_path, "a.xml", content)] == ["Grün", "Grün"]


def test_a_named_encoding_corrects_a_wrong_declaration(tmp_path):
    content = XML.replace("ISO-8859-1", "UTF-8").encode("latin-1")
    with pytest.raises(TreeshiftError, match=r"a\.xml:\d+: .*encoding="):
        load(tmp_path, "a.xml", content)
    assert load(tmp_path, "a.xml", content, encoding="latin-1")[0].words[0] == "Grün"


@pytest.mark.parametrize(("codec", "line"), [("ISO-8859-1", 2), ("UTF-16", 1)])
def test_xml_entities_are_refused(tmp_path, codec, line):
    text = XML.replace("<corpus>", '<!DOCTYPE corpus [<!ENTITY e "x">]><corpus>')
    text = text.replace("ist", "&e;").replace("ISO-8859-1", codec)
    with pytest.raises(TreeshiftError, match=rf"a\.xml:{line}: .*entity"):
        load(tmp_path, "a.xml", text.encode(codec))
