import re

import pytest

from tests.support import sample, treeshift
from treebanks import write


@pytest.fixture
def short_turns(monkeypatch):
    monkeypatch.setattr("parsers.commands.parse.SENTENCES_IN_A_SHARD", 3)


@pytest.mark.usefixtures("short_turns")
@pytest.mark.parametrize("options", [[], ["output_format=xml"], ["search.k_best=2"]])
def test_processes_write_what_one_does(model, tmp_path, options):
    write(sample()[:40], path := tmp_path / "unnumbered.conll")
    command = "parse", f"model={model}", f"input={path}", *options
    alone = treeshift(*command).succeeds()
    assert treeshift(*command, "processes=3").succeeds().out == alone.out
    assert "Parsed 40 sentences" in alone.err


@pytest.mark.usefixtures("short_turns")
def test_a_bad_sentence_in_another_process(model, tmp_path):
    write(sample()[:10], path := tmp_path / "a.conllu")
    line = path.read_text().count("\n") + 1
    path.write_text(path.read_text() + "1\tshort\n\n" + path.read_text())
    command = "parse", f"model={model}", f"input={path}", f"output={tmp_path}/b.conllu"
    treeshift(*command, "processes=2").fails(f"{path}:{line}: ", "2 columns")
    assert list(tmp_path.iterdir()) == [path]
    skipping = treeshift(*command, "processes=2", "data.on_error=skip").succeeds()
    assert "Skipped 1 bad sentence" in skipping.err
    assert "Parsed 20 sentences" in skipping.err


def test_processes_refuse_a_pipe(model):
    treeshift("parse", f"model={model}", "input=-", "processes=2").fails("one process only")


@pytest.mark.usefixtures("short_turns")
@pytest.mark.parametrize("processes", [1, 2])
def test_numbers_do_not_jump_after_a_skipped_sentence(model, tmp_path, processes):
    write(sample()[:10], path := tmp_path / "unnumbered.conll")
    path.write_text("1\tshort\n\n" + path.read_text())
    options = "output_format=export", "data.on_error=skip", f"processes={processes}"
    out = treeshift("parse", f"model={model}", f"input={path}", *options).succeeds().out
    assert re.findall(r"#BOS (\d+)", out) == [str(number) for number in range(1, 11)]
