import ctypes
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from parsers.compiling.building import address, cache_folder, library
from parsers.search.loop_state import NotCompiled

SOURCE = "int answer(void) { return 42; }"


@pytest.fixture(autouse=True)
def _empty_cache(_own_cache, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_builders_share_one_entry_which_then_needs_no_compiler(monkeypatch):
    with ThreadPoolExecutor(2) as pool:
        assert [each.answer() for each in pool.map(library, [SOURCE] * 2, "ab")] == [42, 42]
    assert len(list(cache_folder().iterdir())) == 1
    monkeypatch.setenv("CC", "no-such-compiler")
    assert library(SOURCE, "it").answer() == 42
    with pytest.raises(NotCompiled, match="no C compiler"):
        library(SOURCE.replace("42", "43"), "it")
    monkeypatch.setattr("torch.__version__", "0.1")
    with pytest.raises(NotCompiled, match="no C compiler"):
        library(SOURCE, "it")


def test_a_damaged_entry_is_built_again():
    library(SOURCE, "it")
    (entry,) = cache_folder().iterdir()
    whole = entry.read_bytes()
    entry.unlink()  # The one that is loaded must stay as it is.
    entry.write_bytes(whole[:200])
    assert library(SOURCE, "it").answer() == 42
    assert [len(each.read_bytes()) for each in cache_folder().iterdir()] == [len(whole)]


def test_it_compiles_where_the_cache_cannot_be_written(tmp_path, caplog):
    (tmp_path / "treeshift").write_text("a file in the folder's place")
    assert library(SOURCE, "it").answer() == 42
    assert not [each for each in caplog.records if each.levelname == "WARNING"]


def test_the_cache_is_never_relative_to_the_working_folder(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", ".")
    assert cache_folder().is_absolute()


def test_it_compiles_where_code_in_the_cache_may_not_run(monkeypatch):
    def load(path, load=ctypes.CDLL):
        if path.startswith(str(cache_folder())):
            raise OSError("failed to map segment from shared object")
        return load(path)

    monkeypatch.setattr(ctypes, "CDLL", load)
    assert [library(SOURCE, "it").answer() for _ in range(2)] == [42, 42]


@pytest.mark.parametrize(
    "tensor",
    [
        torch.zeros(2, device="meta"),
        torch.zeros(2, dtype=torch.float64),
        torch.zeros(2, 2).T,
        torch.zeros(2).to_sparse(),
    ],
)
def test_c_is_given_no_tensor_of_another_device_type_or_layout(tensor):
    with pytest.raises(NotCompiled, match=r"contiguous torch.float32 tensor on the CPU"):
        address(tensor, torch.float32)
