"""`make test-gpu` sets TREESHIFT_GPU=cuda. With TREESHIFT_GPU=cpu, the stand-in takes its place."""

import os
from contextlib import nullcontext

import pytest
import torch

from tests.gpu.stand_in import standing_in

NAME = os.environ.get("TREESHIFT_GPU")


class Device:
    """`with device:` surrounds what runs on it. What runs outside is the CPU's own work."""

    def __init__(self, name):
        self.name, self.is_real = name, name != "cpu"

    def __enter__(self):
        self._context = nullcontext() if self.is_real else standing_in()
        self._context.__enter__()
        return torch.device(self.name)

    def __exit__(self, *error):
        return self._context.__exit__(*error)


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and not NAME:
        pytest.skip("this runs only under `make test-gpu`")


@pytest.fixture
def gpu():
    return Device(NAME)


@pytest.fixture(params=["stand_in", pytest.param("gpu", marks=pytest.mark.gpu)])
def device(request):
    """A test that takes this runs with the stand-in under `make test`, and on a GPU as well."""
    return Device(NAME if request.param == "gpu" else "cpu")
