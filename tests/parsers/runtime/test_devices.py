import os

import pytest
import torch

from parsers import Parser
from parsers.parser import open_model
from parsers.runtime.devices import best_device_type, choose_device
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.training.loop.distributed import accelerating
from tests.support import treeshift, untrained
from tests.tiny_encoders import save_encoder
from treebanks import TreeshiftError


@pytest.mark.parametrize(
    ("cuda", "mps", "expected"),
    [
        (True, True, "cuda"),
        (False, True, "mps"),
        (False, False, "cpu"),
    ],
)
def test_auto_finds_any_gpu_that_torch_can_use(monkeypatch, cuda, mps, expected):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert best_device_type() == expected


@pytest.mark.parametrize("name", ["cuda:99", "gpu"])
def test_a_missing_device_is_one_message(name):
    with pytest.raises(TreeshiftError, match=f"'{name}' is not available"):
        choose_device(name)


@pytest.mark.parametrize(
    ("key", "users", "expected"),
    [
        ("experiment=ud_stack", None, "8192"),
        ("experiment=ud_base", None, "64"),
        ("teacher=absent", None, "64"),
        ("experiment=ud_base", "500", "500"),
    ],
)
def test_a_large_run_keeps_few_kernels_unless_the_user_has_chosen(
    monkeypatch, key, users, expected
):
    name = "ONEDNN_PRIMITIVE_CACHE_CAPACITY"
    monkeypatch.setenv(name, users or "")
    if not users:
        monkeypatch.delenv(name)
    treeshift("train", key, "data.train=absent.conllu")
    assert os.environ[name] == expected


def test_auto_parses_on_a_gpu_only_with_a_pretrained_encoder(model, monkeypatch, tmp_path):
    encoder = save_encoder("bert", tmp_path / "bert", hidden_size=256)
    options = "encoder=pretrained", f"encoder.name={encoder}"
    Parser(untrained({"type": "swap"}, size=4, overrides=options)[0]).save(tmp_path / "large")
    monkeypatch.setattr("parsers.runtime.devices.best_device_type", lambda: "meta")
    assert open_model(model, "auto", None, None).scorer.allowed.is_cpu
    assert open_model(tmp_path / "large", "auto", None, None).scorer.allowed.is_meta


@pytest.mark.parametrize("context", [usual_torch_defaults, lambda: accelerating("cpu", "fp32")])
def test_cudnn_neither_rounds_to_tf32_nor_attends_and_gets_its_settings_back(context, monkeypatch):
    def settings():
        cudnn, attends = torch.backends.cudnn, torch.backends.cuda.cudnn_sdp_enabled()
        return cudnn.rnn.fp32_precision, cudnn.conv.fp32_precision, attends

    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: True)
    with context():
        assert settings() == ("ieee", "ieee", False)
        assert not torch.backends.cudnn.allow_tf32
    assert settings() == ("tf32", "tf32", True)
    assert torch.backends.cudnn.allow_tf32
