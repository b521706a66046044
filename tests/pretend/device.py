"""A pretend accelerator: `pretend:0`, whose tensors hold CPU data.

Like a GPU, it raises when its tensors meet the CPU's. Like Apple's, it has no float64. It notes
each operator that it runs, and counts its launches and the times that the host would wait for it.

Torch cannot forget a backend, so only a process of its own may import this.
"""

from collections import Counter
from functools import partial

import torch
from torch.utils._device import _device_constructors
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

from parsers.compiling.cuda_graphs import waits_for_values
from systems import tensors as our_tensors

_setup_privateuseone_for_python_backend("pretend")
torch.pretend.get_amp_supported_dtype = lambda: []
DEVICE, CPU, aten = torch.device("pretend:0"), torch.device("cpu"), torch.ops.aten
_INDEXING = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
_WITHOUT_A_KERNEL = {
    aten.empty,
    aten.empty_strided,
    aten.empty_like,
    aten.new_empty,
    aten._unsafe_view,
}
_FACTORIES = (
    aten.empty.memory_format,
    aten.empty_strided.default,
    aten.arange.default,
    aten.arange.start,
    aten.arange.start_step,
    aten.triu_indices.default,
)

operators = set()
events = Counter()
"""Launches of kernels; reads by the host; and copies from the host that are blocking, or sent."""


class Pretend(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, held):
        if held.dtype == torch.float64:
            raise TypeError("this device has no float64")
        # Autograd ties a view to its base, which it cannot do for an inference tensor.
        with torch.inference_mode(False):
            tensor = cls._make_wrapper_subclass(
                cls,
                held.shape,
                held.stride(),
                held.storage_offset(),
                dtype=held.dtype,
                device=DEVICE,
            )
        tensor.held = held
        return tensor

    def __repr__(self):
        return f"Pretend({self.held})"

    def __deepcopy__(self, memo):
        copy = self.detach().clone().requires_grad_(self.requires_grad)
        vars(copy).update({key: value for key, value in vars(self).items() if key != "held"})
        return memo.setdefault(id(self), copy)

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, operator, types, args=(), kwargs=None):
        # In inference mode, composite operators arrive whole.
        if (parts := operator.decompose(*args, **kwargs or {})) is not NotImplemented:
            return parts
        return _run(operator, *args, **kwargs or {})


def _run(operator, *args, **kwargs):
    given = [*args, *kwargs.values()]
    given += [each for value in given if isinstance(value, list | tuple) for each in value]
    tensors = [each for each in given if isinstance(each, torch.Tensor)]
    ours = {id(each.held): each for each in tensors if isinstance(each, Pretend)}
    _refuse_mixing(operator, args, tensors)
    operators.add(operator)
    is_copy = operator is aten.copy_.default
    target = args[0].device if is_copy else kwargs.get("device") or DEVICE
    leaves = target.type != DEVICE.type
    if target == CPU or waits_for_values(operator, args, kwargs):
        events["reads"] += 1
    elif _stores(operator) and not all(isinstance(each, Pretend) for each in tensors):
        events["sent" if is_copy and args[2:] == (True,) else "blocking"] += 1
    elif not (leaves or operator.is_view or operator.overloadpacket in _WITHOUT_A_KERNEL):
        events["launches"] += 1

    def lower(value):
        if isinstance(value, torch.device):
            return CPU if value.type == DEVICE.type else value
        return value.held if isinstance(value, Pretend) else value

    def lift(value):
        if not isinstance(value, torch.Tensor) or leaves:
            return value
        return ours[id(value)] if id(value) in ours else Pretend(value)

    # The wrapper has met autograd's rules. The data that it holds is bound by none.
    with torch.inference_mode(False), torch.no_grad():
        options = {key: _map(lower, value) for key, value in kwargs.items()}
        return _map(lift, operator(*_map(lower, args), **options))


def _map(change, value):
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(_map(change, each) for each in value)
    return change(value)


def _refuse_mixing(operator, args, tensors):
    """As on CUDA, the CPU may give a single number, an index, or the source of a copy."""
    if operator is aten.copy_.default:
        return
    if operator.overloadpacket in _INDEXING:
        tensors = [args[0], *args[2:3]]
    written = args[:1] if operator._schema.is_mutable else ()
    foreign = [each for each in tensors if each.dim() or any(each is w for w in written)]
    if not all(isinstance(each, Pretend) for each in foreign):
        raise RuntimeError(f"{operator} was given tensors on two devices")


def _stores(operator):
    return operator is aten.copy_.default or operator.overloadpacket in _INDEXING


def _lstm_cell(from_input, from_hidden, cell, input_bias=None, hidden_bias=None):
    """Torch expects every accelerator to have this kernel, which the CPU does not."""
    keep, forget, new, show = (from_input + from_hidden + input_bias + hidden_bias).chunk(4, 1)
    cell = forget.sigmoid() * cell + keep.sigmoid() * new.tanh()
    return show.sigmoid() * cell.tanh(), cell, cell


def _tensor(data, *, device=None, _plain=torch.tensor, **options):
    """`torch.tensor` bypasses subclasses while it copies to a device."""
    if device is None:  # The default may be "meta", as it is while transformers loads a model.
        return _plain(data, **options)
    return _plain(data, device=CPU, **options).to(device)


_library = torch.library.Library("aten", "IMPL")
for _factory in _FACTORIES:
    _library.impl(_factory, partial(_run, _factory), "PrivateUse1")
for _key in "AutogradPrivateUse1", "CPU":
    _library.impl("_thnn_fused_lstm_cell", _lstm_cell, _key)
_device_constructors()  # `with torch.device(…)` then goes on knowing the plain `torch.tensor`.
torch.tensor = _tensor
torch.Tensor.pin_memory = torch.Tensor.clone
our_tensors.TAKE_PINNED_MEMORY.add(DEVICE.type)
