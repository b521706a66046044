"""Cutting the input where a pipe pauses, so that a program which waits for a tree gets it."""

import select
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from queue import Empty, Queue
from threading import Thread
from typing import Any

import regex

from parsers.annotators.segments.segmenter import Segmenter
from parsers.annotators.typography import INVISIBLE
from treebanks.formats.raw import Segment, is_single_line_break
from treebanks.formats.reading import Unread

PAUSE_SECONDS = 0.02
"""A pipe that has been silent for this long has paused."""
_END = object()
_LAST_CHARACTERS = 200
VISIBLE = regex.compile(rf"[[\p{{L}}\p{{N}}\p{{P}}\p{{S}}]--{INVISIBLE}]", regex.V1)
_ENDS_A_LINE = regex.compile(r"\n\s*\Z")
_ENDS_A_PARAGRAPH = regex.compile(r"\n\s*\n\s*\Z")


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
    """`stdin` is passed only to keep it open: Python aborts if it closes it during a read."""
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


def piped_segments(
    segmenter: Segmenter, pieces: Iterable[str], stream: Any, line_breaks: str
) -> Iterator[Segment]:
    """The sentences of a pipe's text, which are the same wherever the pipe pauses.

    The segmenter reads ahead, but never looks across a blank line, nor across a line break that
    ends a sentence. The text is therefore cut only there. More white space may still be on its
    way, so whatever follows such a break always goes before the next sentence.
    """
    newlines = 2 if line_breaks == "space" else 1
    ending = _ENDS_A_PARAGRAPH if line_breaks == "space" else _ENDS_A_LINE
    position, kept, carried = 0, "", ""
    for burst in _text_bursts(pieces, stream, ending):
        offset = position
        for number, segment in enumerate(segmenter.segments(burst, line_breaks)):
            before, starts = carried + segment.spaces_before, [offset + n for n in segment.starts]
            if offset and not number:
                segment = segment._replace(starts_paragraph=not is_single_line_break(kept + before))
            after = segment.spaces[-1]
            lines = after.split("\n", newlines)
            carried = lines[-1] if len(lines) > newlines else ""
            kept = after[: len(after) - len(carried)]
            position = starts[-1] + len(segment.forms[-1]) + len(after)
            spaces = [*segment.spaces[:-1], kept]
            yield segment._replace(spaces_before=before, starts=starts, spaces=spaces)


def _text_bursts(pieces: Iterable[str], stream: Any, ending: Any) -> Iterator[Iterator[str]]:
    """The pieces of a text, cut where its stream pauses after some words and their `ending`."""
    rest = filter(None, pieces)

    def burst(first: str) -> Iterator[str]:
        last = ""
        for piece in chain([first], rest):
            yield piece
            last = (last + piece[-_LAST_CHARACTERS:])[-_LAST_CHARACTERS:]
            if ending.search(last) and VISIBLE.search(last) and has_paused(stream):
                return

    return map(burst, rest)


def has_paused(stream: Any) -> bool:
    """Whether the stream is a pipe or a terminal that has nothing more for now."""
    try:
        return not select.select([stream], [], [], PAUSE_SECONDS)[0]
    except (OSError, ValueError):  # The stream has no file descriptor, or this is Windows.
        return False
