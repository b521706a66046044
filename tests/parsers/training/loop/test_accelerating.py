"""Which device a process takes, and what it leaves of Accelerate's global settings."""

import os
from contextlib import contextmanager, nullcontext
from unittest import mock

import pytest
import torch
from accelerate import Accelerator
from accelerate.state import AcceleratorState, GradientState, PartialState

from parsers import train
from parsers.training.loop import distributed as setting_up
from parsers.training.loop.distributed import accelerating, own_device_name
from tests.support import QUICK, sample
from treebanks import TreeshiftError

SECOND_OF_TWO = {"WORLD_SIZE": "2", "LOCAL_RANK": "1"}


@pytest.mark.parametrize(
    ("name", "best", "environment", "expected"),
    [
        ("auto", "cuda", {}, "cuda"),
        ("auto", "cuda", SECOND_OF_TWO, "cuda:1"),
        ("cuda", "cuda", SECOND_OF_TWO, "cuda:1"),
        ("cpu", "cuda", SECOND_OF_TWO, "cpu"),
        ("auto", "mps", {}, "mps"),
        ("auto", "mps", SECOND_OF_TWO, "cpu"),
        ("auto", "cuda", {"ACCELERATE_USE_CPU": "True"}, "cpu"),
        ("auto", "cuda", {"ACCELERATE_TORCH_DEVICE": "cuda:2"}, "cuda:2"),
        ("cuda:3", "cuda", {"ACCELERATE_TORCH_DEVICE": "cuda:2"}, "cuda:3"),
    ],
)
def test_a_process_knows_its_device(monkeypatch, name, best, environment, expected):
    monkeypatch.setattr(setting_up, "best_device_type", lambda: best)
    with mock.patch.dict(os.environ, environment):
        assert own_device_name(name) == expected


@pytest.mark.parametrize("name", ["cuda:0", "mps"])
def test_several_processes_cannot_share_one_gpu(name):
    with mock.patch.dict(os.environ, SECOND_OF_TWO), pytest.raises(TreeshiftError, match="device="):
        own_device_name(name)


def test_under_torchrun_only_the_processs_own_gpu_is_touched_or_asked(monkeypatch):
    current, touched = ["cuda:0"], []

    @contextmanager
    def make_current(device):
        current.append(str(device))
        yield
        current.pop()

    def allocate(name):
        touched.append(name)
        return torch.device(name)

    monkeypatch.setattr(setting_up, "choose_device", allocate)
    monkeypatch.setattr(setting_up, "Accelerator", lambda **_: touched.append(current[-1]))
    monkeypatch.setattr(torch.cuda, "device", make_current)
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda **_: touched.append(current[-1]))
    with mock.patch.dict(os.environ, SECOND_OF_TWO), accelerating("cuda", "auto"):
        assert os.environ["ACCELERATE_TORCH_DEVICE"] == "cuda:1"
    assert (touched, current) == (["cuda:1"] * 3, ["cuda:0"])


def test_the_named_device_wins_over_accelerates_variables(monkeypatch):
    monkeypatch.setenv("ACCELERATE_TORCH_DEVICE", "meta")
    with accelerating("cpu", "fp32") as accelerator:
        assert accelerator.device.type == "cpu"
    monkeypatch.setenv("ACCELERATE_USE_CPU", "true")
    monkeypatch.setenv("ACCELERATE_TORCH_DEVICE", "cpu")
    with accelerating("meta", "fp32") as accelerator:
        assert accelerator.device.type == "meta"


@pytest.mark.parametrize("ending", [[], ["trainer.learning_rate=1e30", "trainer.batch_tokens=20"]])
def test_training_leaves_a_hosts_accelerator_and_environment_alone(ending):
    classes = PartialState, AcceleratorState, GradientState
    with setting_up._own_globals():
        host = Accelerator(cpu=True, mixed_precision="bf16", gradient_accumulation_steps=4)
        states, environment = [dict(cls._shared_state) for cls in classes], dict(os.environ)
        with pytest.raises(TreeshiftError, match="diverged") if ending else nullcontext():
            train(sample()[:10], overrides=[*QUICK, *ending])
        assert [cls._shared_state for cls in classes] == states
        assert dict(os.environ) == environment
        assert (host.mixed_precision, host.gradient_accumulation_steps) == ("bf16", 4)
