"""Running a function once, and listing in C every tensor operation that it does."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import (
    TorchDispatchMode,
    _disable_current_modes,
    _get_current_dispatch_mode,
)

from parsers.compiling import network_operations  # noqa: F401 (it registers its writers)
from parsers.compiling.code_builder import CodeBuilder
from parsers.compiling.operations import WRITERS
from parsers.runtime.row_loops import Work, for_marked_rows
from parsers.search.loop_state import NotCompiled, storage_of
from systems.tensors import first_true

_READS = {"item", "tolist", "numpy", "__array__", "__bool__", "__int__", "__float__", "__index__"}


class WithoutReading(TorchFunctionMode):
    """A value that Python has read would be fixed in the trace for all sentences."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if getattr(func, "__name__", None) in _READS:
            raise NotCompiled(f"a step reads a tensor's value in Python, with {func.__name__}")
        if func is for_marked_rows:
            with self:
                return _one_row_at_a_time(*args[:2])
        return func(*args, **(kwargs or {}))


class Recorder(TorchDispatchMode):
    def __init__(self, code: CodeBuilder) -> None:
        super().__init__()
        self.code = code

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        return False  # Or torch would import its own compiler, which takes longer than all of ours.

    def lasting(self, rows: int, like: Tensor) -> Tensor:
        """A table of such rows, which keeps its values from step to step."""
        self.code.lasting.add(len(self.code.temporaries))
        with _disable_current_modes():
            return self.code.declare(like.new_zeros(rows, *like.shape[1:]))

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func is torch.ops.aten.lift_fresh.default:
            func = (
                torch.ops.aten.clone.default
            )  # `torch.tensor` made it, and the step may change it.
        result = func(*args, **(kwargs or {}))
        schema = func._schema
        given = {each.name: each.default_value for each in schema.arguments}
        given |= dict(zip(given, args, strict=False)) | (kwargs or {})
        if "self" in given:
            given["x"] = given.pop("self")
        with torch._C.DisableTorchFunction():
            self._write(schema.name.removeprefix("aten::"), schema.is_mutable, result, given)
        return result

    def _write(self, name: str, in_place: bool, result: Any, given: dict[str, Any]) -> None:
        outs = list(result) if isinstance(result, list | tuple) else [result]
        if not all(isinstance(each, Tensor) for each in outs):
            raise NotCompiled(f"a step reads a tensor's value in Python, with {name}")
        x = given.get("x")
        if not in_place and isinstance(x, Tensor) and storage_of(x) == storage_of(outs[0]):
            if outs[0].dtype != x.dtype:
                raise NotCompiled("a step views a tensor as another type")
            return
        if in_place and self.code.is_constant(outs[0]):
            raise NotCompiled("a step changes a tensor that is not in the state")
        name = name.removesuffix("_") if in_place else name
        if name not in WRITERS or "out" in given:
            raise NotCompiled(f"a step uses {name}")
        for each in outs[:1] if "embedding_bag" in name else outs:
            self.code.declare(each)
        if outs[0].numel():
            WRITERS[name](self.code, result, name=name, **given)


def recording() -> Recorder | None:
    """The recorder, while a function is being traced."""
    mode = _get_current_dispatch_mode()
    return mode if isinstance(mode, Recorder) else None


def only_if(condition: Tensor, compute: Callable[[], Tensor], otherwise: Tensor) -> Tensor:
    """`compute()`, which compiled code skips unless the condition holds.

    It must change no tensor, and where the condition fails, its result must equal `otherwise`.
    """
    if not (recorder := recording()):
        return compute()
    result = otherwise.clone()
    with recorder.code.only_if(condition):
        return result.copy_(compute())


def _one_row_at_a_time(marked: Tensor, work: Work) -> None:
    """`for_marked_rows` as a loop in C. Python goes through its body once, marked row or not."""
    recorder = recording()
    marked, going = marked.clone(), marked.any()
    with recorder.code.repeat_while(going) if recorder else nullcontext():
        row = first_true(marked[None])
        again = work(row)
        marked[row] = torch.zeros_like(marked[:1]) if again is None else again
        going.copy_(marked.any())


def trace(function: Callable[[], object], inputs: Sequence[Tensor]) -> CodeBuilder:
    """What a function does to its inputs. Any other tensor that it reads is taken as constant."""
    code = CodeBuilder(inputs)
    with WithoutReading(), Recorder(code):
        function()
    return code
