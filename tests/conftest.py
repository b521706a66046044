import gc
import logging
import os
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from unittest import mock

import pytest

os.environ |= {"HF_HUB_OFFLINE": "1", "WANDB_MODE": "offline", "OMP_NUM_THREADS": "1"}
if not os.environ.get("TREESHIFT_GPU"):  # Only `make test-gpu` uses a GPU.
    os.environ["CUDA_VISIBLE_DEVICES"] = ""

from parsers.compiling import building, program
from parsers.training.setup import settling
from tests import quick_configs
from tests.support import TINY, treeshift

# Tests make many small objects that live long, and Python would look through them again and again.
gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _without_waiting():
    """No test needs Hydra to read the same files again, or its own files to survive a power cut."""
    with (
        mock.patch("parsers.runtime.composition.compose", quick_configs.compose),
        mock.patch.object(os, "fsync", mock.Mock()),
    ):
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Compile searches without the C compiler's optimizer, unless the test is marked `optimized`.

    Optimizing a search can take ten seconds, and most tests run it only once. Likewise, a tiny
    model gets no preset's larger network unless the test is marked `default_preset`.
    """
    with ExitStack() as stack:
        if not item.get_closest_marker("optimized"):
            stack.enter_context(mock.patch.object(program, "library", _unoptimized_library))
        if not item.get_closest_marker("default_preset"):
            stack.enter_context(mock.patch.object(settling, "choose_preset", return_value=None))
        return (yield)


def _unoptimized_library(source, title):
    with mock.patch.object(building, "_FLAGS", f"{building._FLAGS} -O0"):
        return building.library(source, title)


@pytest.fixture
def data():
    """The folder of real treebanks."""
    if not os.environ.get("TREESHIFT_DATA"):
        pytest.skip("TREESHIFT_DATA is not set")
    return Path(os.environ["TREESHIFT_DATA"])


@pytest.fixture(autouse=True)
def _quick_garbage_collection():
    """Each training run ends by collecting garbage. Let it skip the objects of earlier tests and of
    imported libraries, which take a second to look through."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _logs_reach_caplog():
    for name in "treebanks", "parsers":
        logging.getLogger(name).propagate = True


@pytest.fixture(autouse=True)
def _own_label_cache(monkeypatch, tmp_path_factory):
    """No test finds the trees that a teacher labelled in another."""
    folder = cache(lambda: tmp_path_factory.mktemp("model-labelled"))
    monkeypatch.setattr("parsers.training.distillation.cache.default_folder", folder)


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    """The folder of a small dependency parser that has learnt the sample."""
    folder = tmp_path_factory.mktemp("model")
    budget = "trainer.max_epochs=6", "trainer.calibration_words=300"
    treeshift("train", *TINY, *budget, f"output={folder}").succeeds()
    return folder
