import csv
import io

import pytest

from parsers import Parser
from tests.support import TINY, treeshift
from treebanks.sample import sample_path

TREE = "(S (NP (D the) (N dog)) (VP (V saw) (NP (N us))))\n"


def table(*arguments, delimiter=","):
    out = treeshift("incremental", *arguments).succeeds().out
    return list(csv.DictReader(io.StringIO(out), delimiter=delimiter))


def column(rows, name):
    return [row[name] for row in rows]


@pytest.fixture(scope="module")
def dependencies(tmp_path_factory):
    """A generative dependency parser with a segmenter."""
    folder = tmp_path_factory.mktemp("generative")
    model = (
        "encoder=lstm generative=true encoder.rank=8 search.beam=10 segmenter.updates=60".split()
    )
    budget = "trainer.max_epochs=5", "trainer.min_evaluations=1", "trainer.eval_every=5"
    treeshift("train", *TINY, *model, *budget, f"output={folder}").succeeds()
    return folder


def test_the_table_has_what_a_reader_gives(rnng, tmp_path):
    (text := tmp_path / "in.txt").write_text("a b aa\nb\n")
    rows = table(f"model={rnng}", f"input={text}")
    assert list(rows[0])[:4] == ["sentence_id", "token_id", "token", "surprisal"]
    assert [tuple(row.values())[:3] for row in rows] == [
        ("1", "1", "a"),
        ("1", "2", "b"),
        ("1", "3", "aa"),
        ("2", "1", "b"),
    ]
    reader = Parser.load(rnng).start()
    for row in rows[:3]:
        step = reader.feed(row["token"])
        names = "surprisal lexical_surprisal structural_surprisal entropy actions depth revised"
        for name in names.split():
            expected = getattr(step, name.removesuffix("_surprisal"))
            assert float(row[name]) == pytest.approx(float(expected), abs=1e-3)
    # The model has learnt this sentence, so its best analysis is the oracle's.
    assert column(rows, "actions")[:3] == ["3", "3", "2"]
    assert column(rows, "end_actions") == ["", "", "3", "2"]
    assert [bool(each) for each in column(rows, "end_surprisal")] == [False, False, True, True]


@pytest.mark.parametrize("format", ["lines", "raw"])
def test_a_word_that_the_model_cuts_has_one_row(dependencies, format, tmp_path):
    (text := tmp_path / "in.txt").write_text("The dog sleeps.\n\nThe dog sleeps, too\n")
    (tokens := tmp_path / "tokens.txt").write_text("The dog sleeps .\n")
    rows = table(f"model={dependencies}", f"input={text}", f"format={format}")
    cut = table(f"model={dependencies}", f"input={tokens}")
    assert column(rows, "token") == "The dog sleeps. The dog sleeps, too".split()
    whole = float(cut[2]["surprisal"]) + float(cut[3]["surprisal"])
    assert float(rows[2]["surprisal"]) == pytest.approx(whole, abs=1e-3)
    assert float(rows[2]["end_surprisal"]) == pytest.approx(
        float(cut[3]["end_surprisal"]), abs=1e-3
    )
    assert float(rows[1]["surprisal"]) == pytest.approx(float(rows[4]["surprisal"]), abs=1e-3)


def test_tokens_are_written_as_they_are(rnng, tmp_path):
    (text := tmp_path / "in.txt").write_text('=a "b, -c\n')
    treeshift(
        "incremental", f"model={rnng}", f"input={text}", "format=txt", f"output={tmp_path}/t.tsv"
    )
    rows = list(csv.DictReader((tmp_path / "t.tsv").read_text().splitlines(), delimiter="\t"))
    assert column(rows, "token") == ["=a", '"b,', "-c"]


@pytest.mark.parametrize(
    ("system", "actions", "depths", "end"),
    [
        # NT NT SHIFT, SHIFT, REDUCE NT SHIFT, NT SHIFT, and REDUCE three times.
        ("top_down", "3 1 3 2", "2 2 2 3", "3"),
        # SHIFT, LEFTCORNER SHIFT, ATTACH LEFTCORNER SHIFT, LEFTCORNER SHIFT, and the rest.
        ("left_corner", "1 2 3 2", "1 2 2 3", "4"),
        # SHIFT, SHIFT, REDUCE SHIFT, SHIFT, and UNARY REDUCE REDUCE FINISH.
        ("shift_reduce", "1 1 2 1", "1 2 2 3", "4"),
        ("attach_juxtapose", "1 1 1 1", "1 1 2 3", "0"),
    ],
)
def test_the_counts_of_a_gold_tree(system, actions, depths, end, tmp_path):
    (gold := tmp_path / "gold.mrg").write_text(TREE)
    rows = table(f"system={system}", f"input={gold}")
    assert (column(rows, "actions"), column(rows, "depth")) == (actions.split(), depths.split())
    assert rows[-1]["end_actions"] == end
    assert set(column(rows, "surprisal") + column(rows, "revised")) == {""}


def test_a_swapped_word_is_counted_once():
    rows = table("system=swap", f"input={sample_path('dev', 'conllu')}")
    actions = sum(int(row["actions"]) + int(row["end_actions"] or 0) for row in rows)
    assert min(map(int, column(rows, "actions"))) == 1
    assert actions > 2 * len(rows)


def test_a_tree_that_cannot_be_derived_keeps_its_rows():
    result = treeshift("incremental", "system=top_down", f"input={sample_path('dev', 'export')}")
    rows = list(csv.DictReader(io.StringIO(result.succeeds().out)))
    assert "have no counts" in result.err
    assert 0 < column(rows, "actions").count("") < len(rows)


def test_mistakes(model, rnng, tmp_path):
    (text := tmp_path / "in.txt").write_text("a b\n")
    for keys, reason in (
        ([], "either model= or system="),
        ([f"model={model}"], "sees the whole sentence"),
        ([f"model={rnng}", "format=lines"], "no segmenter"),
        ([f"model={rnng}", "oracle=dynamic"], "oracle= is for gold trees"),
        ([f"model={rnng}", f"output={tmp_path}/t.parquet"], ".csv"),
        (["system=arc_eager"], "has no tree"),
        (["system=arc_eager", "search.beam=2"], "search= is for a model"),
    ):
        treeshift("incremental", f"input={text}", *keys).fails(reason)
