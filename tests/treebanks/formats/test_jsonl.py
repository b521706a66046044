import json

import pytest

from tests.support import sample
from tests.treebanks.samples import CONLLU, EXPORT_3, HARD_WORDS
from treebanks import PartialTree, Sentence, TreeshiftError, dumps, loads, read, write
from treebanks.formats.confidence import with_confidence
from treebanks.interop import from_dict, to_dict

GAPPED = "( (S (S (NP-SBJ-1 (N I)) (VP (V go) (NP (-NONE- *-1)))) (S (NP-SBJ=1 (N you)))))\n"
PLUS = "# global.columns = ID FORM MWE\n1\tup\t1:V\n\n"
WORDS = {"words": ["a", "b"]}
NODES = {"label": ["VROOT", "A", "B"], "parent": [0, 1, 1], "word": [0, 1, 2]}


@pytest.mark.parametrize("text", [CONLLU, EXPORT_3, GAPPED, PLUS])
def test_all_annotation_comes_back(text):
    trees = loads(text)
    back = loads(dumps(trees, "jsonl"))
    assert back == trees
    assert dumps(back) == dumps(trees)


@pytest.mark.parametrize("extension", ["conllu", "mrg", "export"])
def test_a_treebank_comes_back(extension, tmp_path):
    trees = sample(extension, "dev")
    write(trees, path := tmp_path / "a.jsonl.gz")
    assert list(read(path)) == trees


def test_what_only_python_can_make_comes_back():
    text = Sentence([*HARD_WORDS, "a\tb\n\u2028"], offsets=[(0, 1)] * (len(HARD_WORDS) + 1))
    partial = PartialTree.over(Sentence(["a", "b"]), [None, 1])
    tree = loads(EXPORT_3)[0]
    tree.phrases[1].secondary = (("a|b:%7C", tree.root),)
    tree.phrases[1].is_head = True
    back = loads(dumps([text, partial, tree], "jsonl"))
    assert back == [text, partial, tree]
    assert back[0].offsets == text.offsets


def test_the_keys_of_a_dependency_tree():
    tree = with_confidence(loads(CONLLU)[0], [0.5, 1, 0.25], 0.125)
    tree.comments += [" rank = 2", " score = -1.5000"]
    values = to_dict(tree)
    assert values == json.loads(dumps(tree, "jsonl"))
    assert (values["id"], values["heads"], values["rank"], values["score"]) == (
        "a",
        [3, 3, 0],
        2,
        -1.5,
    )
    assert (values["confidence"], values["sentence_confidence"]) == ([0.5, 1, 0.25], 0.125)


def test_the_keys_of_a_phrase_tree():
    (tree,) = loads("(S (NP-1 (N I)) (VP (-NONE- *-1)))")
    values = to_dict(with_confidence(tree, [0.5, 0.25, 1], 0.125))
    assert values["nodes"]["label"] == ["VROOT", "S", "NP", "N", "VP", "-NONE-"]
    assert values["nodes"]["parent"] == [0, 1, 2, 3, 2, 5]
    assert values["nodes"]["word"] == [0, 0, 0, 1, 0, 0]
    assert values["nodes"]["filler"] == [0, 0, 0, 0, 0, 3]
    assert values["confidence"] == [None, 0.5, 0.25, None, 1, None]


def test_another_program_need_write_only_the_words():
    sentence = from_dict(WORDS | {"id": 7, "text": "a\nb", "upos": ["X", None]})
    assert sentence == Sentence(
        ["a", "b"], upos=["X", "_"], comments=[" sent_id = 7", " text = a b"]
    )
    assert dumps(from_dict(WORDS | {"nodes": NODES})) == "(TOP (A a) (B b))\n"
    assert dumps(from_dict(WORDS | {"nodes": NODES | {"word": [0, 2, 1]}})) == "(TOP (B a) (A b))\n"
    assert from_dict(WORDS | {"heads": [2.0, None]}).heads == [2, None]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([], "no object"),
        ({"words": []}, "no words"),
        ({"words": "a b"}, "words is not a list of strings"),
        ({"words": ["a", ""]}, "word 2 is empty"),
        ({"words": ["\ud800"]}, "surrogate"),
        (WORDS | {"upos": ["X"]}, "upos has 1 values"),
        (WORDS | {"heads": ["0", "1"]}, "heads is not a list of integers"),
        (WORDS | {"heads": [0, 3]}, "outside 0 to 2"),
        (WORDS | {"heads": [2, 1]}, "cycle"),
        (WORDS | {"offsets": [[0, 1], [2]]}, "offsets"),
        (WORDS | {"comments": ["a\n1"]}, "line break"),
        (WORDS | {"extra_lines": "2-3\tb" + "\t_" * 8}, "no multiword token"),
        (WORDS | {"extra_columns": {"layout": 1}}, "extra_columns"),
        (WORDS | {"nodes": [1]}, "nodes is no object"),
        (WORDS | {"nodes": NODES, "scheme": "x"}, "no scheme"),
        (WORDS | {"nodes": NODES, "wrapper": ")"}, "wrapper"),
        (WORDS | {"nodes": NODES | {"word": [0, 1, 1]}}, "each word once"),
        (WORDS | {"nodes": NODES | {"parent": [0, 3, 1]}}, "node 2 has the parent 3"),
        (WORDS | {"nodes": NODES | {"parent": [0, 1, 2]}}, "node 2 must have just one"),
        (WORDS | {"nodes": NODES | {"filler": [0, 4, 0]}}, "filler has a number outside"),
        (WORDS | {"nodes": NODES | {"secondary": ["", "3:X", ""]}}, "no edge from a phrase"),
    ],
)
def test_a_bad_line_is_refused_with_its_number(values, cause):
    with pytest.raises(TreeshiftError, match=f"the text:2: .*{cause}"):
        loads(f"{json.dumps(WORDS)}\n{json.dumps(values)}\n")


def test_a_line_that_is_no_json_can_be_skipped():
    errors, line = [], json.dumps(WORDS)
    assert len(loads(f"{line}\n{line[:-1]}\n{'[' * 100_000}\n{line}", on_error=errors.append)) == 2
    assert [error.where.line for error in errors] == [2, 3]


def test_a_folders_json_lines_are_read_only_if_it_has_nothing_else(tmp_path):
    (tmp_path / "a.jsonl").write_text(json.dumps(WORDS))
    (tmp_path / "README.txt").write_text("Read me")
    assert [each.words for each in read(tmp_path)] == [["a", "b"]]
    (tmp_path / "b.conllu").write_text(CONLLU)
    assert list(read(tmp_path)) == loads(CONLLU)
