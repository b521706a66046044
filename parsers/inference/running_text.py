"""Finding and numbering the sentences of running text, in files or in many short documents."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, groupby, islice

from parsers.annotators.segments.segmenter import Segmenter
from parsers.inference.bursts import piped_segments
from treebanks.errors import Location
from treebanks.files import decoded_pieces, is_pipe, open_input
from treebanks.formats.raw import NEWLINE, SPACES, Segment
from treebanks.formats.reading import Unread
from treebanks.paths import TEXT_EXTENSIONS, display_name
from treebanks.sentence import Sentence

_BLANK_LINE, _FILES_AT_ONCE = "\n\n", 100
_Names = tuple[str, str | None]
"""What a file is called in messages, and its id as a document."""


def document_sentences(
    segmenter: Segmenter, documents: Sequence[str], line_breaks: str
) -> Iterator[tuple[int, Sentence]]:
    """Each sentence with the index of its document, as if that had been segmented alone."""
    for index, segments in _segments_of_each(segmenter, documents, line_breaks):
        for id, segment in SentenceIds(line_breaks).of_text(segments):
            yield index, segment.sentence(id)


def _segments_of_each(
    segmenter: Segmenter, documents: Sequence[str], line_breaks: str
) -> Iterator[tuple[int, Iterator[Segment]]]:
    """The segments of each document that has any, with the document's index.

    The segmenter never looks across a blank line, so it can take all the documents as one text.
    """
    offsets = list(accumulate((len(each) + len(_BLANK_LINE) for each in documents), initial=0))
    pieces = (each + _BLANK_LINE for each in documents)
    segments = segmenter.segments(pieces, line_breaks)
    for index, group in groupby(segments, lambda each: bisect_right(offsets, each.starts[0]) - 1):
        yield index, _alone(group, documents[index], offsets[index])


def _alone(segments: Iterable[Segment], text: str, offset: int) -> Iterator[Segment]:
    """The segments of a text that stood at this offset among others, as they are without those."""
    for number, segment in enumerate(segments):
        starts = [start - offset for start in segment.starts]
        stop = starts[-1] + len(segment.forms[-1])
        yield segment._replace(
            starts=starts,
            spaces=(*segment.spaces[:-1], text[stop : stop + len(segment.spaces[-1])]),
            spaces_before="" if number else text[: starts[0]],
        )


def find_in_files(
    segmenter: Segmenter,
    files: Sequence[str],
    names: Sequence[str],
    encoding: str | None,
    line_breaks: str,
) -> Iterator[Unread]:
    """As `find_sentences`, for running text. The ids count on through all the files.

    If there are several documents, each is called by the name in `names` that its file has.
    """
    ids = SentenceIds(line_breaks)
    for (name, document), segments in _segments_of_files(
        segmenter, files, names, encoding, line_breaks
    ):
        for id, segment in ids.of_text(segments):
            yield partial(segment.sentence, id, Location(name), document)


def _segments_of_files(
    segmenter: Segmenter,
    files: Sequence[str],
    names: Sequence[str],
    encoding: str | None,
    line_breaks: str,
) -> Iterator[tuple[_Names, Iterable[Segment]]]:
    """Short files are segmented many at a time, since each call of the segmenter has a cost."""
    short: list[tuple[_Names, str]] = []

    def short_ones() -> Iterator[tuple[_Names, Iterable[Segment]]]:
        found = _segments_of_each(segmenter, [text for _, text in short], line_breaks)
        segments = {index: list(each) for index, each in found}
        yield from ((name, segments.get(index, ())) for index, (name, _) in enumerate(short))
        short.clear()

    for file, short_name in zip(files, names, strict=True):
        for name, stream in open_input(file, TEXT_EXTENSIONS):
            member = name.removeprefix(display_name(file))
            # The id of a document is one word.
            document = SPACES.sub("_", short_name + member) if len(files) > 1 or member else None
            pieces = decoded_pieces(stream, name, encoding)
            if is_pipe(file):
                yield from short_ones()
                yield (name, document), piped_segments(segmenter, pieces, stream, line_breaks)
            elif len(start := list(islice(pieces, 2))) == 2:
                yield from short_ones()
                yield (name, document), segmenter.segments(chain(start, pieces), line_breaks)
            else:
                short.append(((name, document), "".join(start)))
                if len(short) == _FILES_AT_ONCE:
                    yield from short_ones()
    yield from short_ones()


class SentenceIds:
    """Counts sentences from 1. Where each line is a sentence, it counts lines, even empty ones."""

    def __init__(self, line_breaks: str) -> None:
        self._by_lines, self._next = line_breaks == "only", 1

    def of_text(self, segments: Iterable[Segment]) -> Iterator[tuple[str, Segment]]:
        part = 1
        for segment in segments:
            if self._by_lines:
                self._next += len(NEWLINE.findall(segment.spaces_before))
            # A line that is too long for one sentence has several parts.
            yield str(self._next) if part == 1 else f"{self._next}-{part}", segment
            step = len(NEWLINE.findall(segment.spaces[-1])) if self._by_lines else 1
            self._next, part = self._next + step, 1 if step else part + 1
        self._next += part > 1
