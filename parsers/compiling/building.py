"""Compiling C, and keeping the result in the user's cache folder.

An entry is named by a hash of what it was built from, and by a hash of its own bytes. It comes into
place by renaming, so processes need no lock, and one that does not match its name is built again.
"""

import ctypes
import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import torch
from torch import Tensor

from parsers.runtime.cache import cache_root
from parsers.runtime.devices import cpu_has
from parsers.runtime.progress import waiting
from parsers.search.loop_state import NotCompiled

log = logging.getLogger(__name__)
_FLAGS = "-O2 -ftree-vectorize -fopenmp-simd -fwrapv -fno-math-errno -fno-trapping-math"
_INSTRUCTIONS = {
    "AVX2": "-mavx2 -mfma",
    "AVX512": "-mavx512f -mavx512vl -mavx512bw -mavx512dq -mfma",
}
"""By what torch itself uses, which ATEN_CPU_CAPABILITY can lower."""
_PLAIN = Tensor, torch.nn.Parameter


class NoCompiler(NotCompiled):
    pass


def address(tensor: Tensor, dtype: torch.dtype) -> int:
    """What C may be given of a tensor. It trusts the pointer, so a wrong one ends the process."""
    plain = type(tensor) in _PLAIN and tensor.layout is torch.strided
    if not (plain and tensor.is_cpu and tensor.dtype is dtype and tensor.is_contiguous()):
        raise NotCompiled(
            f"compiled code needs a contiguous {dtype} tensor on the CPU, and was given "
            f"{tensor.dtype} on {tensor.device}"
        )
    return tensor.data_ptr()


def instructions() -> str:
    """The compiler's flags for what this processor has beyond the basics."""
    level = torch.backends.cpu.get_cpu_capability()
    has_vnni = level == "AVX512" and cpu_has("avx512_vnni")
    return _INSTRUCTIONS.get(level, "") + " -mavx512vnni" * has_vnni


def cache_folder() -> Path:
    return cache_root() / "compiled"


def library(source: str, title: str) -> ctypes.CDLL:
    """The source, after `kernels.h`, as a loaded library. `title` says what it is to the user."""
    if os.name != "posix":
        raise NotCompiled("compiling needs a POSIX system, such as Linux or macOS")
    source = Path(__file__).with_name("kernels.h").read_text("utf-8") + source
    flags = f"{_FLAGS} {instructions()} -shared -fPIC".split()
    machine = platform.system(), platform.machine(), *platform.libc_ver()
    key = _digest(repr((source, flags, torch.__version__, machine)).encode())
    with suppress(OSError, RuntimeError):
        if found := _cached(key):
            return found
    try:
        compiler = _find_compiler()
        with waiting(f"Compiling {title}"), tempfile.TemporaryDirectory() as scratch:
            built = _compile(compiler, source, flags, Path(scratch))
            try:
                return ctypes.CDLL(str(_store(key, built.read_bytes())))
            except (OSError, RuntimeError) as error:
                log.debug(f"The compiled code cannot be cached: {error}")
                return ctypes.CDLL(str(built))
    except (OSError, ValueError) as error:
        raise NotCompiled(f"compiled code cannot be made or loaded: {error}") from error


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _cached(key: str) -> ctypes.CDLL | None:
    for entry in cache_folder().glob(f"{key}-*.so"):
        if entry.stem == f"{key}-{_digest(entry.read_bytes())}":
            return ctypes.CDLL(str(entry))
        entry.unlink(missing_ok=True)
    return None


def _store(key: str, content: bytes) -> Path:
    entry = cache_folder() / f"{key}-{_digest(content)}.so"
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
        (draft := Path(scratch, entry.name)).write_bytes(content)
        return draft.replace(entry)


def _find_compiler() -> list[str]:
    named = shlex.split(os.environ.get("CC", ""))
    choices = [named] if named else [["cc"], ["gcc"], ["clang"]]
    compiler = next((each for each in choices if shutil.which(each[0])), None)
    if compiler is None:
        raise NoCompiler("there is no C compiler (install gcc or clang, or name one in CC)")
    return compiler


def _compile(compiler: list[str], source: str, flags: list[str], folder: Path) -> Path:
    code, built = folder / "code.c", folder / "code.so"
    code.write_text(source, "utf-8")
    command = [*compiler, *flags, str(code), "-o", str(built), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line]
        raise NotCompiled(f"{compiler[0]} failed: {errors[0] if errors else done.returncode}")
    return built
