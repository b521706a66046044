"""`Parser.save` replaces no other model, and a saved folder names no folder of this machine."""

import os
import shutil

import pytest

from parsers import Parser
from parsers.model.storage import MODEL_FILES, load_model
from tests import tiny_encoders
from tests.parsers.training.watching import SHORT, files
from tests.support import SMALL_TRAINER, sample, treeshift, untrained
from treebanks import TreeshiftError, write


@pytest.fixture
def folder(model, tmp_path):
    return shutil.copytree(model, tmp_path / "run")


def test_a_model_is_saved_over_itself(folder):
    before, parser = files(folder), Parser.load(folder)
    parser.calibrate(sample(split="dev")[:30])
    parser.save(folder)
    assert [name for name in before if files(folder)[name] != before[name]] == ["vocabularies.json"]


def test_another_model_is_replaced_only_on_request_and_its_records_go_with_it(folder):
    (folder / "README.md").write_text("Mine")
    before, other = files(folder), Parser(untrained({"type": "swap"})[0])
    with pytest.raises(TreeshiftError, match="another model"):
        other.save(folder)
    assert files(folder) == before
    other.save(folder, overwrite=True)
    assert load_model(folder).config.system["type"] == "swap"
    assert set(os.listdir(folder)) == {*MODEL_FILES, "README.old.md"}


def test_the_config_of_another_program_is_not_replaced(model, tmp_path):
    (tmp_path / "config.json").write_text("{}")
    with pytest.raises(TreeshiftError, match=r"another config\.json"):
        Parser.load(model).save(tmp_path)
    assert files(tmp_path) == {"config.json": b"{}"}


@pytest.mark.parametrize("pretrained", [False, True])
def test_no_file_of_a_run_has_an_absolute_path(tmp_path, pretrained):
    write(sample()[:4], data := tmp_path / "secret/train.conllu")
    (vectors := tmp_path / "secret/words.vec").write_text("she 0.1 0.2\n")
    options = [*SHORT, f"encoder.vectors={vectors}"]
    if pretrained:
        encoder = tiny_encoders.save_encoder("bert", tmp_path / "secret/bert")
        options = [*SMALL_TRAINER, "encoder=pretrained", f"encoder.name={encoder}"]
    options += [f"data.train=[{data}]", "trainer.max_epochs=1", f"report={tmp_path}/secret/r.json"]
    for _ in "started", "resumed":
        treeshift("train", *options, f"output={tmp_path}/run", "resume=true").succeeds()
        for name, content in files(tmp_path / "run").items():
            assert f"{tmp_path.name}/".encode() not in content, name
            assert b"secret/" not in content, name
