import os

import pytest
import torch

from parsers.runtime.devices import best_device_type, choose_device
from tests.support import treeshift
from treebanks import TreeshiftError


@pytest.mark.parametrize(
    ("cuda", "mps", "version", "expected"),
    [
        (True, True, "2.13.0", "cuda"),
        (False, True, "2.13.0", "mps"),
        (False, True, "2.4.1", "cpu"),
        (False, False, "2.13.0", "cpu"),
    ],
)
def test_auto_finds_any_gpu_that_torch_can_use(monkeypatch, cuda, mps, version, expected):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    monkeypatch.setattr(torch, "__version__", type(torch.__version__)(version))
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
