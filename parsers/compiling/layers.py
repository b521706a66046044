"""What is computed for each word before the search, on the kernels of `layers.c`.

Torch's LSTM pads a batch, projects every occurrence of a word anew, and rearranges its weights at
each call. Its int8 layers scale a whole batch alike, so a tree would depend on its batch mates.
"""

import ctypes
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from parsers.compiling.building import address, instructions, library
from parsers.encoders.recurrent import BiLSTM
from parsers.model.network import Model

_COLUMNS = 16
_LEVELS = {8: 127, 16: 8_191, 32: 0}
"""As integers of so many bits, a row's values run from minus this to plus this."""
_POINTERS = {
    "linear": (torch.float32, torch.float32, torch.int32, torch.float32),
    "lstm": (torch.float32, torch.float32, torch.int64, torch.int64, torch.int32),
}
"""The tensors that each kernel takes. Three numbers follow them."""


def fewest_bits() -> int:
    """The width of the numbers that this processor multiplies fastest. 32 means floats."""
    flags = instructions()
    return 8 if "vnni" in flags else 16 if flags else 32


def compile_layers(model: Model, bits: int) -> None:
    """Change the model's layers in place, for parsing only. Its weights stay as they are."""
    lstms = [module for module in model.encoder.modules() if type(module) is BiLSTM]
    if not lstms and bits == 32:
        return
    kernels = Kernels(bits)
    for module in lstms:
        pairs = zip(module.rightward, module.leftward, strict=True)
        module.compiled = [_LSTMLayer(kernels, pair) for pair in pairs]
    if bits < 32:
        for layer in *model.tagger.word_layers(), *model.scorer.word_layers():
            layer.forward = Linear(kernels, layer.weight, layer.bias)  # type: ignore[method-assign,assignment]


class Kernels:
    def __init__(self, bits: int) -> None:
        self._bits = bits
        source = f"#define BITS {bits}\n#define LEVELS {_LEVELS[bits]}\n"
        source += Path(__file__).with_name("layers.c").read_text("utf-8")
        self._library = library(source, "the layers")
        for name, pointers in _POINTERS.items():
            types = [ctypes.c_void_p] * len(pointers) + [ctypes.c_int64] * 3
            getattr(self._library, name).argtypes = types

    def call(self, name: str, tensors: list[Tensor], *numbers: int) -> None:
        pairs = zip(tensors, _POINTERS[name], strict=True)
        getattr(self._library, name)(*(address(each, dtype) for each, dtype in pairs), *numbers)

    def matrix(self, weight: Tensor) -> Tensor:
        """A weight [width, size] as `layers.c` reads it."""
        cells = pad(weight.detach().float(), (0, 0, 0, -len(weight) % _COLUMNS))
        scales = torch.ones(len(cells), 1)
        if self._bits < 32:
            # A weight must fit in its bits, and any sum in 32, with room for rounding.
            largest, total = cells.abs().amax(1, keepdim=True), cells.abs().sum(1, keepdim=True)
            room = 2**31 // _LEVELS[self._bits] - cells.shape[1]
            scales = torch.maximum(largest / (2 ** (self._bits - 1) - 1), total / room)
            numbers = (cells / scales.clamp(min=1e-30)).round()
            numbers = pad(numbers, (0, -cells.shape[1] % (32 // self._bits))).contiguous()
            cells = (numbers + 128).byte() if self._bits == 8 else numbers.short()
        lines = torch.cat([scales.view(torch.int32), cells.view(torch.int32)], 1)
        return lines.unflatten(0, (-1, _COLUMNS)).mT.contiguous()


class Linear:
    def __init__(self, kernels: Kernels, weight: Tensor, bias: Tensor | None) -> None:
        self._kernels, self._matrix = kernels, kernels.matrix(weight)
        self._width, self._size = weight.shape
        bias = torch.zeros(self._width) if bias is None else bias.detach().float()
        self._bias = pad(bias, (0, -self._width % _COLUMNS))

    def __call__(self, rows: Tensor) -> Tensor:
        """[count, size] to [count, width]."""
        count, padded = rows.shape[0], self._bias.shape[0]
        rows, out = (
            rows.float().contiguous().view(count, self._size),
            torch.empty(count, padded, dtype=torch.float32),
        )
        tensors = [out, rows, self._matrix, self._bias]
        self._kernels.call("linear", tensors, count, self._size, padded)
        return out[:, : self._width]


class _LSTMLayer:
    def __init__(self, kernels: Kernels, directions: tuple[Any, Any]) -> None:
        self._kernels, self._hidden = kernels, directions[0].hidden_size
        self._directions = []
        for each in directions:
            bias = self._padded((each.bias_ih_l0 + each.bias_hh_l0)[:, None])[:, 0]
            project = Linear(kernels, self._padded(each.weight_ih_l0), bias)
            self._directions.append((project, kernels.matrix(self._padded(each.weight_hh_l0))))

    def _padded(self, weight: Tensor) -> Tensor:
        """[4 * hidden, size], with each gate made a whole number of vectors wide."""
        gates = weight.unflatten(0, (4, self._hidden))
        return pad(gates, (0, 0, 0, -self._hidden % _COLUMNS)).flatten(0, 1)

    def __call__(self, vectors: Tensor, rows: Tensor, lengths: Tensor) -> Tensor:
        """[len(rows), 2 * hidden] for the sequences that `vectors[rows]` consists of."""
        out = torch.empty(rows.shape[0], 2 * self._hidden, dtype=torch.float32)
        for step, (project, recurrent) in zip((1, -1), self._directions, strict=True):
            tensors = [out, project(vectors), rows, lengths, recurrent]
            self._kernels.call("lstm", tensors, lengths.shape[0], self._hidden, step)
        return out
