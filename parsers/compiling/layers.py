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

from parsers.annotators.segments.sequence_labeller import Convolution
from parsers.compiling.building import address, instructions, library
from parsers.encoders.recurrent import BiLSTM
from parsers.model.network import Model

_COLUMNS = 16
_LEVELS = {8: 127, 16: 8_191, 32: 0}
"""As integers of so many bits, a row's values run from minus this to plus this."""
_POINTERS = {"linear": 4, "lstm": 5}
"""How many tensors each kernel takes. Three numbers follow them."""


def fewest_bits() -> int:
    """The width of the numbers that this processor multiplies fastest. 32 means floats."""
    flags = instructions()
    return 8 if "vnni" in flags else 16 if flags else 32


def compile_layers(model: Model, bits: int) -> None:
    """Change the model's layers in place, for parsing only. Its weights stay as they are."""
    lstms = [module for module in model.encoder.modules() if type(module) is BiLSTM]
    segmenter = model.segmenter.modules() if model.segmenter else ()
    convolutions = [module for module in segmenter if isinstance(module, Convolution)]
    if not lstms and bits == 32:
        return
    kernels = Kernels(bits)
    for module in lstms:
        pairs = zip(module.rightward, module.leftward, strict=True)
        module.compiled = [_LSTMLayer(kernels, pair) for pair in pairs]
    for convolution in convolutions:
        convolution.compiled = Linear(kernels, convolution.matrix(), convolution.bias)
    if bits < 32:
        for layer in *model.tagger.word_layers(), *model.scorer.word_layers():
            layer.forward = Linear(kernels, layer.weight, layer.bias)  # type: ignore[method-assign,assignment]


class Kernels:
    def __init__(self, bits: int) -> None:
        self._bits = bits
        source = f"#define BITS {bits}\n#define LEVELS {_LEVELS[bits]}\n"
        source += Path(__file__).with_name("layers.c").read_text("utf-8")
        built = library(source, "the layers")
        self.linear, self.lstm = built.linear, built.lstm
        for name, pointers in _POINTERS.items():
            getattr(built, name).argtypes = [ctypes.c_void_p] * pointers + [ctypes.c_int64] * 3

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
        (count, size), padded = rows.shape, self._bias.shape[0]
        if size != self._size:
            raise ValueError(f"the rows have {size} columns, and the layer takes {self._size}")
        rows, out = rows.float().contiguous(), torch.empty(count, padded, dtype=torch.float32)
        given = address(out, torch.float32), address(rows, torch.float32)
        own = self._matrix.data_ptr(), self._bias.data_ptr()
        self._kernels.linear(*given, *own, count, size, padded)
        return out if padded == self._width else out[:, : self._width]


class _LSTMLayer:
    def __init__(self, kernels: Kernels, directions: tuple[Any, Any]) -> None:
        self._kernels, self._hidden = kernels, directions[0].hidden_size
        biases = [self._padded((d.bias_ih_l0 + d.bias_hh_l0)[:, None])[:, 0] for d in directions]
        inputs = [self._padded(each.weight_ih_l0) for each in directions]
        self._project = Linear(kernels, torch.cat(inputs), torch.cat(biases))
        """One layer for both directions, whose rows `lstm` therefore takes for two rows each."""
        self._recurrent = [kernels.matrix(self._padded(each.weight_hh_l0)) for each in directions]

    def _padded(self, weight: Tensor) -> Tensor:
        """[4 * hidden, size], with each gate made a whole number of vectors wide."""
        gates = weight.unflatten(0, (4, self._hidden))
        return pad(gates, (0, 0, 0, -self._hidden % _COLUMNS)).flatten(0, 1)

    def __call__(self, vectors: Tensor, rows: Tensor, lengths: Tensor) -> Tensor:
        """[len(rows), 2 * hidden] for the sequences that `vectors[rows]` consists of."""
        out = torch.empty(rows.shape[0], 2 * self._hidden, dtype=torch.float32)
        inputs, rows = self._project(vectors), rows + rows
        start, half = address(inputs, torch.float32), inputs.shape[1] * inputs.itemsize // 2
        states = address(out, torch.float32)
        sequences = address(rows, torch.int64), address(lengths, torch.int64)
        for first, step, matrix in zip(
            (start, start + half), (1, -1), self._recurrent, strict=True
        ):
            sizes = lengths.shape[0], self._hidden, step
            self._kernels.lstm(states, first, *sequences, matrix.data_ptr(), *sizes)
        return out
