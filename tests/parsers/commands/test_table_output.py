import csv

import pytest
from pyarrow import parquet

from parsers.commands import parse
from tests.support import sample, treeshift
from treebanks import read, write


@pytest.fixture
def treebank(tmp_path):
    write(sample()[:7], path := tmp_path / "in.conllu")
    return path


@pytest.mark.parametrize("option", ["search.k_best=2", "confidence=true"])
@pytest.mark.parametrize("extension", ["jsonl", "parquet"])
def test_parsed_trees_come_back(model, treebank, tmp_path, extension, option):
    direct, table, back = (tmp_path / name for name in ("a.conllu", f"b.{extension}", "c.conllu"))
    for output in direct, table:
        treeshift(
            "parse", f"model={model}", f"input={treebank}", f"output={output}", option
        ).succeeds()
    treeshift("convert", f"input={table}", f"output={back}").succeeds()
    assert back.read_text() == direct.read_text()


def test_processes_number_the_sentences_of_one_table(model, treebank, tmp_path, monkeypatch):
    monkeypatch.setattr(parse, "SENTENCES_IN_A_SHARD", 2)
    treeshift("convert", f"input={treebank}", f"output={tmp_path}/in.parquet").succeeds()
    command = "parse", f"model={model}", f"input={tmp_path}/in.parquet"
    treeshift(*command, f"output={tmp_path}/out.parquet", "processes=2").succeeds()
    numbers = [n for n, tree in enumerate(read(treebank), 1) for _ in tree.words]
    assert parquet.read_table(tmp_path / "out.parquet")["sentence"].to_pylist() == numbers
    text = treeshift(*command, "output_format=csv", "processes=2").succeeds().out
    assert [int(row["sentence"]) for row in csv.DictReader(text.splitlines())] == numbers


def test_a_table_replaces_no_input(treebank):
    treeshift("convert", f"input={treebank}", f"output={treebank}", "output_format=csv").fails(
        "lose"
    )
    treeshift("convert", f"input={treebank}", "output=-", "output_format=parquet").fails("not text")
