"""LSTM layers, over the words of sentences or the characters of words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.runtime.compilable import Compilable
from parsers.runtime.dropout import Dropout
from parsers.runtime.options import require
from systems.tensors import all_to_device, to_device

_FEWEST_TO_SHARE = 100
"""Among fewer words, finding the repeated ones takes longer than projecting them again."""


class BiLSTM(Compilable):
    """Bidirectional layers that never read padding.

    Packed sequences would do that too, but they miss the fused CPU kernel. Instead each direction
    is a forward LSTM, and the backward one gets every sentence reversed within its own length.
    """

    def __init__(
        self,
        input_size: int,
        hidden: int,
        layers: int,
        dropout: float,
        input_dropout: float | None = None,
        residual: bool = False,
    ) -> None:
        super().__init__()
        require(hidden, "encoder.hidden", hidden, "1 or more")
        sizes = [input_size, *[2 * hidden] * layers]
        self.size, self.residual = sizes[-1], residual
        self.rightward = nn.ModuleList(nn.LSTM(size, hidden) for size in sizes[:-1])
        self.leftward = nn.ModuleList(nn.LSTM(size, hidden) for size in sizes[:-1])
        self.dropout, self.input_dropout = _dropouts(dropout, input_dropout)

    def forward(
        self, words: Tensor, lengths: Sequence[int], rows: np.ndarray | None = None
    ) -> Tensor:
        """[words, input_size] to [words, size]. With `rows`, the input is `words[rows]`."""
        if self.runs_compiled:
            return self._unpadded(words, torch.from_numpy(np.array(lengths, np.int64)), rows)
        words = selected(words, rows)
        shape = max(lengths), len(lengths)
        source, mirror, cells = all_to_device(_places_in_grid(np.array(lengths)), words.device)
        grid = self.input_dropout(words).index_select(0, source)
        for layer, (rightward, leftward) in enumerate(
            zip(self.rightward, self.leftward, strict=True)
        ):
            ahead = states(rightward, grid.unflatten(0, shape))
            back = states(leftward, grid.index_select(0, mirror).unflatten(0, shape))
            both = self.dropout(torch.cat([ahead, back.index_select(0, mirror)], 1))
            grid = both + grid if self.residual and layer else both
        return grid.index_select(0, cells)

    def _unpadded(self, words: Tensor, lengths: Tensor, rows: np.ndarray | None) -> Tensor:
        first, *others = self.compiled
        if rows is None or len(rows) < _FEWEST_TO_SHARE:
            words = first(selected(words, rows), lengths)
        else:
            distinct, places = np.unique(rows, return_inverse=True)
            words = first(selected(words, distinct), lengths, torch.from_numpy(places))
        for layer in others:
            both = layer(words, lengths)
            words = both.add_(words) if self.residual else both
        return words


class RightwardLSTM(nn.Module):
    """Layers that read only from left to right."""

    def __init__(
        self,
        input_size: int,
        hidden: int,
        layers: int,
        dropout: float,
        input_dropout: float | None = None,
        residual: bool = False,
    ) -> None:
        super().__init__()
        require(hidden, "encoder.hidden", hidden, "1 or more")
        *sizes, self.size = input_size, *[hidden] * layers
        self.layers, self.residual = nn.ModuleList(nn.LSTM(n, hidden) for n in sizes), residual
        self.dropout, self.input_dropout = _dropouts(dropout, input_dropout)

    def forward(
        self, words: Tensor, lengths: Sequence[int], cells: list[Any] | None = None
    ) -> tuple[Tensor, list[Any]]:
        """[words, input_size] to [words, size]. One sentence can go on from the `cells` it left."""
        source, _, places = all_to_device(_places_in_grid(np.array(lengths)), words.device)
        grid = self.input_dropout(words).index_select(0, source).unflatten(0, (-1, len(lengths)))
        left = []
        for number, layer in enumerate(self.layers):
            read, cell = _run(layer, grid, cells and cells[number])
            grid = self.dropout(read) + grid if self.residual and number else self.dropout(read)
            left.append(cell)
        return grid.flatten(0, 1).index_select(0, places), left


def selected(table: Tensor, rows: np.ndarray | None) -> Tensor:
    return table if rows is None else table.index_select(0, to_device(rows, table.device))


def _dropouts(dropout: float, input_dropout: float | None) -> tuple[Dropout, Dropout]:
    input_dropout = dropout if input_dropout is None else input_dropout
    for key, rate in ("dropout", dropout), ("input_dropout", input_dropout):
        require(rate < 1, f"encoder.{key}", rate, "a rate below 1")
    return Dropout(dropout), Dropout(input_dropout)


def states(lstm: nn.Module, grid: Tensor) -> Tensor:
    """[time * rows, hidden] the states of an LSTM over inputs [time, rows, size]."""
    return _run(lstm, grid, None)[0].flatten(0, 1)


def _run(lstm: Any, grid: Tensor, cell: Any) -> tuple[Tensor, Any]:
    if cell and len(grid) == 1 and grid.is_cpu:
        # On a CPU, `nn.LSTM` rearranges its weights at each call, which costs more than one step.
        hidden, memory = torch.lstm_cell(grid[0], (cell[0][0], cell[1][0]), *lstm.all_weights[0])
        return hidden[None], (hidden[None], memory[None])
    if not grid.is_cuda:
        return lstm(grid, cell)
    # Autocast gives cuDNN's LSTM float16 even in place of bfloat16, and its gradients underflow.
    with torch.autocast("cuda", enabled=False):
        return lstm(grid.float(), cell)


def _places_in_grid(lengths: np.ndarray) -> list[Tensor]:
    """For a grid [time, sentence], flattened: the word in each cell, the cell that is as far from
    the other end of its sentence, and the cell of each word."""
    time, column = np.arange(lengths.max())[:, None], np.arange(len(lengths))
    real, cell = time < lengths, time * len(lengths) + column
    source = np.where(real, lengths.cumsum() - lengths + time, 0)
    mirror = np.where(real, (lengths - 1 - time) * len(lengths) + column, cell)
    return [torch.from_numpy(each.ravel()) for each in (source, mirror, cell.T[real.T])]
