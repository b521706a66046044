"""State that threads share, made safe for a fork. A child keeps only the thread that forked."""

import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ContextDecorator
from typing import Any

_at_fork = getattr(os, "register_at_fork", lambda **_: None)


def fork_safe_lock() -> AbstractContextManager[Any]:
    """A lock that a fork waits for, so that no child finds it held. It is never freed."""
    lock = threading.RLock()
    _at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


class ProcessSetting(ContextDecorator):
    """A setting of the whole process, which has `value` while any thread is in this context.

    The program's own value comes back when the last thread is done, and in a forked child, where
    the other threads will never be done.
    """

    def __init__(self, read: Callable[[], Any], write: Callable[[Any], object], value: Any) -> None:
        self._read, self._write, self._value = read, write, value
        self._threads: list[int] = []
        self._lock = fork_safe_lock()
        _at_fork(after_in_child=self._forget_other_threads)

    def __enter__(self) -> None:
        with self._lock:
            if not self._threads:
                self._original = self._read()
                if self._original != self._value:
                    self._write(self._value)
            self._threads.append(threading.get_ident())

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._threads.remove(threading.get_ident())
            self._restore_if_unused()

    def _forget_other_threads(self) -> None:
        if self._threads:
            self._threads = [each for each in self._threads if each == threading.get_ident()]
            self._restore_if_unused()

    def _restore_if_unused(self) -> None:
        if not self._threads and self._original != self._value:
            self._write(self._original)
