import pytest

from tests.treebanks.samples import EXPORT_3, load, round_trip
from treebanks import read


def test_export_3_as_distributed(tmp_path):
    tree, bare = load(tmp_path, "a.export", EXPORT_3.encode("latin-1"), encoding="latin-1")
    assert (tree.id, tree.words[:2], tree.feats[1]) == ("7", ["Darüber", "muß"], "3.Sg")
    assert tree.is_discontinuous()
    clause, stop = tree.root.children
    phrase, _, subject = clause.children
    assert (phrase.function, stop.label, subject.secondary) == ("OC", "$.", (("SB", phrase),))
    assert bare.root.children[0].word == 0
    for extension, format in ("export", "export3"), ("export", None), ("xml", None):
        assert round_trip(tmp_path, [tree, bare], extension, format) == [tree, bare]


@pytest.mark.parametrize("source", ["alpino/dev.export", "pcc"])
def test_export_to_xml_and_back_loses_nothing(data, tmp_path, source):
    trees = list(read(data / source))
    assert any(node.secondary for tree in trees for node in tree.root.postorder())
    assert round_trip(tmp_path, round_trip(tmp_path, trees, "xml"), "export") == trees
