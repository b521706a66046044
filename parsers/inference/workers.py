"""Sharing a stream of work among forked processes."""

import itertools
import logging
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from treebanks.errors import TreeshiftError

T = TypeVar("T")


def map_in_workers(processes: int, work: Callable[[int, int], Iterator[T]]) -> Iterator[T]:
    """A result of `work(rank, processes)` from each rank in turn, until one has no more.

    A process waits until its last result has been taken, so memory is bounded.
    """
    if processes == 1:
        yield from work(0, 1)
        return
    if not hasattr(os, "fork"):
        raise TreeshiftError("this platform cannot fork processes", "Use torchrun instead.")
    context = multiprocessing.get_context("fork")
    workers, pipes = [], []
    try:
        for rank in range(processes):
            ours, theirs = context.Pipe(duplex=False)
            pipes.append(ours)
            workers.append(
                context.Process(target=_serve, args=(work(rank, processes), theirs, pipes))
            )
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


def _serve(results: Iterator[T], pipe: Connection, inherited: list[Connection]) -> None:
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
