"""Against a cache made here and a mock of the Hub's client. Nothing is sent anywhere."""

import json
import shutil
from unittest import mock

import huggingface_hub.constants
import pytest

from parsers import Parser
from tests.support import CHECKOUT, SMALL_TRAINER, treeshift
from treebanks import TreeshiftError
from treebanks.sample import sample_path

RELEASED = CHECKOUT / "tests/releases/format_1/models"
WORDS = [["She", "reads", "the", "old", "letter", "."]]
DEV = sample_path("dev")


@pytest.fixture
def cache(model, tmp_path, monkeypatch):
    """hf://ada/parser, whose tag `old` is another model."""
    repository = tmp_path / "cache/models--ada--parser"
    (repository / "refs").mkdir(parents=True)
    for ref, commit, source in ("main", "a" * 40, model), ("old", "b" * 40, RELEASED / "mlp"):
        (repository / "refs" / ref).write_text(commit)
        shutil.copytree(source, repository / "snapshots" / commit)
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(repository.parent))


@pytest.fixture
def api(monkeypatch):
    client = mock.create_autospec(huggingface_hub.HfApi)
    client.return_value.create_commit.return_value.oid = "c0ffee"
    monkeypatch.setattr(huggingface_hub, "HfApi", client)
    return client.return_value


def test_a_name_and_its_revision_open_the_cached_model(cache, model):
    revisions = {"": model, "@old": RELEASED / "mlp", "@" + "b" * 40: RELEASED / "mlp"}
    for revision, source in revisions.items():
        found, expected = Parser.load(f"hf://ada/parser{revision}"), Parser.load(source)
        assert found._model.config == expected._model.config
        assert found.parse(WORDS) == expected.parse(WORDS)


def test_the_commands_take_a_name(cache, model, tmp_path):
    expected = treeshift("parse", f"model={model}", f"input={DEV}").out
    for name in "hf://ada/parser@main", "[hf://ada/parser,hf://ada/parser]":
        assert treeshift("parse", f"model={name}", f"input={DEV}").succeeds().out == expected
    brief = *SMALL_TRAINER, "data.limit=20", "trainer.max_epochs=2"
    treeshift("train", *brief, "init=hf://ada/parser@old", f"output={tmp_path}/m").succeeds()
    assert Parser.load(tmp_path / "m")._model.config.system["type"] == "hat"
    treeshift("grammar", "latent", "model=hf://ada/parser").fails("a neural scorer")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hf://ada/other", "cannot get the model"),
        ("hf://ada/parser@new", "cannot get the model"),
        ("hf://ada/..", "cannot get the model"),
        ("hf://parser", "hf://owner/name"),
        ("hf://ada/parser/more", "hf://owner/name"),
    ],
)
def test_a_wrong_name_is_one_message(cache, name, message):
    treeshift("parse", f"model={name}", f"input={DEV}").fails(name, message)


def test_a_mistyped_folder_is_not_sought_on_the_hub(cache, monkeypatch):
    monkeypatch.setattr(huggingface_hub, "snapshot_download", download := mock.Mock())
    with pytest.raises(TreeshiftError, match="no such folder"):
        Parser.load("ada/parser")
    download.assert_not_called()


def test_an_upload_is_the_model_and_its_card_with_no_local_path(api, model, tmp_path):
    folder = shutil.copytree(model, tmp_path / "run")
    shutil.copytree(RELEASED / "vectors", folder, dirs_exist_ok=True)
    config = json.loads((folder / "config.json").read_text())
    config["encoder"]["vectors"] = f"{tmp_path}/words.vec"
    (folder / "config.json").write_text(json.dumps(config))
    result = treeshift("upload", f"model={folder}", "to=hf://ada/parser").succeeds()
    assert result.out == "hf://ada/parser@c0ffee\n"
    api.create_repo.assert_called_once_with("ada/parser", private=True, exist_ok=True)
    (copy := tmp_path / "copy").mkdir()
    for operation in api.create_commit.call_args.kwargs["operations"]:
        with operation.as_file() as file:
            (copy / operation.path_in_repo).write_bytes(content := file.read())
        assert str(tmp_path.parent).encode() not in content
    names = {"README.md", "config.json", "vocabularies.json", "weights.safetensors"}
    assert {path.name for path in copy.iterdir()} == names
    parsed = [treeshift("parse", f"model={m}", f"input={DEV}").succeeds() for m in (copy, folder)]
    assert parsed[0].out == parsed[1].out


def test_an_upload_may_be_public_and_go_to_a_branch(api, model):
    treeshift("upload", f"model={model}", "to=hf://ada/parser@v2", "private=false").succeeds()
    assert api.create_repo.call_args.kwargs["private"] is False
    assert api.create_branch.call_args.kwargs["branch"] == "v2"
    assert api.create_commit.call_args.kwargs["revision"] == "v2"


def test_an_upload_that_cannot_work_is_one_message(api, model, tmp_path):
    treeshift("upload", f"model={tmp_path}", "to=hf://ada/parser").fails("not a model folder")
    treeshift("upload", f"model={model}", "to=ada/parser").fails("hf://owner/name")
    assert not api.method_calls
    api.create_repo.side_effect = ConnectionError("no route")
    treeshift("upload", f"model={model}", "to=hf://ada/parser").fails("no route", "hf auth login")
