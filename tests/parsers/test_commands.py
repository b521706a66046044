"""`parse`, `evaluate`, `show` and the Python API, and the mistakes that a user can make."""

import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import spacy

from parsers import Parser
from tests.support import report, sample, treeshift
from tests.treebanks.test_formats import CONLLU, HARD_WORDS
from treebanks import TreeshiftError, read
from treebanks.sample import sample_path

DEV = sample_path("dev")
ROW = "{}\tw\t_\t_\t_\t_\t{}\tdep\t_\t_\n"


def test_the_python_api(model):
    first, empty, hard = Parser.load(model).parse([["She", "reads", "."], [], HARD_WORDS])
    assert (first.heads, first.deprels) == ([2, 0, 2], ["nsubj", "root", "punct"])
    assert first.upos == ["PRON", "VERB", "PUNCT"]
    assert (empty.words, empty.heads, hard.words, hard.heads.count(0)) == ([], [], HARD_WORDS, 1)
    for mistake in ["She reads."], [["She", ""]], [[1]]:
        with pytest.raises(TreeshiftError, match="sentence 1 is not a list of words"):
            Parser.load(model).parse(mistake)


def test_a_sentence_of_five_thousand_words(model):
    (tree,) = Parser.load(model).parse([["the", "book", "near", "a", "river"] * 1000])
    assert (len(tree.heads), tree.heads.count(0)) == (5000, 1)


def test_no_gold_annotation_reaches_the_parser(model):
    parser, gold = Parser.load(model), sample(split="dev")
    for ours, theirs in zip(
        parser.parse(gold), parser.parse(tree.words for tree in gold), strict=True
    ):
        assert (ours.heads, ours.deprels, ours.upos) == (theirs.heads, theirs.deprels, theirs.upos)


def test_parsing_changes_only_what_it_predicts(model, tmp_path):
    (path := tmp_path / "déjà vu (1).conllu").write_text(CONLLU.replace("\t3\tcase", "\t9\tcase"))
    treeshift("parse", f"model={model}", f"input={path}", f"output={path}").succeeds()

    def kept(text):
        return [
            (*row[:3], *row[8:]) if row[0].isdigit() else row
            for row in (line.split("\t") for line in text.split("\n"))
        ]

    assert kept(path.read_text()) == kept(CONLLU)
    assert next(read(path)).heads.count(0) == 1


def test_text_from_a_pipe_is_valid_ud_and_slow_libraries_stay_out(model, tmp_path):
    code = (
        "import sys; from parsers.commands.main import main; assert main(sys.argv[1:]) == 0;"
        "assert not {'transformers', 'datasets', 'wandb'} & set(sys.modules)"
    )
    text = "She reads a book .\n\nZoë ( 2 ) # vanished\n"
    command = [sys.executable, "-c", code, "parse", f"model={model}", "input=-"]
    (tmp_path / "a.conllu").write_bytes(subprocess.check_output(command, input=text.encode()))
    assert [len(tree) for tree in read(tmp_path)] == [5, 6]
    validator = Path(sys.executable).with_name("udvalidate")
    subprocess.run([validator, "--lang", "en", "--level", "2", tmp_path / "a.conllu"], check=True)


def test_help_imports_no_heavy_library():
    code = (
        "import sys; from parsers.commands.main import main; main(['--help']); print(*sys.modules)"
    )
    out = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "treeshift train" in out
    assert not {"torch", "hydra"} & set(out.split())
    assert "max_minutes" in treeshift("train", "--help").succeeds().out


def test_scoring_a_model_equals_scoring_its_output(model, tmp_path):
    parsed = report("parse", f"model={model}", f"input={DEV}", f"output={tmp_path}/a.conllu.gz")
    direct = report("evaluate", f"model={model}", f"gold={DEV}")
    assert direct["las"] == report("evaluate", f"pred={tmp_path}", f"gold={DEV}")["las"] > 90
    assert (parsed["sentences"], parsed["words"]) == (50, direct["words"])


def test_k_best_output(model):
    out = treeshift("parse", f"model={model}", f"input={DEV}", "search.k_best=2").succeeds().out
    assert re.findall(r"# rank = (.)\n# score = -", out) == ["1", "2"] * 50


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            ROW.format(1, 0) + "\n" + ROW.format(1, 0) + ROW.format(2, 3) + ROW.format(3, 2),
            4,
            "cycle (2 -> 3 -> 2)",
        ),
        ("# c\n" + ROW.format(1, 0) + ROW.format(2, 7), 3, "'7' is out of range"),
        (ROW.format(1, 0) + ROW.format(2, 1).replace("\tdep", ""), 2, "9 columns"),
        (ROW.format(1, 0) + ROW.format(1, 0), 2, "blank line"),
        (ROW.format(1, "_"), 1, "no tree"),
    ],
)
@pytest.mark.parametrize("split", ["train", "dev", "test"])
def test_bad_data_stops_training_before_it_starts(tmp_path, split, text, line, cause):
    (path := tmp_path / "bad.conllu").write_text(text)
    result = treeshift(
        "train", f"data.train={DEV}", f"data.{split}={path}", f"output={tmp_path}/run"
    )
    result.fails(f"{path}:{line}: ", cause)
    assert len(result.err.splitlines()) == 1
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "command",
    [
        "show input=a.conllu output=a.conllu",
        "grammar extract input=. output=./a.conllu",
        "oracle system=arc_eager input=*.conllu output=a.conllu",
        "convert input=a.conllu output=a.conllu data.on_error=skip",
        "evaluate gold=a.conllu pred=a.conllu report=a.conllu",
        "oracle system=hat input=a.conllu output=b.conllu report=b.conllu",
        "train data.train=a.conllu report=a.conllu",
    ],
)
def test_a_result_never_replaces_what_it_does_not_hold(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    path = Path(shutil.copy(DEV, tmp_path / "a.conllu"))
    treeshift(*command.split()).fails("would replace", "another name")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == Path(DEV).read_bytes()


def test_bad_sentences_can_be_skipped(tmp_path):
    (tmp_path / "a.conllu").write_text(ROW.format(1, 1) + "\n" + ROW.format(1, 0))
    result = treeshift("convert", f"input={tmp_path}", "output=-", "data.on_error=skip").succeeds()
    assert result.out == ROW.format(1, 0) + "\n"
    assert "a.conllu:1" in result.err
    assert "Skipped 1 bad sentence" in result.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fly", "no command 'fly'"),
        ("train data.train=nowhere", "nowhere: no such file"),
        ("train trainer.max_epoch=2", "Did you mean trainer.max_epochs?"),
        ("train trainer.max_epochs=many", "trainer.max_epochs"),
        ("train trainer.max_epochs=0", "above 0"),
        ("train system=arc_lazy", "arc_eager, arc_hybrid"),
        ("train +scorer.depth=3", "no option 'depth'"),
        ("train scorer.hidden=wide", "scorer.hidden is 'wide'"),
        ("train encoder.hidden=0", "encoder.hidden is 0"),
        ("train encoder.dropout=2", "encoder.dropout is 2"),
        ("train seed=1,2", "--multirun"),
        ("train system=swap oracle=dynamic", "arc_eager, arc_hybrid, arc_hybrid_swap, covington"),
        ("train system=monotonic system.reductions=ra(2,1),la(3,1)", "needs la(2,1)"),
        ("train system=left_corner data.sample=conllu", "builds phrase structure"),
        ("train data=ptb", "data.root="),
        ("train data=ud data.treebank=en_ewt", "data.root="),
        ("train encoder=none", "would see no words"),
        ("train device=abacus", "device=cpu"),
        ("parse input=-", "model= must be given"),
        ("parse model=nowhere input=-", "nowhere: no such folder"),
        ("parse nowhere", "key=value"),
        ("evaluate gold=x", "pred= or model="),
        (f"evaluate gold={DEV} pred={sample_path('dev', 'mrg')}", "same kind"),
        (f"convert input={DEV} output=a.docx", ".docx names no format"),
        (f"oracle input={DEV} trace=99", "no sentence '99'"),
    ],
)
def test_a_mistake_gives_one_message(tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    treeshift(*command.split()).fails(message)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "config.json",
            lambda b: b.replace(b'"format_version": 1', b'"format_version": 99'),
            "newer",
        ),
        ("config.json", lambda b: b.replace(b'"mlp"', b'"os.system"'), "no scorer 'os.system'"),
        (
            "config.json",
            lambda b: b.replace(b'"mlp"', b'"mlp", "_target_": "os.system"'),
            "no option '_target_'",
        ),
        ("vocabularies.json", lambda b: b"[]", "damaged"),
        ("weights.safetensors", lambda b: b[:-9], "damaged"),
    ],
)
def test_a_damaged_or_newer_model_says_so(model, tmp_path, name, change, message):
    path = shutil.copytree(model, tmp_path / "moved") / name
    assert Parser.load(path.parent).parse([["She", "reads"]])[0].heads == [2, 0]
    path.write_bytes(change(path.read_bytes()))
    treeshift("parse", f"model={path.parent}", f"input={DEV}").fails(path.parent, message)


@pytest.mark.parametrize(
    ("system", "extension"), [("hat", "conllu"), ("left_corner", "mrg"), ("swap", "export")]
)
def test_show(tmp_path, system, extension):
    text = Path(sample_path("dev", extension)).read_text().replace("baker", "&<i>")
    (gold := tmp_path / f"gold.{extension}").write_text(text)
    (other := tmp_path / f"other.{extension}").write_text(
        text.replace("nsubj", "x").replace("SBJ", "x")
    )
    files = f"input={other}", f"gold={gold}", f"system={system}", "limit=2"
    treeshift("show", *files, f"output={tmp_path}/a.html").succeeds()
    page = (tmp_path / "a.html").read_text()
    assert (page.count("<svg"), "<i>" in page, "#d1242f" in page) == (4, False, True)
    assert not re.search("src=|href=|url\\(", page)
    steps = json.loads(html.unescape(re.search('data-steps="(.*?)"', page)[1]))
    assert steps[0]["buffer"][:3] == ["This", "strange", "&<i>"]
    assert " !\n" in treeshift("show", *files).succeeds().out


def test_the_spacy_component_parses_raw_text(model):
    nlp = spacy.blank("en")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("treeshift", config={"model": str(model)})
    doc, empty = nlp.pipe(["She  reads. Omar waited.", ""])
    assert [(t.head.i, t.dep_) for t in doc] == [
        *[(2, "nsubj"), (0, "dep"), (2, "ROOT"), (2, "punct")],
        *[(5, "nsubj"), (5, "ROOT"), (5, "punct")],
    ]
    assert (doc[2].pos_, next(doc.sents)._.tree.words, len(empty)) == (
        "VERB",
        ["She", "reads", "."],
        0,
    )
