import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import treeshift
from treebanks.sample import sample_path

DEV = sample_path("dev")


ROW = "{}\tw\t_\t_\t_\t_\t{}\tdep\t_\t_\n"


def test_help_imports_no_heavy_library():
    code = (
        "import sys; from parsers.commands.main import main; main(['--help']); print(*sys.modules)"
    )
    out = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "treeshift train" in out
    assert not {"torch", "hydra"} & set(out.split())
    assert "max_minutes" in treeshift("train", "--help").succeeds().out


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
        ("train epochs=3", "Did you mean trainer.max_epochs?"),
        ("train lr=0.1", "Did you mean trainer.learning_rate?"),
        ("train trainer.lr=0.1", "Did you mean trainer.learning_rate?"),
        ("train batch_size=32", "Did you mean trainer.batch_tokens? It counts words"),
        ("train experiment=ud_fast dropout=0", "encoder.dropout or scorer.dropout?"),
        ("parse kbest=3", "Did you mean search.k_best?"),
        ("parse beam=3", "Did you mean search.beam?"),
        ("parse --model X", "'--model'. Write it as key=value, with no dashes: model=VALUE."),
        ("parse --model=X", "'--model'. Write it as key=value, with no dashes: model=VALUE."),
        ("train seed=é", "cannot read the argument 'seed=é'"),
        ("train =3", "cannot read the argument '=3'"),
        ("train system=3", "by its name"),
        ("help fly", "no command 'fly'"),
        ("train trainer.max_epochs=many", "trainer.max_epochs"),
        ("train trainer.max_epochs=0", "above 0"),
        ("train system=arc_lazy", "arc_eager, arc_hybrid"),
        ("train +scorer.depth=3", "no option 'depth'"),
        ("train experiment=ud_fast encoder.lora_rank=4", "no key 'encoder.lora_rank'"),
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
