"""Finding and numbering the sentences of running text, in files or in many short documents."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, groupby, islice, repeat

from parsers.annotators.segments.segmenter import Segmenter
from parsers.inference.bursts import piped_segments
from treebanks.errors import Location
from treebanks.files import decoded_pieces, is_pipe, open_input
from treebanks.formats.raw import NEWLINE, SPACES, Segment
from treebanks.formats.reading import Unread
from treebanks.paths import TEXT_EXTENSIONS, display_name
from treebanks.sentence import Sentence

CHARACTERS_IN_A_STRETCH = 300_000
_BLANK_LINE = "\n\n"
Found = tuple[Segment, Location, str | None]
"""A sentence, its file, and that file's id as a document."""


def document_sentences(
    segmenter: Segmenter, documents: Sequence[str], line_breaks: str
) -> Iterator[tuple[int, Sentence]]:
    """Each sentence with the index of its document, as if that had been segmented alone."""
    for index, segments in _segments_of_each(segmenter, documents, line_breaks):
        ids = SentenceIds(line_breaks)
        yield from ((index, segment.sentence(ids.of(segment))) for segment in segments)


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
            spaces=[*segment.spaces[:-1], text[stop : stop + len(segment.spaces[-1])]],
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

    def whole(pieces: Iterable[str]) -> list[Iterable[Segment]]:
        return [segmenter.segments(pieces, line_breaks)]

    found = stretches(segmenter, files, names, encoding, line_breaks, whole)
    return SentenceIds(line_breaks).unread(chain.from_iterable(found))


def stretches(
    segmenter: Segmenter,
    files: Sequence[str],
    names: Sequence[str],
    encoding: str | None,
    line_breaks: str,
    cut: Callable[[Iterable[str]], Iterable[Iterable[Segment]]],
) -> Iterator[Iterable[Found]]:
    """The files' sentences in stretches, each of which is segmented only if it is gone through.

    `cut` makes those of a long file. Short files share a stretch, since each call of the segmenter
    has a cost.
    """
    short: list[tuple[Location, str | None, str]] = []
    size = 0
    for file, short_name in zip(files, names, strict=True):
        for name, stream in open_input(file, TEXT_EXTENSIONS):
            member = name.removeprefix(display_name(file))
            # The id of a document is one word.
            document = SPACES.sub("_", short_name + member) if len(files) > 1 or member else None
            pieces = decoded_pieces(stream, name, encoding)
            own: Iterable[Iterable[Segment]] = ()
            if is_pipe(file):
                own = [piped_segments(segmenter, pieces, stream, line_breaks)]
            elif len(start := list(islice(pieces, 2))) == 2:
                own = cut(chain(start, pieces))
            else:
                short.append((Location(name), document, "".join(start)))
                size += len(short[-1][-1])
            if short and (own or size >= CHARACTERS_IN_A_STRETCH):
                yield _of_short_files(segmenter, short, line_breaks)
                short, size = [], 0
            for segments in own:
                yield zip(segments, repeat(Location(name)), repeat(document))
    if short:
        yield _of_short_files(segmenter, short, line_breaks)


def _of_short_files(
    segmenter: Segmenter, files: list[tuple[Location, str | None, str]], line_breaks: str
) -> Iterator[Found]:
    for index, segments in _segments_of_each(segmenter, [text for *_, text in files], line_breaks):
        yield from ((segment, *files[index][:2]) for segment in segments)


class SentenceIds:
    """Counts sentences from 1. Where each line is a sentence, it counts lines, even empty ones."""

    def __init__(self, line_breaks: str) -> None:
        self._by_lines, self._next, self._part = line_breaks == "only", 1, 1

    def of(self, segment: Segment) -> str:
        """The id of the next sentence, which may start another text."""
        if not self._by_lines:
            self._next += 1
            return str(self._next - 1)
        if self._part > 1 and segment.starts[0] == len(segment.spaces_before):
            self._next, self._part = self._next + 1, 1  # The last text did not end its line.
        line, part = self._next + len(NEWLINE.findall(segment.spaces_before)), self._part
        self._next = line + len(NEWLINE.findall(segment.spaces[-1]))
        # A line that is too long for one sentence has several parts.
        self._part = 1 if self._next > line else part + 1
        return str(line) if part == 1 else f"{line}-{part}"

    def unread(self, found: Iterable[Found]) -> Iterator[Unread]:
        for segment, file, document in found:
            yield partial(segment.sentence, self.of(segment), file, document)
