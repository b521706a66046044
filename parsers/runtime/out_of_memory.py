"""Telling that a GPU's memory has run out, and doing the work in halves instead."""

from collections.abc import Callable
from typing import TypeVar

from treebanks.errors import TreeshiftError

Item = TypeVar("Item")
Result = TypeVar("Result")
_SIGNS = "out of memory", "_STATUS_ALLOC_FAILED"
"""What the messages of torch, CUDA, cuBLAS and cuDNN say when memory has run out."""


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, RuntimeError) and any(sign in str(error) for sign in _SIGNS)


def out_of_memory() -> TreeshiftError:
    return TreeshiftError(
        "the GPU has run out of memory",
        "Stop other programs that use it, or choose another device=. "
        "A training run then goes on with resume=true.",
    )


def in_halves(work: Callable[[list[Item]], list[Result]], items: list[Item]) -> list[Result]:
    """A result for each item. Items that do not fit in memory together are taken in halves."""
    try:
        return work(items)
    except RuntimeError as error:
        if len(items) == 1 or not is_out_of_memory(error):
            raise
    # Only outside the handler are the tensors of the failed attempt freed.
    middle = len(items) // 2
    return in_halves(work, items[:middle]) + in_halves(work, items[middle:])
