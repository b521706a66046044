"""What `compile=` asks for: when to compile, and whom to tell if that fails.

With True, every failure gets a notice. With "auto", only a missing compiler does, because that is
the one cause that most users can mend.
"""

import logging
from collections.abc import Callable
from functools import cache, partial

import torch

from parsers.compiling import cuda_graphs
from parsers.compiling.base import FastSearch
from parsers.compiling.building import NoCompiler
from parsers.compiling.layers import compile_layers, fewest_bits
from parsers.compiling.replaying import ReplayedSearch
from parsers.compiling.search import CompiledSearch
from parsers.model.network import Model
from parsers.runtime.options import require
from parsers.search.loop_state import NotCompiled

log = logging.getLogger(__name__)
_WORDS_TO_TRAIN_COMPILED = 10_000
"""A smaller corpus is searched so quickly that compiling may not repay itself."""


def compile_model(model: Model, precision: str, compile: bool | str) -> FastSearch | None:
    """Compile the model's layers in place, and give its search. None if they stay uncompiled.

    The precision "auto" is integers if the encoder and the processor suit, else float32. The layers
    are compiled however short the input is, because their rounding can change a tree.
    """
    require(compile in (True, False, "auto"), "compile", compile, "auto, true or false")
    is_auto = compile == "auto"
    if not compile:
        return None
    if model.scorer.allowed.is_cpu:
        bits = fewest_bits() if precision == "auto" and model.encoder.parses_in_bfloat16 else 32
        try:
            if precision != "bf16":
                with torch.inference_mode():
                    compile_layers(model, bits)
        except NotCompiled as reason:
            _report(is_auto, "parser", reason)
            return None
        # Once glibc has seen a block this large freed, it keeps each group's tables for the next.
        torch.empty(31 << 20, dtype=torch.uint8)
    return _fast_search(model, compile, partial(_report, is_auto, "search"), waits=is_auto)


def compile_for_training(model: Model, compile: bool | str, words: int) -> FastSearch | None:
    """The search for rollouts and beams over a corpus of so many words. Layers stay as they are.

    Compiled and uncompiled searches round and draw differently. So the choice depends on nothing
    that a resumed run would see otherwise, such as the work done so far.
    """
    if not compile or (compile == "auto" and words < _WORDS_TO_TRAIN_COMPILED):
        return None
    on_failure = partial(_report_once, compile == "auto", set())
    return _fast_search(model, compile, on_failure, learns=True)


def compile_for_scoring(model: Model, compile: bool | str) -> FastSearch | None:
    """The search for one dev score of a model whose layers must stay fit for training."""
    if not compile:
        return None
    on_failure = partial(_report_once, True, set())
    return _fast_search(model, compile, on_failure, waits=compile == "auto")


def _fast_search(
    model: Model,
    compile: bool | str,
    on_failure: Callable[[NotCompiled], None],
    waits: bool = False,
    learns: bool = False,
) -> FastSearch | None:
    device = model.scorer.allowed.device
    if cuda_graphs.has_graphs(device):
        # Replay has not been run on a real GPU, so "auto" does not choose it.
        is_asked = compile is True
        return ReplayedSearch(model.scorer, model.encoder.size, on_failure) if is_asked else None
    if device.type == "cpu":
        return CompiledSearch(model.scorer, model.encoder.size, on_failure, waits, learns)
    on_failure(NotCompiled("only a CPU and a CUDA device can compile it"))
    return None


def _report_once(quietly: bool, told: set[str], reason: NotCompiled) -> None:
    if str(reason) not in told:
        told.add(str(reason))
        level = logging.DEBUG if quietly else logging.WARNING
        log.log(level, f"The search runs uncompiled, because {reason}.")


def _report(is_auto: bool, part: str, reason: NotCompiled) -> None:
    if is_auto and isinstance(reason, NoCompiler):
        _suggest_a_compiler()
    else:
        level = logging.DEBUG if is_auto else logging.WARNING
        log.log(level, f"The {part} runs uncompiled, because {reason}.")


@cache
def _suggest_a_compiler() -> None:
    """Once in a process."""
    log.warning(
        "There is no C compiler, so parsing is several times slower than it could be. "
        "Install gcc or clang, or give compile=false to hide this notice."
    )
