"""An ordered map over forked processes, for `processes=`.

Python's pools share one pipe among their workers. If a worker is killed while it writes to that
pipe, as happens when memory runs out, the pool waits for ever. Here each worker has its own pipe.
"""

import itertools
import logging
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from treebanks.errors import TreeshiftError

Item = TypeVar("Item")
Result = TypeVar("Result")


def forked_map(
    processes: int, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Like `map`, but the processes take turns at the items.

    Each process goes through its own copy of `items`, which must not have opened a file yet. It
    then waits until its last result has been taken, so memory is bounded.
    """
    if processes == 1:
        yield from map(function, items)
        return
    if not hasattr(os, "fork"):
        raise TreeshiftError("this platform cannot fork processes", "Use torchrun instead.")
    context = multiprocessing.get_context("fork")
    workers, pipes = [], []
    try:
        for rank in range(processes):
            ours, theirs = context.Pipe(duplex=False)
            pipes.append(ours)
            share = map(function, itertools.islice(items, rank, None, processes))
            workers.append(context.Process(target=_serve, args=(share, theirs, pipes)))
            workers[-1].start()
            theirs.close()
        for pipe in itertools.cycle(pipes):
            result = _receive(pipe)
            if result is None:
                return
            if isinstance(result, TreeshiftError):
                raise result
            yield result
    finally:
        for worker in workers:
            worker.kill()
            worker.join()


def _receive(pipe: Connection) -> Any:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        raise TreeshiftError(
            "a parsing process has died", "If memory ran out, lower processes=."
        ) from None


def _serve(results: Iterator[Any], pipe: Connection, inherited: list[Connection]) -> None:
    # With these ends closed, a send fails once the parent has gone, and the process ends.
    for end in inherited:
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if len(inherited) > 1:
        logging.disable(logging.WARNING)  # Every process would give the same notices.
    with suppress(BrokenPipeError):
        try:
            for result in results:
                pipe.send(result)
            pipe.send(None)
        except TreeshiftError as error:
            pipe.send(error)
