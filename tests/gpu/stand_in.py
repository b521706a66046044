"""Lets a CPU stand in for a GPU: it takes none of its shortcuts, and records graphs as CUDA does.

As a CUDA graph, the stand-in repeats the operations that it saw, with the numbers that Python gave
them then, on the tensors that they had. It keeps none of those alive, and fails if one is lost.
"""

import weakref
from contextlib import contextmanager, nullcontext
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves


class StandInGraph(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.calls, self._places, self._numbers = [], {}, []

    @classmethod
    def _should_skip_dynamo(cls):
        return False

    def capture_begin(self, pool=None, capture_error_mode="global"):
        self._made = []
        self.__enter__()

    def capture_end(self):
        self.__exit__(None, None, None)
        del self._made

    def pool(self):
        return 0, 1

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        if operator is torch.ops.aten.lift_fresh.default:  # A number, which a kernel is given.
            self._numbers.append(args[0])
        getters = [self._getter(each) for each in args]
        options = {name: self._getter(each) for name, each in (kwargs or {}).items()}
        result = operator(*args, **kwargs or {})
        for each in tree_leaves(result):
            self._places[id(each)] = len(self._made)
            self._made.append(each)
        self.calls.append((operator, getters, options))
        return result

    def _getter(self, value):
        if isinstance(value, list | tuple):
            parts = [self._getter(each) for each in value]
            return lambda made: [each(made) for each in parts]
        if not isinstance(value, torch.Tensor):
            return lambda made: value
        if (place := self._places.get(id(value))) is not None:
            return lambda made: made[place]
        reference, address = weakref.ref(value), value.data_ptr()

        def outside(made):
            tensor = reference()
            assert tensor is not None, "the graph reads memory that has been freed"
            assert tensor.data_ptr() == address, "the graph reads a tensor that has moved"
            return tensor

        return outside

    def replay(self):
        made = []
        for operator, getters, options in self.calls:
            given = {name: each(made) for name, each in options.items()}
            result = operator(*[each(made) for each in getters], **given)
            made += result if isinstance(result, list | tuple) else [result]


@contextmanager
def replaying_graphs():
    """Inside this, `compile=true` replays graphs on any device."""
    cuda = {"CUDAGraph": StandInGraph, "stream": lambda _: nullcontext()}
    with (
        mock.patch.multiple(torch.cuda, current_stream=mock.Mock(), Stream=mock.Mock(), **cuda),
        mock.patch("parsers.compiling.cuda_graphs.has_graphs", return_value=True),
    ):
        yield


@contextmanager
def standing_in():
    with replaying_graphs(), mock.patch.object(torch.Tensor, "is_cpu", False, create=True):
        yield
