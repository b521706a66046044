"""Ending a command cleanly when it is told to stop, or when its output cannot be written."""

import errno
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from treebanks.errors import TreeshiftError

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Make SIGTERM raise `SystemExit`, so that temporary files are removed on the way out."""
    pid, received = os.getpid(), []

    def stop(number: int, frame: object) -> None:
        if os.getpid() != pid:  # A forked worker must not remove its parent's files.
            os._exit(128 + number)
        received.append(number)
        raise SystemExit(128 + number)

    is_ours = signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            print("treeshift: stopped by SIGTERM.", file=sys.stderr)


@contextmanager
def checking_output() -> Iterator[None]:
    """Turn a full disk into a message. Standard output is flushed, so that it fails here."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in _FULL:
            raise
        try:
            sys.stdout.flush()
        except OSError:
            discard_output()
        raise TreeshiftError(f"cannot write the output ({error.strerror})") from None


def discard_output() -> None:
    """Send standard output nowhere, so that Python does not fail again to flush it at exit."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
