import csv
import io
import re
from contextlib import suppress

import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.support import CHECKOUT, sample
from tests.treebanks.samples import CONLLU, EXPORT_3, HARD_WORDS
from treebanks import PartialTree, Sentence, TreeshiftError, dumps, loads, read, write
from treebanks.formats import parquet as our_parquet
from treebanks.formats.confidence import with_confidence
from treebanks.interop import to_arrow

GAPPED = "( (S (S (NP-SBJ-1 (N I)) (VP (V go) (NP (-NONE- *-1)))) (S (NP-SBJ=1 (N you)))))\n"
PLUS = "# global.columns = ID FORM MWE\n1\tup\t1:V\n\n"


def columns(table, *names):
    return [table[name].to_pylist() for name in names]


def noted(*comments):
    return Sentence(["a"], comments=[f" {comment}" for comment in comments])


def test_a_word_has_a_row():
    tree = with_confidence(loads(CONLLU)[0], [0.5, 1, 0.25], 0.125)
    tree.offsets = [(0, 3), (0, 3), (4, 11)]
    table = to_arrow([tree])
    assert columns(table, "id", "head", "token") == [[1, 2, 3], [3, 3, 0], ["del", "del", None]]
    assert columns(table, "form", "deps") == [["de", "el", "10  000"], ["3:case", None, None]]
    assert columns(table, "start", "end", "confidence") == [[0, 0, 4], [3, 3, 11], [0.5, 1, 0.25]]
    assert columns(table, "sent_id", "sentence_confidence") == [["a"] * 3, [0.125] * 3]
    assert table.to_pandas()["head"].dtype == "int64"


def test_a_node_has_a_row():
    (tree,) = loads("(S (NP-SBJ-1 (N I)) (VP (V go) (-NONE- *-1)))")
    tree.offsets = [(0, 1), (2, 4)]
    table = to_arrow([with_confidence(tree, [0.5, 0.25, 1], 0.125)])
    assert list(zip(*columns(table, "label", "parent", "form", "start", "end"), strict=True)) == [
        *[("VROOT", 0, None, 0, 4), ("S", 1, None, 0, 4), ("NP", 2, None, 0, 1)],
        *[("N", 3, "I", 0, 1), ("VP", 2, None, 2, 4), ("V", 5, "go", 2, 4)],
        ("-NONE-", 5, None, None, None),
    ]
    assert columns(table, "first_word", "last_word", "filler", "confidence") == [
        [1, 1, 1, 1, 2, 2, 0],
        [2, 2, 1, 1, 2, 2, 0],
        [0, 0, 0, 0, 0, 0, 3],
        [None, 0.5, 0.25, None, 1, None, None],
    ]


def test_documents_are_counted_and_a_k_best_list_is_one_sentence():
    best = [noted("newdoc id = x", f"rank = {rank}", "score = -1.5") for rank in (1, 2)]
    table = to_arrow([noted(), *best, noted("rank = 1"), noted("newdoc", "score = high")])
    assert columns(table, "document", "doc_id", "sentence", "rank", "score") == [
        [1, 2, 2, 2, 3],
        [None, "x", "x", "x", None],
        [1, 2, 2, 3, 4],
        [None, 1, 2, 1, None],
        [None, -1.5, -1.5, None, None],
    ]


def test_each_list_is_a_document():
    table = to_arrow([[noted(), Sentence(["a", "b"])], [], [noted()]])
    assert columns(table, "document", "sentence") == [[1, 1, 1, 3], [1, 2, 2, 3]]


def test_each_file_is_a_document_even_after_a_round_trip(tmp_path):
    for name in "ab":
        write([noted(), noted()], tmp_path / f"in/{name}.conllu")
    write(read(tmp_path / "in"), path := tmp_path / "a.parquet")
    table = parquet.read_table(path)
    assert columns(table, "doc_id") == [["a.conllu"] * 2 + ["b.conllu"] * 2]
    assert table == to_arrow(read(path))


@pytest.mark.parametrize("text", [CONLLU, EXPORT_3, GAPPED, PLUS, ""])
def test_all_annotation_comes_back(text, tmp_path):
    write(trees := loads(text), path := tmp_path / "a.parquet")
    assert list(read(path)) == trees
    assert dumps(read(path)) == dumps(trees)


def test_sentences_without_a_whole_tree_come_back(tmp_path):
    plain = Sentence(HARD_WORDS, offsets=[(0, 1)] * len(HARD_WORDS))
    trees = [plain, PartialTree.over(Sentence(["a", "b"]), [None, 1])]
    write(trees, path := tmp_path / "table", "parquet")
    assert list(read(path, "parquet")) == trees
    assert next(read(path, "parquet")).offsets == plain.offsets


@pytest.mark.parametrize("extension", ["conllu", "export"])
def test_a_table_is_written_and_read_in_pieces(extension, tmp_path, monkeypatch):
    monkeypatch.setattr(our_parquet, "_ROWS_IN_A_GROUP", 500)
    monkeypatch.setattr(our_parquet, "_ROWS_AT_ONCE", 70)
    write(trees := sample(extension, "train")[:210], path := tmp_path / "a.parquet")
    assert parquet.ParquetFile(path).num_row_groups == 3
    assert parquet.read_table(path) == to_arrow(trees)
    assert list(read(path)) == trees


def test_a_table_that_pandas_has_changed_is_read(tmp_path):
    frame = to_arrow(trees := sample("conllu", "dev")[:3]).to_pandas()
    frame = frame.loc[frame.sentence > 1, ["id", "form", "head", "deprel"]]
    frame.astype({"head": float, "deprel": "category"}).to_parquet(path := tmp_path / "a.parquet")
    assert [each.heads for each in read(path)] == [each.heads for each in trees[1:]]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"word": ["a"]}, "no columns id and form"),
        ({"id": [1, 1, 3], "form": [*"abc"]}, "parquet:2: the column id does not count"),
        ({"id": [1, 2], "form": [*"ab"], "sentence": [1, 2]}, "parquet:2: the column id"),
        ({"id": [1], "form": ["a"], "head": ["_"]}, "the column head does not hold"),
        ({"id": [1], "form": ["a"], "head": [1]}, "parquet:1: the heads form a cycle"),
        ({"id": [1], "form": ["a"], "extra_columns": ["{"]}, "not JSON"),
    ],
)
def test_a_bad_table_is_refused(table, cause, tmp_path):
    parquet.write_table(pa.table(table), path := tmp_path / "a.parquet")
    with pytest.raises(TreeshiftError, match=cause):
        list(read(path))


def test_a_damaged_file_is_never_misread(tmp_path):
    write(trees := loads(CONLLU), path := tmp_path / "a.parquet")
    intact, harmless = path.read_bytes(), 0
    # Parquet's own checksums miss the name of a column, which is in the footer.
    name = intact.index(b"deprel")
    for place in [name, *range(0, len(intact), 13)]:
        path.write_bytes(intact[:place] + bytes([intact[place] ^ 2]) + intact[place + 1 :])
        with suppress(TreeshiftError):
            assert list(read(path)) == trees
            harmless += 1
    assert harmless <= 2  # The checksum's own label may be hit.


def test_the_checksum_does_not_follow_a_table_that_another_program_changes(tmp_path):
    write(trees := sample("conllu", "dev")[:3], path := tmp_path / "a.parquet")
    parquet.write_table(parquet.read_table(path).slice(len(trees[0])), path)
    assert list(read(path)) == trees[1:]


def test_what_is_no_table_is_refused(tmp_path):
    with pytest.raises(TreeshiftError, match="both phrase trees and other"):
        write([noted()] * 100 + loads(GAPPED), tmp_path / "a.parquet")
    assert not list(tmp_path.iterdir())
    with pytest.raises(TreeshiftError, match="both phrase trees and other"):
        to_arrow([*loads(GAPPED), noted()])
    with pytest.raises(TreeshiftError, match="type str"):
        to_arrow(["She reads."])
    with pytest.raises(TreeshiftError, match="not text"):
        dumps([noted()], "parquet")
    with pytest.raises(TreeshiftError, match="compressed already"):
        write([noted()], tmp_path / "a.parquet.gz")
    with pytest.raises(TreeshiftError, match="from a pipe"):
        list(read("-", "parquet"))
    with pytest.raises(TreeshiftError, match="only written"):
        loads(dumps([noted()], "csv"))


def test_words_stay_text_in_a_spreadsheet():
    altered = ["=1+1", "+1", "-", "@a", " =a", "007", "1/2", "3.10", "1e5", "$5", "True", "1" * 16]
    plain = ["a", "2004", "0", '"', ",", "a\nb", "'s", "1990s", "_", "é"]
    text = dumps([Sentence([word]) for word in altered + plain] * 5, "csv")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["form"] for row in rows] == ([f"'{word}" for word in altered] + plain) * 5
    assert [row["sentence"] for row in rows] == [str(number) for number in range(1, 111)]


def test_csv_says_what_it_cannot_keep(caplog):
    assert dumps(loads(CONLLU), "csv").count("\n") == 4
    assert "the comments of 1" in caplog.text
    assert "the multiword tokens and empty nodes of 1" in caplog.text


def test_the_manuals_examples_print_what_it_shows(capsys):
    page = (CHECKOUT / "docs/tables.md").read_text("utf-8")
    examples = re.findall(r"```python\n([^`]*)```\s+```text\n([^`]*)```", page)
    assert len(examples) == 2
    for code, shown in examples:
        exec(code, {})
        assert capsys.readouterr().out == shown
