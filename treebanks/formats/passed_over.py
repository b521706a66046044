"""What the readers pass over because a sentence has no place for it, such as a file's header."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_found: ContextVar[list[str] | None] = ContextVar("passed over", default=None)


def pass_over(what: str) -> None:
    """Note something that a reader drops, in words that can follow "the input's"."""
    if (found := _found.get()) is not None and what not in found:
        found.append(what)


def is_listening() -> bool:
    """Whether a `passed_over` block is open. If not, a reader can skip its costlier checks."""
    return _found.get() is not None


@contextmanager
def passed_over() -> Iterator[list[str]]:
    """A list that gains each kind of thing that a reader drops inside the block."""
    found: list[str] = []
    token = _found.set(found)
    try:
        yield found
    finally:
        _found.reset(token)
