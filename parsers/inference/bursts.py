"""Cutting the input where a pipe pauses, so that a program which waits for a tree gets it."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from queue import Empty, Queue
from threading import Thread
from typing import Any

import regex

from treebanks.formats.reading import Unread
from treebanks.pipes import PAUSE_SECONDS, has_paused

_END = object()
_LAST_CHARACTERS = 200
_ENDS_A_LINE = regex.compile(r"\n[^\S\n]*\Z")
_ENDS_A_SENTENCE = regex.compile(r"(\n|[\p{Sentence_Terminal}…][\p{Pe}\p{Pf}\"']*)\s*\n\s*\Z")


def sentence_bursts(found: Iterator[Unread], most: int) -> Iterator[list[Unread]]:
    """Lists of up to `most` sentences. A list also ends where no next sentence comes for a while.

    Another thread reads them, because a reader that waits for a pipe cannot be interrupted.
    """
    queue: Queue[Any] = Queue(most)
    Thread(target=_read_into, args=(queue, found, sys.stdin), daemon=True).start()
    burst: list[Unread] = []
    while True:
        try:
            item = queue.get(timeout=PAUSE_SECONDS if burst else None)
        except Empty:
            item = None
        if callable(item):
            burst.append(item)
        if burst and (len(burst) == most or not callable(item)):
            yield burst
            burst = []
        if isinstance(item, Exception):
            raise item
        if item is _END:
            return


def _read_into(queue: Queue[Any], found: Iterator[Unread], stdin: object) -> None:
    """It holds on to `stdin`, since Python aborts if it closes that on exit while it is read."""
    try:
        for unread in found:
            # A sentence must be read before the next is found. Its error waits for its turn.
            try:
                queue.put(partial(_given, unread()))
            except Exception as error:
                queue.put(partial(_given, error))
        queue.put(_END)
    except Exception as error:
        queue.put(error)


def _given(result: Any) -> Any:
    if isinstance(result, Exception):
        raise result
    return result


def text_bursts(pieces: Iterable[str], stream: Any, by_lines: bool) -> Iterator[Iterator[str]]:
    """The pieces of a running text, cut where its stream pauses after a whole sentence.

    That is after a blank line, or after a line with a final mark, or `by_lines` after any line.
    """
    ending, rest = _ENDS_A_LINE if by_lines else _ENDS_A_SENTENCE, filter(None, pieces)

    def burst(first: str) -> Iterator[str]:
        last = ""
        for piece in chain([first], rest):
            yield piece
            last = (last + piece[-_LAST_CHARACTERS:])[-_LAST_CHARACTERS:]
            if ending.search(last) and has_paused(stream):
                return

    return map(burst, rest)
