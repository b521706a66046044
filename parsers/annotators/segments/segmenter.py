"""Both stages together: from a text, in pieces of any size, to its sentences."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from torch import nn

from parsers.annotators.markup import Role
from parsers.annotators.segments.sentence_splitter import SentenceSplitter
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


class Segmenter(nn.Module):
    def __init__(self, vocabulary: dict[str, Any], sizes: SegmenterSizes) -> None:
        super().__init__()
        self.vocabulary, self.sizes = vocabulary, sizes
        self.tokenizer = Tokenizer(vocabulary, sizes.character_width, sizes.character_layers)
        self.splitter = SentenceSplitter(
            vocabulary, sizes.token_width, sizes.token_layers, self.tokenizer.typography
        )
        # The parser's optimizer must leave it alone. It is unfrozen only for its own training.
        self.requires_grad_(False)

    def record(self) -> dict[str, Any]:
        """All that `restore` needs but the weights."""
        return {"sizes": asdict(self.sizes), **self.vocabulary}

    @classmethod
    def restore(cls, record: dict[str, Any]) -> "Segmenter":
        vocabulary = record.copy()
        return cls(vocabulary, SegmenterSizes(**vocabulary.pop("sizes")))

    def segments(self, pieces: Iterable[str], line_breaks: str = "space") -> Iterator[Segment]:
        require_one_of("line_breaks", line_breaks, LINE_BREAKS)
        return self._segments(pieces, line_breaks)

    def multiwords(self, sentences: Sequence[Sequence[Token]]) -> list[dict[int, list[str]]]:
        """For sentences that are already tokenized, the words of each multiword token by index."""
        tokens: list[FoundToken] = []
        owners: list[tuple[int, int]] = []
        # A token's number among all stands in for its offset.
        for number, sentence in enumerate(sentences):
            for index, token in enumerate(sentence):
                gap = Gap.BLANK_LINE if index == len(sentence) - 1 else token.gap
                role = Role.WHOLE if self.tokenizer.is_whole(token.form) else Role.WORD
                tokens.append((token.form, "", len(owners), gap, gap, role))
                owners.append((number, index))
        found: list[dict[int, list[str]]] = [{} for _ in sentences]
        for block in self.splitter.label(iter(tokens), only_at_breaks=True):
            for offset, words in block.multiwords.items():
                number, index = owners[offset]
                found[number][index] = words
        return found

    def _segments(self, pieces: Iterable[str], line_breaks: str) -> Iterator[Segment]:
        by_lines = line_breaks != "space"
        tokens = chain.from_iterable(self.tokenizer.tokens(pieces, line_breaks))
        _, spaces_before, *_ = next(tokens, ("", ""))
        starts_paragraph, notices = True, set[str]()
        for found, multiwords, was_cut in self._sentences(tokens, line_breaks == "only"):
            forms, spaces, starts, gaps, _, _ = zip(*found, strict=True)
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
        stem, space, offset, _, _, role = joined[-1]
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
