"""Both stages together: from a text, in pieces of any size, to its sentences."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from torch import nn

from parsers.annotators.markup import Role
from parsers.annotators.segments.sentence_splitter import SentenceSplitter
from parsers.annotators.segments.subword_input import SubwordInput
from parsers.annotators.segments.tokenizer import LONGEST_TOKEN, FoundToken, Tokenizer
from parsers.annotators.typography import PLAIN
from parsers.runtime.options import require_one_of
from treebanks.formats.raw import LINE_BREAKS, SPACES, Gap, Segment, Token, is_single_line_break

log = logging.getLogger(__name__)
LONGEST_SENTENCE = 1_000
"""A sentence with more tokens than this is cut."""


@dataclass
class SegmenterSizes:
    character_width: int = 32
    """The width of the tokenizer's network, which reads characters."""
    character_layers: int = 3
    """The number of convolutions in the tokenizer's network."""
    token_width: int = 48
    """The width of the sentence splitter's network, which reads tokens."""
    token_layers: int = 4
    """The number of convolutions in the sentence splitter's network."""
    encoder_layers: int | None = None
    """How many of a pretrained encoder's lowest layers the segmenter reads. The default is two
    fifths of them, and at most four. With 0, it reads only characters."""


class Segmenter(nn.Module):
    def __init__(
        self, vocabulary: dict[str, Any], sizes: SegmenterSizes, low_layers: Any = None
    ) -> None:
        """`low_layers` are the `LowLayers` of a pretrained encoder, if it is to read any."""
        super().__init__()
        self.vocabulary, self.sizes = vocabulary, sizes
        subwords = low_layers and SubwordInput(low_layers, sizes.character_width, sizes.token_width)
        self.tokenizer = Tokenizer(
            vocabulary, sizes.character_width, sizes.character_layers, subwords
        )
        self.splitter = SentenceSplitter(
            vocabulary, sizes.token_width, sizes.token_layers, self.tokenizer.typography
        )
        # The parser's optimizer must leave it alone. It is unfrozen only for its own training.
        self.requires_grad_(False)

    @property
    def low_layers(self) -> Any:
        return self.tokenizer.subwords and self.tokenizer.subwords.layers

    def use_precision(self, precision: str) -> None:
        """Set the arithmetic of the pretrained layers, as in `Parser.load`."""
        if self.low_layers:
            self.low_layers.precision = precision

    def record(self) -> dict[str, Any]:
        """All that `restore` needs but the weights."""
        encoder = self.low_layers and self.low_layers.record
        return {"sizes": asdict(self.sizes), "encoder": encoder, **self.vocabulary}

    @classmethod
    def restore(cls, record: dict[str, Any], low_layers: Any = None) -> "Segmenter":
        vocabulary = {key: record[key] for key in record if key not in ("sizes", "encoder")}
        return cls(vocabulary, SegmenterSizes(**record["sizes"]), low_layers)

    def segments(
        self, pieces: Iterable[str], line_breaks: str = "space", offset: int = 0
    ) -> Iterator[Segment]:
        """`offset` is where the pieces start, if they are part of a longer text."""
        require_one_of("line_breaks", line_breaks, LINE_BREAKS)
        return self._segments(pieces, line_breaks, offset)

    def multiwords(self, sentences: Sequence[Sequence[Token]]) -> list[dict[int, list[str]]]:
        """For sentences that are already tokenized, the words of each multiword token by index."""
        owners = [(n, index) for n, each in enumerate(sentences) for index in range(len(each))]
        given = [
            token._replace(gap=Gap.BLANK_LINE) if index == len(sentence) else token
            for sentence in sentences
            for index, token in enumerate(sentence, 1)
        ]
        tokens: list[FoundToken] = []
        for (form, gap, *_), vector in zip(given, self.tokenizer.vectors_of(given), strict=True):
            role = Role.WHOLE if self.tokenizer.is_whole(form) else Role.WORD
            # A token's number among all stands in for its offset.
            tokens.append((form, "", len(tokens), gap, gap, role, vector))
        found: list[dict[int, list[str]]] = [{} for _ in sentences]
        for block in self.splitter.label(iter(tokens), only_at_breaks=True):
            for offset, words in block.multiwords.items():
                number, index = owners[offset]
                found[number][index] = words
        return found

    def _segments(self, pieces: Iterable[str], line_breaks: str, offset: int) -> Iterator[Segment]:
        by_lines = line_breaks != "space"
        tokens = chain.from_iterable(self.tokenizer.tokens(pieces, line_breaks, offset))
        _, spaces_before, *_ = next(tokens, ("", ""))
        starts_paragraph, notices = True, set[str]()
        for found, multiwords, was_cut in self._sentences(tokens, line_breaks == "only"):
            forms, spaces, starts, gaps, *_ = zip(*found, strict=True)
            if was_cut:
                _notice(notices, f"sentence end in {LONGEST_SENTENCE:,} tokens", starts[0])
            if max(map(len, forms)) >= LONGEST_TOKEN:
                _notice(notices, f"token end in {LONGEST_TOKEN:,} characters", starts[0])
            ends_line_only = by_lines and is_single_line_break(spaces[-1])
            paragraph = starts_paragraph, gaps[-1] == Gap.BLANK_LINE and not ends_line_only
            yield Segment(forms, spaces, starts, multiwords, spaces_before, *paragraph)
            spaces_before, starts_paragraph = "", paragraph[1]

    def _sentences(
        self, tokens: Iterator[FoundToken], only_at_breaks: bool
    ) -> Iterator[tuple[list[FoundToken], dict[int, list[str]], bool]]:
        """Each sentence's tokens, its multiword tokens by index, and whether it had to be cut."""
        waiting: list[FoundToken] = []
        multiwords: dict[int, list[str]] = {}
        stray_stops: set[int] = set()

        def taken(start: int, stop: int) -> tuple[list[FoundToken], dict[int, list[str]]]:
            found = waiting[start:stop]
            if stray_stops and min(stray_stops) <= found[-1][2]:
                found = _rejoined(found, stray_stops, multiwords)
            # Most sentences have none, and the first key is the earliest.
            if not multiwords or next(iter(multiwords)) > found[-1][2]:
                return found, {}
            return found, {
                n: multiwords.pop(t[2]) for n, t in enumerate(found) if t[2] in multiwords
            }

        for block in self.splitter.label(tokens, only_at_breaks):
            multiwords |= block.multiwords
            stray_stops |= block.stray_stops
            stops = [len(waiting) + end + 1 for end in block.ends]
            waiting += block.tokens
            start = 0
            for stop in [*stops, None]:
                while (stop or len(waiting)) - start > LONGEST_SENTENCE:
                    yield *taken(start, start + LONGEST_SENTENCE), True
                    start += LONGEST_SENTENCE
                if stop:
                    yield *taken(start, stop), False
                    start = stop
            del waiting[:start]


def _rejoined(
    tokens: list[FoundToken], stray_stops: set[int], multiwords: Collection[int]
) -> list[FoundToken]:
    """Give the abbreviations their full stops back, and take those out of `stray_stops`."""
    joined = tokens[:1]
    for token in tokens[1:]:
        stem, space, offset, _, _, role, _ = joined[-1]
        is_stray = token[2] in stray_stops and token[0] == "." and token is not tokens[-1]
        is_word = role == Role.WORD and offset not in multiwords
        if is_stray and is_word and PLAIN.plain(stem)[-1].isalpha() and not SPACES.search(space):
            joined[-1] = (stem + space + ".", token[1], offset, *token[3:])
        else:
            joined.append(token)
    stray_stops -= {token[2] for token in tokens}
    return joined


def _notice(given: set[str], missing: str, offset: int) -> None:
    if missing not in given:
        given.add(missing)
        log.warning(
            f"Found no {missing}, in the sentence at character {offset:,}: "
            "cutting at that length, here and from now on."
        )
