"""A model or checkpoint saved by a release opens, whole, and gives the trees that it gave."""

import json
import shutil
from pathlib import Path

import pytest
from safetensors import safe_open

from parsers import Parser
from tests.support import treeshift
from treebanks import read

HERE = Path(__file__).parent


def name(path):
    return "/".join(path.relative_to(HERE).parts)


@pytest.mark.parametrize("folder", sorted(HERE.glob("format_*/models/*")), ids=name)
def test_a_released_model_gives_its_trees_and_again_once_saved_anew(folder, tmp_path):
    Parser.load(folder).save(tmp_path)
    for model in folder, tmp_path:
        files = f"model={model}", f"input={folder.parents[1]}/input.conllu"
        parsed = treeshift("parse", *files, "precision=fp32").succeeds().out
        assert parsed == (folder / "trees.txt").read_text("utf-8")
        if (folder / "raw_trees.txt").exists():
            files = f"model={model}", f"input={folder.parents[1]}/input.txt", "format=raw"
            parsed = treeshift("parse", *files, "precision=fp32").succeeds().out
            assert parsed == (folder / "raw_trees.txt").read_text("utf-8")


@pytest.mark.optimized
@pytest.mark.parametrize("path", sorted(HERE.glob("format_*/models/*/confidence.*")), ids=name)
def test_a_released_calibration_gives_its_confidence(path):
    """Another processor's rounding may tip a sample, so a few values may differ."""
    sentences = read(path.parents[2] / "input.conllu")
    trees = Parser.load(path.parent, precision="fp32").parse(sentences, confidence=True)
    found, pinned = (
        [value for tree in each for value in (*tree.confidence, tree.sentence_confidence)]
        for each in (trees, read(path))
    )
    assert sum(abs(a - b) > 0.011 for a, b in zip(found, pinned, strict=True)) < len(found) / 10


@pytest.mark.parametrize("folder", sorted(HERE.glob("format_*/interrupted")), ids=name)
def test_a_released_checkpoint_is_resumed_by_its_own_command(folder, tmp_path, monkeypatch):
    def position():
        with safe_open("run/checkpoint.safetensors", "pt") as file:
            return json.loads(file.metadata()["position"]), file.get_tensor("optimizer/0/step")

    shutil.copytree(folder / "run", tmp_path / "run")
    monkeypatch.chdir(tmp_path)
    before, _ = position()
    result = treeshift(*json.loads((folder / "command.json").read_text())).succeeds()
    assert f"Resuming after {before['updates']} updates" in result.err
    after, optimizer_steps = position()
    assert (before["finished"], after["finished"], after["epoch"]) == (False, True, 12)
    assert optimizer_steps == after["updates"] > before["updates"]
    assert after["best"]["las"] > before["best"]["las"]
