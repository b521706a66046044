"""State that threads share, made safe for a fork. A child keeps only the thread that forked."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_at_fork = getattr(os, "register_at_fork", lambda **_: None)


def fork_safe_lock() -> AbstractContextManager[Any]:
    """A lock that a fork waits for, so that no child finds it held. It is never freed."""
    lock = threading.RLock()
    _at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


class ProcessSetting:
    """A setting of the whole process, which threads change for a while.

    The program's own value comes back when the last thread is done, and in a forked child, where
    the other threads will never be done.
    """

    def __init__(self, read: Callable[[], Any], write: Callable[[Any], object]) -> None:
        self._read, self._write = read, write
        self._threads: list[int] = []
        self._lock = fork_safe_lock()
        _at_fork(after_in_child=self._forget_other_threads)

    @contextmanager
    def set_to(self, value: Any) -> Iterator[None]:
        with self._lock:
            if not self._threads:
                self._original = self._read()
                self._write(value)
            self._threads.append(threading.get_ident())
        try:
            yield
        finally:
            with self._lock:
                self._threads.remove(threading.get_ident())
                if not self._threads:
                    self._write(self._original)

    def _forget_other_threads(self) -> None:
        if self._threads:
            self._threads = [each for each in self._threads if each == threading.get_ident()]
            if not self._threads:
                self._write(self._original)
