import gzip
import re
import subprocess
import sys

import pytest
from udtools import udeval

from parsers import Blend, Parser
from parsers.commands import parse
from tests.inflected import rebuilt, trained, trees, validate
from tests.support import CHECKOUT, report, treeshift
from treebanks import TreeshiftError, files, read, write
from treebanks.formats.raw import text_of
from treebanks.sample import sample_path

RELEASED = CHECKOUT / "tests/releases/format_1/models"
TEXT = "\r\n  Bago gebudat zum\r\npikoler.\u00a0Dubi gemogat bakune.\r\n\r\nPuma gebigot dädäler"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    trained().save(folder := tmp_path_factory.mktemp("raw"))
    return folder


@pytest.fixture
def book(tmp_path):
    (path := tmp_path / "book.txt").write_bytes(TEXT.encode())
    return path


def parsed(model, path, *options):
    return treeshift("parse", f"model={model}", f"input={path}", "format=raw", *options)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_comes_out_whole_wherever_its_buffers_end(codec, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_PIECE_BYTES", 3)
    (path := tmp_path / "book.txt.gz").write_bytes(gzip.compress(TEXT.encode(codec)))
    named = ["encoding=utf-16"] if codec == "utf-16" else []
    out = parsed(folder, path, *named).succeeds().out
    assert rebuilt(out) == TEXT
    assert (out.count("# newpar"), out.count("# sent_id"), out.count("# newdoc")) == (2, 3, 0)
    assert "# text = Bago gebudat zum pikoler.\n" in out


def test_several_files_are_documents_of_one_valid_treebank(folder, book, tmp_path):
    (tmp_path / "second book.md").write_bytes(TEXT.encode())
    parsed(folder, tmp_path, f"output={tmp_path}/out.conllu").succeeds()
    validate(tmp_path / "out.conllu")
    out = (tmp_path / "out.conllu").read_text()
    assert rebuilt(out) == 2 * TEXT
    assert re.findall("# newdoc id = (.*)", out) == ["book.txt", "second_book.md"]


def test_processes_give_the_output_of_one(folder, book, monkeypatch):
    monkeypatch.setattr(parse, "SENTENCES_IN_A_SHARD", 1)
    assert parsed(folder, book, "processes=2").succeeds().out == parsed(folder, book).out


@pytest.mark.parametrize("name", ["mlp", "traces", "transforms"])
def test_a_released_model_borrows_a_segmenter(name, folder, book):
    parsed(RELEASED / name, book).fails("no segmenter", "segmenter=")
    out = parsed(RELEASED / name, book, f"segmenter={folder}", "output_format=conllu")
    assert rebuilt(out.succeeds().out) == TEXT


def test_a_blend_takes_the_first_segmenter_that_it_has():
    blend = Blend([Parser.load(RELEASED / "mlp"), trained()])
    assert [t.offsets for t in blend.parse_text(TEXT)] == [
        t.offsets for t in trained().parse_text(TEXT)
    ]
    assert blend.evaluate(trees(5, seed=2), raw=True)["words_f1"] == 100


def test_raw_scores_are_udevals(folder, tmp_path):
    # The clitic is new to the model, and English is strange to it, so it makes mistakes.
    gold = [*trees(30, 5, "ne", "ler"), *read(sample_path("dev", "conllu"))]
    write(gold, tmp_path / "gold.conllu")
    (tmp_path / "gold.txt").write_text("".join(text_of(gold)))
    parsed(folder, tmp_path / "gold.txt", f"output={tmp_path}/out.conllu").succeeds()
    official = udeval.evaluate(
        *(udeval.load_conllu_file(str(tmp_path / f"{name}.conllu")) for name in ("gold", "out"))
    )
    command = "evaluate", f"model={folder}", f"gold={tmp_path}/gold.conllu"
    ours = report(*command, "raw=true")
    assert ours.keys() == report(*command).keys()
    assert ours["words_f1"] < 95
    for name in "Tokens Sentences Words UPOS Lemmas UAS LAS MLAS BLEX".split():
        key = name.lower() + "_f1" * (f"{name.lower()}_f1" in ours)
        assert ours[key] == pytest.approx(100 * official[name].f1), name


def test_mistakes_get_one_message(folder, book, tmp_path):
    parsed(folder, book, f"output={book}").fails("would replace")
    assert book.read_bytes() == TEXT.encode()
    parsed(folder, book, f"segmenter={RELEASED}/mlp").fails("mlp: ", "no segmenter to lend")
    (tmp_path / "old.txt").write_bytes("Bago\ngebudat\ndädä".encode("latin-1"))
    parsed(folder, tmp_path / "old.txt").fails("old.txt:3: ", "encoding=")
    assert "dädä" in parsed(folder, tmp_path / "old.txt", "encoding=latin-1").succeeds().out
    model, gold = f"model={folder}", sample_path("dev", "conllu")
    treeshift("parse", model, f"input={book}", f"segmenter={folder}").fails("format=raw")
    treeshift("convert", f"input={book}", "format=raw", f"output={tmp_path}/a.conllu").fails(
        "treeshift parse"
    )
    scoring = "evaluate", f"gold={gold}"
    treeshift(*scoring, f"pred={gold}", "raw=true").fails("is for a model")
    treeshift(*scoring, model, f"segmenter={folder}").fails("raw=true")
    treeshift(*scoring, model, "raw=true", "details=true").fails("need the gold words")
    phrases = f"gold={sample_path('dev', 'mrg')}"
    treeshift("evaluate", model, phrases, "raw=true").fails("dependencies only")
    for wrong in ["She", "reads"], b"She reads", None:
        with pytest.raises(TreeshiftError, match="Give a string"):
            trained().parse_text(wrong)


def test_text_from_a_pipe_starts_no_document(folder):
    command = sys.executable, "-m", "parsers", "parse", f"model={folder}", "input=-", "format=raw"
    out = subprocess.check_output(command, input=TEXT.encode()).decode()
    assert (rebuilt(out), out.count("# newdoc")) == (TEXT, 0)
