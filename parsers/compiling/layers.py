"""What is computed for each word before the search, on the kernels of `layers.c`.

Torch's LSTM pads a batch, projects every occurrence of a word anew, and rearranges its weights at
each call. Its int8 layers scale a whole batch alike, so a tree would depend on its batch mates.
"""

import ctypes
from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from parsers.annotators.segments.sequence_labeller import Convolution
from parsers.compiling.building import address, instructions, library
from parsers.encoders.recurrent import BiLSTM
from parsers.model.network import Model
from parsers.runtime.compilable import CompilableLinear
from systems.tensors import as_float32

_COLUMNS = 16
_LEVELS = {8: 127, 16: 8_191, 32: 0}
"""As integers of so many bits, a row's values run from minus this to plus this."""
_ARGUMENTS = {"linear": (4, 3), "best": (5, 4), "convolve": (6, 4), "bilstm": (6, 2)}
"""How many tensors each kernel takes, and how many numbers after them."""


def fewest_bits() -> int:
    """The width of the numbers that this processor multiplies fastest. 32 means floats."""
    flags = instructions()
    return 8 if "vnni" in flags else 16 if flags else 32


def compile_layers(model: Model, bits: int) -> None:
    """Change the model's layers in place, for parsing only. Its weights stay as they are."""
    parts = model.encoder, model.lemmatizer, model.segmenter
    modules = [module for part in parts if part for module in part.modules()]
    if bits == 32 and BiLSTM not in map(type, modules):
        return
    kernels = Kernels(bits)
    for module in modules:
        if type(module) is BiLSTM:
            pairs = zip(module.rightward, module.leftward, strict=True)
            module.compiled = [_LSTMLayer(kernels, pair) for pair in pairs]
        elif isinstance(module, CompilableLinear):
            module.compiled = Linear(kernels, module.weight, module.bias)
        elif isinstance(module, Convolution):
            module.compiled = CompiledConvolution(kernels, module)
    if bits < 32:
        tagger = model.tagger
        for layer in *tagger.word_layers(), *model.scorer.word_layers():
            layer.forward = Linear(kernels, layer.weight, layer.bias)  # type: ignore[method-assign,assignment]
        for layer in tagger.word_layers():
            tagger.compiled = _BestTags(kernels, layer, map(len, tagger.tags.values()))


class Kernels:
    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._zero = 128 if bits == 8 else 0
        source = f"#define BITS {bits}\n#define LEVELS {_LEVELS[bits]}\n#define ZERO {self._zero}\n"
        source += Path(__file__).with_name("layers.c").read_text("utf-8")
        self.library = library(source, "the layers")
        for name, (pointers, numbers) in _ARGUMENTS.items():
            types = [ctypes.c_void_p] * pointers + [ctypes.c_int64] * numbers
            getattr(self.library, name).argtypes = types

    def matrix(self, weight: Tensor) -> Tensor:
        """A weight [width, size] as `layers.c` reads it."""
        cells = pad(weight.detach().float(), (0, 0, 0, -len(weight) % _COLUMNS))
        scales, starts = torch.ones(len(cells), 1), torch.zeros(len(cells), 1, dtype=torch.int32)
        if self._bits < 32:
            # A weight must fit in its bits, and any sum in 32, with room for rounding.
            largest, total = cells.abs().amax(1, keepdim=True), cells.abs().sum(1, keepdim=True)
            room = 2**31 // _LEVELS[self._bits] - cells.shape[1]
            scales = torch.maximum(largest / (2 ** (self._bits - 1) - 1), total / room)
            numbers = (cells / scales.clamp(min=1e-30)).round()
            numbers = pad(numbers, (0, -cells.shape[1] % (32 // self._bits))).contiguous()
            cells = numbers.char() if self._bits == 8 else numbers.short()
            starts = (-self._zero * cells.sum(1, keepdim=True)).int()
        lines = torch.cat([scales.view(torch.int32), starts, cells.view(torch.int32)], 1)
        return lines.unflatten(0, (-1, _COLUMNS)).mT.contiguous()


class _Product:
    """A weight [width, size] and its bias, ready for a kernel."""

    def __init__(self, kernels: Kernels, weight: Tensor, bias: Tensor | None) -> None:
        self._library, self._matrix = kernels.library, kernels.matrix(weight)
        self._width, self._size = weight.shape
        bias = torch.zeros(self._width) if bias is None else bias.detach().float()
        self._bias = pad(bias, (0, -self._width % _COLUMNS))
        self._padded = len(self._bias)
        self._weights = self._matrix.data_ptr(), self._bias.data_ptr()


def _checked(rows: Tensor, size: int) -> tuple[Tensor, int]:
    """Rows that a kernel can read, and how many they are."""
    count, columns = rows.shape
    if columns != size:
        raise ValueError(f"the rows have {columns} columns, and the layer takes {size}")
    return as_float32(rows).contiguous(), count


class Linear(_Product):
    def __call__(self, rows: Tensor) -> Tensor:
        """[count, size] to [count, width]."""
        rows, count = _checked(rows, self._size)
        out = rows.new_empty(count, self._padded)
        given = out.data_ptr(), address(rows, torch.float32)
        self._library.linear(*given, *self._weights, count, self._size, self._padded)
        return out if self._padded == self._width else out[:, : self._width]


class _BestTags(_Product):
    """From vectors [words, size] to the best tag of each column, [columns, words]."""

    def __init__(self, kernels: Kernels, layer: nn.Linear, sizes: Iterable[int]) -> None:
        super().__init__(kernels, layer.weight, layer.bias)
        self._starts = torch.tensor([0, *accumulate(sizes)])
        self._columns = len(self._starts) - 1

    def __call__(self, vectors: Tensor) -> Tensor:
        vectors, count = _checked(vectors, self._size)
        out = self._starts.new_empty(self._columns, count)
        given = out.data_ptr(), address(vectors, torch.float32)
        sizes = count, self._size, self._padded, self._columns
        self._library.best(*given, *self._weights, self._starts.data_ptr(), *sizes)
        return out


class CompiledConvolution(_Product):
    def __init__(self, kernels: Kernels, layer: Convolution) -> None:
        super().__init__(kernels, layer.matrix(), layer.bias)
        self._dilation = layer.dilation

    def __call__(self, vectors: Tensor, paragraphs: Tensor, wanted: Tensor) -> Tensor:
        vectors, count = _checked(vectors, self._width)
        out = torch.empty_like(vectors)
        given = out.data_ptr(), address(vectors, torch.float32), address(paragraphs, torch.int64)
        sizes = count, self._width, self._padded, self._dilation
        self._library.convolve(*given, address(wanted, torch.bool), *self._weights, *sizes)
        return out


class _LSTMLayer:
    def __init__(self, kernels: Kernels, directions: tuple[Any, Any]) -> None:
        self._library, self._hidden = kernels.library, directions[0].hidden_size
        biases = [self._padded((d.bias_ih_l0 + d.bias_hh_l0)[:, None])[:, 0] for d in directions]
        inputs = [self._padded(each.weight_ih_l0) for each in directions]
        self._project = Linear(kernels, torch.cat(inputs), torch.cat(biases))
        self._recurrent = [kernels.matrix(self._padded(each.weight_hh_l0)) for each in directions]

    def _padded(self, weight: Tensor) -> Tensor:
        """[4 * hidden, size], with each gate made a whole number of vectors wide."""
        gates = weight.unflatten(0, (4, self._hidden))
        return pad(gates, (0, 0, 0, -self._hidden % _COLUMNS)).flatten(0, 1)

    def __call__(self, vectors: Tensor, lengths: Tensor, rows: Tensor | None = None) -> Tensor:
        """[elements, 2 * hidden] for the sequences in `vectors`, or in `vectors[rows]`."""
        inputs = self._project(vectors)
        out = inputs.new_empty((inputs if rows is None else rows).shape[0], 2 * self._hidden)
        index = None if rows is None else address(rows, torch.int64)
        given = out.data_ptr(), inputs.data_ptr(), index, address(lengths, torch.int64)
        matrices = map(Tensor.data_ptr, self._recurrent)
        self._library.bilstm(*given, *matrices, lengths.shape[0], self._hidden)
        return out
