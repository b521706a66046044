"""Loading a published model: all of its weights, exactly, or a refusal with the reason."""

import json
import logging
from dataclasses import replace

import pytest
import torch
import transformers
from safetensors.torch import load_file, save_file

from parsers import Parser
from parsers.encoders.published import build_empty
from tests.support import check_batch_mates, sample
from tests.tiny_encoders import encoder_of, save_encoder, train
from treebanks import TreeshiftError, write


@pytest.fixture
def bert(tmp_path):
    return save_encoder("bert", tmp_path / "bert")


def change_config(folder, **settings):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | settings))


def change_weights(folder, change):
    path = folder / "model.safetensors"
    save_file(change({k: v.clone() for k, v in load_file(path).items()}), path, {"format": "pt"})


def test_weights_under_other_names_are_refused(bert):
    change_weights(bert, lambda old: {k.replace("layer.1", "block.1"): v for k, v in old.items()})
    with pytest.raises(TreeshiftError, match=r"16 of its model's tensors, such as encoder.layer.1"):
        encoder_of(bert)


def test_weights_of_another_shape_are_refused(bert):
    change_config(bert, intermediate_size=8)
    with pytest.raises(TreeshiftError, match="would be random"):
        encoder_of(bert)


def test_a_missing_pooler_and_an_unused_head_pass_in_silence(bert, caplog):
    def with_a_head_and_no_pooler(old):
        return {k: v for k, v in old.items() if "pooler" not in k} | {"cls.bias": torch.ones(1)}

    change_weights(bert, with_a_head_and_no_pooler)
    transformers.logging.add_handler(caplog.handler)
    try:
        encoder_of(bert)
    finally:
        transformers.logging.remove_handler(caplog.handler)
    assert not caplog.records
    assert transformers.logging.get_verbosity() == logging.WARNING


def test_float32_weights_are_not_rounded_to_the_type_in_the_config(bert):
    change_config(bert, dtype="bfloat16")
    ours = encoder_of(bert).transformer.state_dict()
    assert all(ours[key].equal(v) for key, v in load_file(bert / "model.safetensors").items())


def test_building_a_model_draws_no_weights(bert):
    before = torch.get_rng_state()
    build_empty(json.loads((bert / "config.json").read_text()))
    assert torch.get_rng_state().equal(before)


def test_a_revision_picks_the_files_and_its_commit_is_recorded(bert, tmp_path, monkeypatch):
    repository = tmp_path / "cache/models--some--bert"
    (repository / "refs").mkdir(parents=True)
    for branch, commit, size in ("main", "a" * 40, 16), ("older", "b" * 40, 8):
        save_encoder("bert", repository / "snapshots" / commit, intermediate_size=size)
        (repository / "refs" / branch).write_text(commit)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "cache"))
    for revision, commit, size in ("null", "a" * 40, 16), ("older", "b" * 40, 8):
        encoder = encoder_of("some/bert", f"encoder.revision={revision}")
        assert encoder.vocabulary["commit"] == commit
        assert encoder.transformer.config.intermediate_size == size
    assert encoder_of(bert).vocabulary["commit"] is None


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("longformer", "pads every sentence to 64"),
        ("convbert", "reads the padding"),
        ("fnet", "reads the padding"),
        ("funnel", "a vector of one size for each subword"),
        ("opt", "a vector of one size for each subword"),
        ("xmod", "does not run on subwords alone .*language"),
    ],
)
def test_a_model_that_fails_on_a_padded_batch_is_refused_with_the_reason(kind, reason, tmp_path):
    with pytest.raises(TreeshiftError, match=reason):
        encoder_of(save_encoder(kind, tmp_path))


@pytest.mark.parametrize(
    ("kind", "options"),
    [("xmod", {"default_language": "en_XX"}), ("opt", {"word_embed_proj_dim": 16})],
)
def test_the_refused_families_work_where_their_config_allows_it(kind, options, tmp_path):
    check_batch_mates(encoder_of(save_encoder(kind, tmp_path, **options)))


@pytest.mark.precision
def test_a_model_that_overflows_in_bfloat16_computes_in_float32(tmp_path):
    train(save_encoder("deberta", tmp_path), tmp_path / "m", "trainer.precision=bf16").succeeds()
    parser = Parser.load(tmp_path / "m", precision="bf16")
    assert [tree.heads.count(0) for tree in parser.parse([["a"], ["a", "b", "c"]])] == [1, 1]


def test_dropped_layers_are_not_in_the_model(bert, tmp_path):
    train(bert, tmp_path / "m", "encoder.drop_layers=1", "encoder.freeze=true").succeeds()
    published = load_file(bert / "model.safetensors")
    ours = Parser.load(tmp_path / "m")._model.encoder.transformer.state_dict()
    assert ours.keys() == {key for key in published if "layer.1." not in key}
    assert all(published[key].equal(value) for key, value in ours.items())
    train(bert, tmp_path / "n", "encoder.drop_layers=2").fails("drop_layers", "up to 1")


def test_an_encoder_that_lacks_the_script_is_refused(bert, tmp_path):
    for split in "train", "dev":
        trees = [replace(t, words=["中"] * len(t)) for t in sample(split=split)]
        write(trees[:4], tmp_path / f"{split}.conllu")
    data = [f"data.{split}={tmp_path}/{split}.conllu" for split in ("train", "dev")]
    train(bert, tmp_path / "m", *data).fails("of the training text is unknown", "data.max_unknown")
    train(bert, tmp_path / "m", *data, "data.max_unknown=1").succeeds()
