import conllu
import datasets
import nltk
import pytest
from lxml import etree

from tests.support import brackets, sample
from treebanks import DependencyTree, TreeshiftError, read
from treebanks.drawing import to_svg, to_text
from treebanks.interop import from_dataset, from_nltk, from_tokenlist, to_nltk, to_tokenlist


def test_token_lists():
    tree = sample()[0]
    tokens = to_tokenlist(tree)
    assert isinstance(tokens, conllu.TokenList)
    assert [token["head"] for token in tokens] == tree.heads
    assert from_tokenlist(tokens) == tree
    assert from_tokenlist(conllu.TokenList([{"id": 1, "form": "Hi"}])).words == ["Hi"]


def test_nltk_trees():
    assert [from_nltk(to_nltk(tree)) for tree in sample("mrg")[:20]] == sample("mrg")[:20]
    tree = from_nltk(nltk.Tree("NP", [nltk.Tree("CD", ["10 000"]), nltk.Tree("-LRB-", ["("])]))
    assert (tree.words, tree.xpos) == (["10 000", "("], ["CD", "-LRB-"])


def test_datasets_and_parquet(tmp_path):
    row = {
        "sent_id": "s1",
        "text": "del mar",
        "comments": ["newdoc", "__SENT_ID__", "__TEXT__"],
        "tokens": ["de", "el", "mar"],
        "upos": [0, 1, 2],
        "feats": [None, "Definite=Def", None],
        "head": ["3", "3", "0"],
        "deprel": ["case", "det", "root"],
        "mwt": [{"id": "1-2", "form": "del"}],
        "empty_nodes": [{"id": "3.1", "form": "es", "deps": "3:cop"}],
    }
    tags = datasets.List(datasets.ClassLabel(names=["ADP", "DET", "NOUN"]))
    dataset = datasets.Dataset.from_list([row]).cast_column("upos", tags)
    dataset.to_parquet(tmp_path / "a.parquet")
    (tree,) = read(tmp_path)
    assert [tree] == list(from_dataset(dataset))
    assert (tree.upos, tree.heads, tree.feats[1]) == (
        ["ADP", "DET", "NOUN"],
        [3, 3, 0],
        "Definite=Def",
    )
    assert tree.comments == [" newdoc", " sent_id = s1", " text = del mar"]
    assert [(at, line.split("\t")[1]) for at, line in tree.extra_lines] == [(0, "del"), (3, "es")]
    with pytest.raises(TreeshiftError, match=r"dataset:2: .*cycle"):
        list(from_dataset([row, row | {"head": ["2", "1", "0"]}]))


def test_trees_in_the_terminal():
    tree = DependencyTree(
        ["She", "reads", "."], heads=[2, 0, 2], deprels=["nsubj", "root", "punct"]
    )
    other = DependencyTree(tree.words, heads=[2, 0, 1], deprels=tree.deprels)
    assert to_text(tree, other).splitlines() == [
        "  ╭─▶ She    _  nsubj",
        "╭─┴─● reads  _  root",
        "╰───▶ .      _  punct !",
    ]
    assert brackets("(S (NP-1 (N a)) (NP (-NONE- *-1)))")[0].draw().splitlines()[1:] == [
        "╰─ S",
        "   ├─ NP-1",
        "   │  ╰─ N a",
        "   ╰─ NP",
        "      ╰─ -NONE- *-1",
    ]


@pytest.mark.parametrize("extension", ["conllu", "mrg", "export"])
def test_pictures_are_well_formed_and_escape_their_words(extension):
    for tree in sample(extension)[:20]:
        other = type(tree).over(
            tree, *(getattr(tree, f) for f in ("root", "heads", "deprels") if hasattr(tree, f))
        )
        other.words = ["<script>&\x1b", *tree.words[1:]]
        texts = [node.text for node in etree.fromstring(other._repr_svg_()).iter("{*}text")]
        assert {"<script>&\ufffd", *tree.words[1:]} <= set(texts)
        assert "#d1242f" not in to_svg(tree, tree)
