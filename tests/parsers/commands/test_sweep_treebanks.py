"""A sweep over the treebanks of a release, and over folds."""

import csv
import weakref
from dataclasses import replace
from pathlib import Path
from unittest import mock

import pytest

from parsers.commands import train
from parsers.runtime.records import read_record
from tests.support import TINY, sample, treeshift
from treebanks import write

RELEASE = "--multirun", *TINY, "trainer.max_epochs=1", "data=ud", "data.root=ud", "output=runs"


@pytest.fixture(autouse=True)
def _release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, start in ("aa_one", 0), ("cc_two", 20):
        write(sample()[start : start + 10], f"ud/UD_{name}/{name}-ud-train.conllu")
        write(sample()[start + 10 : start + 13], f"ud/UD_{name}/{name}-ud-test.conllu")
    write(sample()[:3], "ud/UD_B/bb_pud-ud-test.conllu")
    blank = [replace(tree, words=["_"] * len(tree)) for tree in sample()[:3]]
    write(blank, "ud/UD_B/bb_licensed-ud-train.conllu")


def started(*arguments, run=lambda config: 1.0):
    """The result of a sweep that trains nothing, and the folders of the runs that it starts."""
    folders = []

    def pretend(config, overrides):
        folders.append(Path(config.output).relative_to(Path("runs").absolute()).as_posix())
        return run(config)

    with mock.patch.object(train, "run", pretend):
        return treeshift("train", *RELEASE, *arguments), folders


@pytest.mark.parametrize(
    ("arguments", "folders"),
    [
        ("data.treebank=glob(*)", "aa_one/seed=1 cc_two/seed=1"),
        ("data.treebank=glob([b*,c*]) report=scores(1).json", "cc_two/seed=1"),
        ("data.treebank=glob(*,exclude=aa_*) seed=3,4", "cc_two/seed=3 cc_two/seed=4"),
        ("data.treebank=glob([a*,b*]) system=glob(swa*)", "aa_one/system=swap/seed=1"),
        ("data.treebank=aa_one,bb_pud,bb_licensed,cc_two", "0 1"),
    ],
)
def test_treebanks_with_nothing_to_train_on_are_named_and_left_out(arguments, folders):
    result, found = started(*arguments.split())
    assert found == folders.split()
    assert "Leaving out bb_pud, which has no training file" in result.succeeds().err
    assert "Leaving out bb_licensed, which has underscores" in result.err


@pytest.mark.parametrize(
    ("treebank", "message"),
    [
        ("glob(bb_*)", "no treebank to train on"),
        ("glob(xx_*)", "there is no treebank 'xx_*'"),
        ("aa_one,cc_too", "there is no treebank 'cc_too'"),
        ("glob(a*),cc_two", "glob([a,b*])"),
    ],
)
def test_a_wrong_choice_of_treebanks_is_refused_before_any_run(treebank, message):
    result, found = started(f"data.treebank={treebank}")
    result.fails(message)
    assert not found


def test_a_failed_run_does_not_keep_its_memory_from_the_next():
    held = []

    def run(config):
        assert not any(each() for each in held)
        model = mock.Mock()
        held.append(weakref.ref(model))
        if config.data.treebank == "aa_one":
            raise RuntimeError("CUDA out of memory")
        return 1.0

    result, _ = started("data.treebank=glob(*)", run=run)
    result.fails("1 of the runs failed (aa_one/seed=1)", "run out of memory")
    assert len(held) == 2


def test_a_machine_without_slurm_gets_one_message(monkeypatch):
    monkeypatch.setenv("PATH", "")
    result, _ = started("data.treebank=glob(*)", "cluster=slurm")
    result.fails("could not be submitted", "srun")


def test_a_resumed_sweep_does_only_what_is_missing():
    broken = Path("ud/UD_aa_one/aa_one-ud-train.conllu")
    mended = broken.read_text()
    broken.write_text(mended + "1\tw\n")
    command = "train", *RELEASE, "data.treebank=glob(*)"
    treeshift(*command).fails("1 of the runs failed (aa_one/seed=1)", broken.name, "resume=true")
    assert "aa_one/seed=1, whose run has failed" in treeshift("collect", "input=runs").err

    broken.write_text(mended)
    Path("runs/cc_two/seed=1/checkpoint.safetensors").unlink()
    finished = {path: path.stat().st_mtime_ns for path in Path("runs/cc_two").rglob("*.*")}
    treeshift(*command, "resume=true").succeeds()
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    result = treeshift("collect", "input=runs", "output=-")
    *_, average = csv.DictReader(result.out.splitlines())
    las = [read_record(folder, "report.json")["las"] for folder in Path("runs").glob("*/seed=1")]
    assert (average["las"], result.err) == (f"{sum(las) / 2:.2f}", "")

    def missing(*changes):
        return started("data.treebank=glob(*)", "resume=true", *changes)[1]

    assert missing("seed=1,2") == ["aa_one/seed=2", "cc_two/seed=2"]
    assert missing("trainer.max_epochs=2") == ["aa_one/seed=1", "cc_two/seed=1"]
    write(sample()[40:43], "ud/UD_cc_two/cc_two-ud-test.conllu")
    assert missing() == ["cc_two/seed=1"]


def test_a_sweep_takes_every_fold_unless_some_are_chosen():
    options = "data.treebank=glob(a*)", "data.folds=3"
    assert started(*options)[1] == [f"aa_one/data.fold={fold}/seed=1" for fold in range(3)]
    assert len(started(*options, "data.fold=0,2")[1]) == 2
