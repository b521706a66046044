import re
import subprocess
import sys
from pathlib import Path

from tests.support import treeshift
from tests.treebanks.samples import CONLLU
from treebanks import read, write
from treebanks.sample import sample_path

DEV = sample_path("dev")


def test_parsing_changes_only_what_it_predicts_and_drops_the_old_graph(model, tmp_path):
    (path := tmp_path / "déjà vu (1).conllu").write_text(CONLLU.replace("\t3\tcase", "\t9\tcase"))
    out = treeshift("parse", f"model={model}", f"input={path}").succeeds().out

    def kept(text):
        rows = (line.split("\t") for line in text.split("\n") if not line.startswith("2.1"))
        return [(*row[:2], row[9]) if row[0].isdigit() else row for row in rows]

    assert kept(out) == kept(CONLLU)
    assert "3:case" not in out
    assert "2.1" not in out


def test_in_place_only_what_is_blank_is_filled_in(model, tmp_path):
    (path := tmp_path / "a.conllu").write_text(gold := Path(DEV).read_text())
    command = "parse", f"model={model}", f"input={path}", f"output={path}"
    treeshift(*command).fails("would replace", "lose its heads", "keep=")
    treeshift(*command, "keep=[heads,deprels]").fails("lose its upos")
    treeshift(*command, "keep=[heads,deprels,upos,xpos,feats,lemmas]").succeeds()
    assert [(t.heads, t.upos) for t in read(path)] == [(t.heads, t.upos) for t in read(DEV)]
    assert path.read_text().count("#") == gold.count("#")
    write([tree.bare() for tree in read(DEV)], path)
    treeshift(*command).succeeds()
    assert next(read(path)).heads.count(0) == 1


def test_running_text_is_not_parsed_as_tokens(model, tmp_path):
    (path := tmp_path / "book.txt").write_text("Ada finds the old letter. She reads it.\n")
    command = "parse", f"model={model}", f"input={path}", f"output={tmp_path}/out.conllu"
    treeshift(*command).fails("book.txt", "running text", "format=raw")
    assert not (tmp_path / "out.conllu").exists()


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


def test_k_best_output(model):
    out = treeshift("parse", f"model={model}", f"input={DEV}", "search.k_best=2").succeeds().out
    assert re.findall(r"# rank = (.)\n# score = -", out) == ["1", "2"] * 50
