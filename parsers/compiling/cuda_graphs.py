"""Recording a function's kernels as a CUDA graph, which launches them all again in one call."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from parsers.runtime.garbage_collection import without_garbage_collection
from parsers.search.loop_state import NotCompiled

_aten = torch.ops.aten
_INDEXING = {_aten.index, _aten.index_put, _aten.index_put_, _aten._index_put_impl_}
_READING = {torch.Tag.data_dependent_output, torch.Tag.dynamic_output_shape}


def has_graphs(device: torch.device) -> bool:
    return device.type == "cuda"


class Graph:
    """A function of no arguments, which leaves its results in tensors that were there before it.

    Recording runs the function a few times, so the caller has to undo what that changes. Graphs
    that never run at the same time may share their working memory with one `sibling`.
    """

    def __init__(
        self, function: Callable[[], object], device: torch.device, sibling: "Graph | None"
    ) -> None:
        self._graph = torch.cuda.CUDAGraph()
        # Freeing another graph would spoil the recording.
        with _on_a_side_stream(device), without_garbage_collection():
            function()  # This makes the constants and the workspaces that are made only once.
            with _Inspector(device) as inspector:
                function()
            # `torch.cuda.graph` would also empty the allocator's caches, for each small graph.
            pool = sibling._graph.pool() if sibling else None
            self._graph.capture_begin(pool, capture_error_mode="thread_local")
            try:
                function()
            finally:
                self._graph.capture_end()
        self._inputs = inspector.inputs
        """A graph knows only their addresses, so nothing else may come to lie there."""

    def replay(self) -> None:
        self._graph.replay()


@contextmanager
def _on_a_side_stream(device: torch.device) -> Iterator[None]:
    """CUDA cannot record the default stream."""
    main, side = torch.cuda.current_stream(device), _side_stream(device)
    side.wait_stream(main)
    try:
        with torch.cuda.stream(side):
            yield
    finally:
        main.wait_stream(side)


@cache
def _side_stream(device: torch.device) -> torch.cuda.Stream:
    return torch.cuda.Stream(device)


class _Inspector(TorchDispatchMode):
    """Collects the tensors that a function is given, and refuses what a graph cannot hold.

    CUDA would refuse that too, but in the middle of a recording, and without saying what it was.
    """

    def __init__(self, device: torch.device) -> None:
        super().__init__()
        self.inputs: dict[int, Tensor] = {}
        self._device, self._made = device, set[int]()
        self._numbers: dict[int, Tensor] = {}

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        return False  # Or torch would import its own compiler, which takes seconds.

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name, kwargs = func.overloadpacket.__name__, kwargs or {}
        if waits_for_values(func, args, kwargs):
            raise NotCompiled(f"a step reads a tensor's value in Python, with {name}")
        result = func(*args, **kwargs)
        given, made = _tensors((args, kwargs)), _tensors(result)
        if name == "lift_fresh":  # Python has made a tensor of its own numbers.
            self._numbers[id(result)] = result
        # A single number on the host becomes an argument of the kernel, unless it is stored.
        stores = func.overloadpacket in _INDEXING or name in ("copy_", "_to_copy")
        for each in given + made if stores else given:
            is_foreign = each.device != self._device or id(each) in self._numbers
            if is_foreign and (stores or each.dim() or each.device.type != "cpu"):
                raise NotCompiled(f"a step copies values to or from the host, with {name}")
        self.inputs |= {id(each): each for each in given if id(each) not in self._made}
        self._made.update(map(id, made))
        return result


def waits_for_values(operator: Any, args: Any, kwargs: dict[str, Any]) -> bool:
    """Whether the host must know values on the device to finish an operation, as for its shape."""
    if operator.overloadpacket in _INDEXING:
        return any(index is not None and index.dtype == torch.bool for index in args[1])
    return not _READING.isdisjoint(operator.tags) and kwargs.get("output_size") is None


def _tensors(values: Any) -> list[Tensor]:
    return [each for each in tree_leaves(values) if isinstance(each, Tensor)]
