"""No result replaces what is needed, whether it is asked for from Python or by a command."""

import json
import shutil
from pathlib import Path

import pytest

from parsers import Parser, train
from tests.support import QUICK, treeshift
from treebanks import TreeshiftError, read
from treebanks.sample import sample_path


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def untouched(model, tmp_path, monkeypatch):
    """A working folder that must end as it began."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(model, "m")
    Path("encoder").mkdir()
    for name in "a.conllu", "b.conllu", "notes.txt", "encoder/config.json":
        shutil.copy(sample_path("dev"), name)
    Path("link.json").symlink_to("a.conllu")
    before = contents()
    yield
    assert contents() == before


@pytest.mark.parametrize("report", ["a.conllu", "link.json"])
@pytest.mark.parametrize(
    "data",
    [
        lambda: ["a.conllu"],
        lambda: [Path()],
        lambda: ["b.conllu", "*.conllu"],
        lambda: [["b.conllu", Path("a.conllu")], "b.conllu"],  # data.limit ends before it.
        lambda: [Path().glob("a.*")],
        lambda: [read("a.conllu")],
        lambda: [list(read("a.conllu"))],
    ],
)
def test_a_report_spares_data_from_python(untouched, data, report):
    with pytest.raises(TreeshiftError, match="the report would replace"):
        train(*data(), overrides=[*QUICK, f"report={report}"], output="new")


@pytest.mark.parametrize(
    "options",
    [
        "data.test=a.conllu report=a.conllu",
        "data=ud data.root=. report=a.conllu",
        "data.model_labelled=a.conllu report=a.conllu",
        "segmenter.text=[b.conllu,notes.txt] report=notes.txt",
        "teacher=m data.unlabelled=. report=notes.txt",
        "lexicon=notes.txt report=notes.txt",
        "encoder.vectors=notes.txt report=notes.txt",
        "scorer=templates scorer.features=notes.txt report=notes.txt",
        "transforms.heads=notes.txt report=notes.txt",
        "encoder=pretrained encoder.name=encoder report=encoder/config.json",
        "encoder=pretrained encoder.name=encoder output=encoder overwrite=true",
        "init=m report=m/config.json",
        "teacher=[m] report=m/weights.safetensors",
        "output=new report=new/config.json",
        "output=new report=new",
    ],
)
def test_the_function_and_the_command_refuse_alike(untouched, options):
    with pytest.raises(TreeshiftError, match="would replace"):
        train(None, overrides=options.split())
    treeshift("train", *options.split()).fails("would replace", "another name")


@pytest.mark.parametrize(
    "command",
    [
        "parse model=m input=a.conllu report=m/config.json",
        "evaluate model=m gold=a.conllu report=m/vocabularies.json",
        "evaluate gold=a.conllu pred=b.conllu prm=notes.txt report=notes.txt",
        "grammar latent model=m output=m/weights.safetensors",
        "grammar extract input=a.conllu heads=notes.txt output=notes.txt",
        "select model=m output=new.yaml candidates=notes.txt report=notes.txt",
        "evaluate model=m gold=a.conllu report=m/report.json",
        "evaluate model=m gold=a.conllu details=true output=m/README.md",
        "collect input=m output=m/report.json",
    ],
)
def test_other_commands_spare_models_and_option_files(untouched, command):
    treeshift(*command.split()).fails("would replace", "another name")


def test_every_file_that_a_run_needs_is_spared(untouched):
    names = {path.name for path in Path("m").iterdir()}
    assert len(names) >= 6
    for name in names:
        with pytest.raises(TreeshiftError, match="a file of a model"):
            train("a.conllu", overrides=[f"report=m/{name}"], init=Parser.load("m"))


def test_a_folder_as_the_report_is_refused_before_training(untouched):
    with pytest.raises(TreeshiftError, match="this is a folder"):
        train("a.conllu", overrides=["report=encoder"], output="new")


def test_an_old_report_is_replaced(tmp_path):
    (report := tmp_path / "report.json").write_text("old")
    options = [*QUICK, "overwrite=true", f"report={report}"]
    train(read(sample_path("dev")), overrides=options, output=tmp_path)
    assert json.loads(report.read_text())["split"] == "dev"
