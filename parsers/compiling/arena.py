"""Memory that stays where it is, since a CUDA graph knows its tensors by their addresses."""

from collections.abc import Callable, Hashable

from torch import Tensor

from systems.tensors import power_of_two


class Arena:
    """A buffer for each name. One search runs at a time, so all graphs use the same buffers.

    `on_move` is called before a buffer is replaced by a larger one.
    """

    def __init__(self, on_move: Callable[[], None]) -> None:
        self._buffers: dict[Hashable, Tensor] = {}
        self._on_move = on_move

    def hold(self, name: Hashable, tensor: Tensor) -> Tensor:
        """A copy of the tensor at the start of the buffer, unless it lies there already."""
        key, size = (name, tensor.dtype), tensor.numel()
        buffer = self._buffers.get(key)
        if buffer is not None and tensor._base is buffer:
            return tensor
        if buffer is None or len(buffer) < size:
            if buffer is not None:
                self._on_move()
            buffer = self._buffers[key] = tensor.new_empty(power_of_two(size))
        return buffer[:size].view(tensor.shape).copy_(tensor)

    def hold_table(self, name: Hashable, table: Tensor) -> Tensor:
        """Like `hold`, but the table is padded with stale rows to the size of its buffer.

        The shape of the result then seldom depends on the length of the table.
        """
        self.hold(name, table)
        buffer, width = self._buffers[name, table.dtype], max(table.shape[1:].numel(), 1)
        rows = len(buffer) // width
        return buffer[: rows * table.shape[1:].numel()].view(rows, *table.shape[1:])

    def clear(self) -> None:
        self._on_move()
        self._buffers.clear()
