"""C statements over tensors: where each tensor lives, and loops over its elements.

A tensor is a storage with an offset and strides, in C as in torch. So a view needs no code, and a
change in place is seen through every other view of the same storage.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from parsers.search.loop_state import NotCompiled, storage_of

_TYPES = {
    torch.bool: "uint8_t",
    torch.uint8: "uint8_t",
    torch.int8: "int8_t",
    torch.int16: "int16_t",
    torch.int32: "int32_t",
    torch.int64: "int64_t",
    torch.bfloat16: "bfloat16",
    torch.float32: "float",
    torch.float64: "double",
}
_MOST_TO_SPELL_OUT = 64
_OWN_PLACE = ""
"""The name of a storage that holds 0, 1, 2, ..., in which an element is its own place."""


@dataclass
class Shifted:
    """A tensor whose elements each lie further along its storage, by what `shift` holds."""

    tensor: Tensor
    shift: Tensor


def c_type(dtype: torch.dtype) -> str:
    if dtype not in _TYPES:
        raise NotCompiled(f"a step computes in {dtype}")
    return _TYPES[dtype]


def literal(value: float) -> str:
    if not isinstance(value, float):
        return f"({int(value)})"
    return f"({value!r})".replace("inf", "INFINITY").replace("nan", "NAN")


def converted(value: str, source: torch.dtype | None, target: torch.dtype) -> str:
    """A value as one of another type. Half precision is computed with as float."""
    value = f"widened({value})" if source == torch.bfloat16 else value
    if target == torch.bool:
        return value if source == torch.bool else f"({value} != 0)"
    return f"({'float' if target == torch.bfloat16 else c_type(target)}){value}"


class CodeBuilder:
    """The statements of one step. `inputs` are contiguous, and no two share a storage."""

    def __init__(self, inputs: Sequence[Tensor]) -> None:
        self.inputs = inputs
        self.weights: list[Tensor] = []
        """The whole storages of other tensors that the step reads. They stay out of the code."""
        self.copies: list[tuple[Tensor, Tensor]] = []
        """Pairs of a view of one of `weights`, and the tensor that it was copied from."""
        self.temporaries: list[Tensor] = []
        """Those of the tensors that it makes. Holding them keeps their identities apart."""
        self.lasting: set[int] = set()
        """The numbers of the temporaries that start as zeros, and that no step clears."""
        self.lines: list[str] = []
        self._names = {storage_of(each): f"in{n}" for n, each in enumerate(inputs)}
        self._constants: dict[int, Tensor] = {}

    def declare(self, tensor: Tensor) -> Tensor:
        """Make room for a tensor that an operation has made."""
        if storage_of(tensor) not in self._names:
            self._names[storage_of(tensor)] = f"t{len(self.temporaries)}"
            self.temporaries.append(_whole(tensor))
        return tensor

    def temporary(self, shape: Sequence[int], dtype: torch.dtype) -> Tensor:
        return self.declare(torch.empty(tuple(shape), dtype=dtype))

    def is_constant(self, tensor: Tensor) -> bool:
        return storage_of(tensor) in self._constants or storage_of(tensor) not in self._names

    def each(self, shape: Sequence[int], statement: str, **operands: Tensor | Shifted) -> None:
        """Loop over a shape. In the statement, `{name}` is the element of a broadcast operand."""
        if not math.prod(shape):
            return
        tensors = [part for each in operands.values() for part in _parts(each)]
        sizes, strides = _loops(shape, [each.expand(tuple(shape)).stride() for each in tensors])
        steps = iter(strides)

        def element(operand: Tensor | Shifted) -> str:
            tensor, *shift = _parts(operand)
            terms = [f"i{n}*{step}" for n, step in enumerate(next(steps)) if step]
            place = " + ".join([str(tensor.storage_offset()), *terms, *map(element, shift)])
            name = self._name(tensor)
            return f"(int64_t)({place})" if name == _OWN_PLACE else f"{name}[{place}]"

        body = statement.format(**{name: element(each) for name, each in operands.items()})
        loops = (f"for (int64_t i{n} = 0; i{n} < {size}; i{n}++) " for n, size in enumerate(sizes))
        self.lines.append(f"{''.join(loops)}{{ {body} }}")

    def assign(
        self,
        out: Tensor | Shifted,
        formula: str,
        dtype: torch.dtype | None = None,
        **operands: Any,
    ) -> None:
        """Set each element. Operands, tensors or numbers, become `dtype` or else that of `out`."""
        target = _parts(out)[0]
        tensors = {k: v for k, v in operands.items() if isinstance(v, Tensor | Shifted)}
        values = {
            name: converted(f"{{{name}}}", _parts(each)[0].dtype, dtype or target.dtype)
            if name in tensors
            else converted(literal(each), None, dtype or target.dtype)
            for name, each in operands.items()
        }
        value = converted(f"({formula.format(**values)})", None, target.dtype)
        value = f"narrowed({value})" if target.dtype == torch.bfloat16 else value
        self.each(target.shape, f"{{out}} = {value};", out=out, **tensors)

    @contextmanager
    def only_if(self, condition: Tensor) -> Iterator[None]:
        """The statements inside run only where a tensor of one element is true."""
        self.lines.append(f"if ({self._name(condition)}[{condition.storage_offset()}]) {{")
        yield
        self.lines.append("}")

    @contextmanager
    def repeat_while(self, condition: Tensor) -> Iterator[None]:
        """Likewise, but again and again. The statements must change the condition in place."""
        holds = f"{self._name(condition)}[{condition.storage_offset()}]"
        self.lines.append(f"while ({holds} && !fault) {{")
        yield
        self.lines.append("}")

    def copy(self, out: Tensor | Shifted, source: Any) -> None:
        self.assign(out, "{source}", source=source)

    def packed(self, tensor: Tensor, dtype: torch.dtype) -> Tensor:
        """The tensor or a copy, of this type and with its last dimension in one piece."""
        if tensor.dtype == dtype and tensor.stride(-1) == 1 and not self.is_constant(tensor):
            return tensor
        self.copy(copy := self.temporary(tensor.shape, dtype), tensor)
        return copy

    def _name(self, tensor: Tensor) -> str:
        storage = storage_of(tensor)
        if storage not in self._names:
            whole = self._constants[storage] = _whole(tensor)
            self._names[storage] = self._name_constant(whole)
        return self._names[storage]

    def _name_constant(self, whole: Tensor) -> str:
        if whole.dtype == torch.int64 and torch.equal(whole, torch.arange(len(whole))):
            return _OWN_PLACE
        if whole.is_floating_point() or len(whole) > _MOST_TO_SPELL_OUT:
            self.weights.append(whole)
            return f"w{len(self.weights) - 1}"
        # Those that need no name are not counted: how many there are depends on the sizes.
        name = f"c{sum(each.startswith('c') for each in self._names.values())}"
        values = ", ".join(map(literal, whole.tolist()))
        self.lines.insert(0, f"const {c_type(whole.dtype)} {name}[] = {{{values}}};")
        return name


def _whole(tensor: Tensor) -> Tensor:
    size = tensor.untyped_storage().nbytes() // tensor.element_size()
    return tensor.detach().as_strided((size,), (1,), 0)


def _parts(operand: Tensor | Shifted) -> list[Tensor]:
    return [operand.tensor, operand.shift] if isinstance(operand, Shifted) else [operand]


def _loops(
    shape: Sequence[int], strides: Sequence[Sequence[int]]
) -> tuple[list[int], list[list[int]]]:
    """The same elements in the fewest loops: their sizes, and each operand's stride in each."""
    sizes: list[int] = []
    merged: list[list[int]] = [[] for _ in strides]
    for dim, size in enumerate(shape):
        if size == 1:
            continue
        pairs = list(zip(merged, strides, strict=True))
        if sizes and all(ours[-1] == theirs[dim] * size for ours, theirs in pairs):
            size *= sizes.pop()
            for ours in merged:
                ours.pop()
        sizes.append(size)
        for ours, theirs in pairs:
            ours.append(theirs[dim])
    return sizes, merged
