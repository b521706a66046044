"""Sharing running text among processes, so that each segments only what it will parse.

The segmenter never looks across a break that must end a sentence, so the text is cut there. Only
the ids of the sentences depend on the text before, and the processes hand their count on.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, count, groupby, islice, repeat
from operator import itemgetter

import regex

from parsers.annotators.segments.segmenter import Segmenter
from parsers.inference import running_text
from parsers.inference.bursts import VISIBLE
from parsers.inference.running_text import Found, SentenceIds, stretches
from parsers.inference.workers import Relay
from treebanks.formats.raw import Segment, is_single_line_break
from treebanks.formats.reading import Unread

_MOST_PIECES = 32
"""A stretch that has more pieces of a file than this is too long for one process."""


def shared_batches(
    processes: int,
    sentences: int,
    segmenter: Segmenter,
    files: Sequence[str],
    names: Sequence[str],
    encoding: str | None,
    line_breaks: str,
) -> Iterator[Iterable[Unread]]:
    """The sentences of `find_in_files`, in batches for a `forked_map` of so many processes.

    Where the text cannot be cut, every process segments it, and a batch has so many `sentences`.
    """
    relay = Relay(processes, SentenceIds(line_breaks))
    cut = partial(_cut, segmenter, line_breaks, sentences)
    found = stretches(segmenter, files, names, encoding, line_breaks, cut)
    return map(_numbered, found, repeat(relay), count())


def _numbered(stretch: Iterable[Found], relay: Relay[SentenceIds], item: int) -> Iterator[Unread]:
    found = list(stretch)
    with relay.held(item) as ids:
        unread = list(ids.unread(found))
    yield from unread


def _cut(
    segmenter: Segmenter, line_breaks: str, sentences: int, pieces: Iterable[str]
) -> Iterator[Iterable[Segment]]:
    for (offset, starts_paragraph), group in groupby(
        _by_stretch(pieces, line_breaks), itemgetter(0)
    ):
        rest = map(itemgetter(1), group)
        start = list(islice(rest, _MOST_PIECES))
        segments = segmenter.segments(chain(start, rest), line_breaks, offset)
        segments = _starting(segments, starts_paragraph)
        if len(start) < _MOST_PIECES:
            yield segments
        else:
            while batch := list(islice(segments, sentences)):
                yield batch


def _starting(segments: Iterator[Segment], starts_paragraph: bool) -> Iterator[Segment]:
    yield from (first._replace(starts_paragraph=starts_paragraph) for first in islice(segments, 1))
    yield from segments


def _by_stretch(pieces: Iterable[str], line_breaks: str) -> Iterator[tuple[tuple[int, bool], str]]:
    """Each piece of a text, with where its stretch starts and whether that starts a paragraph."""
    lines = 2 if line_breaks == "space" else 1
    gap = rf"(?<={VISIBLE.pattern})(?:[ \t\r]*+\n){{{lines},}}+[ \t]*+(?={VISIBLE.pattern})"
    stretch, position = (0, True), 0
    for piece in pieces:
        is_full = position - stretch[0] >= running_text.CHARACTERS_IN_A_STRETCH
        if is_full and (found := regex.search(gap, piece, regex.V1)):
            yield stretch, piece[: found.end()]
            stretch = position + found.end(), not is_single_line_break(found[0])
            position, piece = stretch[0], piece[found.end() :]
        yield stretch, piece
        position += len(piece)
