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
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection, wait
from types import SimpleNamespace
from typing import Any, Generic, TypeVar

from treebanks.errors import TreeshiftError

Item = TypeVar("Item")
Result = TypeVar("Result")
Value = TypeVar("Value")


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
    workers, pipes, told = [], [], set[str]()
    try:
        for rank in range(processes):
            ours, theirs = context.Pipe(duplex=False)
            pipes.append(ours)
            share = map(function, itertools.islice(items, rank, None, processes))
            workers.append(context.Process(target=_serve, args=(share, theirs, pipes)))
            workers[-1].start()
            theirs.close()
        for pipe in itertools.cycle(pipes):
            result = _receive(pipe, told)
            if result is None:
                return
            if isinstance(result, TreeshiftError):
                raise result
            yield result
    finally:
        for worker in workers:
            worker.kill()
            worker.join()


class Relay(Generic[Value]):
    """A value that the processes of a `forked_map` hand on, from each item to the next."""

    def __init__(self, processes: int, first: Value) -> None:
        self._pipes = [multiprocessing.Pipe(duplex=False) for _ in range(processes)]
        self._pipes[0][1].send(first)

    @contextmanager
    def held(self, item: int) -> Iterator[Value]:
        """Wait until the earlier items are done with the value. It may be changed in place."""
        (ours, _), (_, theirs) = (self._pipes[n % len(self._pipes)] for n in (item, item + 1))
        parent: Any = multiprocessing.parent_process()
        if ours not in wait([ours, parent.sentinel]):
            raise BrokenPipeError
        yield (value := ours.recv())
        theirs.send(value)


def _receive(pipe: Connection, told: set[str]) -> Any:
    """A worker's next result. Its notices are logged, unless another has given the same."""
    try:
        while isinstance(result := pipe.recv(), logging.LogRecord):
            if result.msg not in told:
                told.add(result.msg)
                logging.getLogger(result.name).handle(result)
        return result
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
        logging.disable(logging.INFO)  # Only one process may draw a spinner.
    queue: Any = SimpleNamespace(put_nowait=pipe.send)
    for logger in map(logging.getLogger, ("treebanks", "parsers")):
        logger.handlers, logger.propagate = [QueueHandler(queue)], False
    with suppress(BrokenPipeError):
        try:
            for result in results:
                pipe.send(result)
            pipe.send(None)
        except TreeshiftError as error:
            pipe.send(error)
