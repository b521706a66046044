"""Both stages together: from a text, in pieces of any size, to its sentences."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from torch import nn

from parsers.annotators.segments.sentence_splitter import SentenceSplitter
from parsers.annotators.segments.tokenizer import LONGEST_TOKEN, FoundToken, Tokenizer
from treebanks.formats.raw import Gap, Segment

log = logging.getLogger(__name__)
LONGEST_SENTENCE = 1_000
"""In tokens."""


@dataclass
class SegmenterSizes:
    character_width: int = 32
    character_layers: int = 3
    token_width: int = 48
    token_layers: int = 4


class Segmenter(nn.Module):
    def __init__(self, vocabulary: dict[str, Any], sizes: SegmenterSizes) -> None:
        super().__init__()
        self.vocabulary, self.sizes = vocabulary, sizes
        self.tokenizer = Tokenizer(vocabulary, sizes.character_width, sizes.character_layers)
        self.splitter = SentenceSplitter(vocabulary, sizes.token_width, sizes.token_layers)
        # The parser's updates must pass it by. Its own training turns this on for a while.
        self.requires_grad_(False)

    def record(self) -> dict[str, Any]:
        """All that `restore` needs but the weights."""
        return {"sizes": asdict(self.sizes), **self.vocabulary}

    @classmethod
    def restore(cls, record: dict[str, Any]) -> "Segmenter":
        vocabulary = record.copy()
        return cls(vocabulary, SegmenterSizes(**vocabulary.pop("sizes")))

    def segments(self, pieces: Iterable[str]) -> Iterator[Segment]:
        tokens = chain.from_iterable(self.tokenizer.tokens(pieces))
        _, spaces_before, _, _ = next(tokens, ("", "", 0, 0))
        starts_paragraph, notices = True, set[str]()
        for found, multiwords, was_cut in self._sentences(tokens):
            forms, spaces, starts, gaps = zip(*found, strict=True)
            if was_cut:
                _notice(notices, f"sentence end in {LONGEST_SENTENCE:,} tokens", starts[0])
            if max(map(len, forms)) >= LONGEST_TOKEN:
                _notice(notices, f"token end in {LONGEST_TOKEN:,} characters", starts[0])
            paragraph = starts_paragraph, gaps[-1] == Gap.BLANK_LINE
            yield Segment(forms, spaces, starts, multiwords, spaces_before, *paragraph)
            spaces_before, starts_paragraph = "", paragraph[1]

    def _sentences(
        self, tokens: Iterator[FoundToken]
    ) -> Iterator[tuple[list[FoundToken], dict[int, list[str]], bool]]:
        """The tokens of each, its multiwords by their places, and whether it had to be cut."""
        waiting: list[FoundToken] = []
        multiwords: dict[int, list[str]] = {}
        for block, ends, found in self.splitter.label(tokens):
            multiwords |= {block[place][2]: words for place, words in found.items()}
            stops = [len(waiting) + end + 1 for end in ends]
            waiting += block
            start = 0
            for stop in [*stops, None]:
                while (stop or len(waiting)) - start > LONGEST_SENTENCE:
                    yield *_taken(waiting[start : start + LONGEST_SENTENCE], multiwords), True
                    start += LONGEST_SENTENCE
                if stop:
                    yield *_taken(waiting[start:stop], multiwords), False
                    start = stop
            del waiting[:start]


def _taken(
    tokens: list[FoundToken], by_offset: dict[int, list[str]]
) -> tuple[list[FoundToken], dict[int, list[str]]]:
    """Move the tokens' multiwords out of those that are waiting."""
    ours = {n: by_offset.pop(each[2]) for n, each in enumerate(tokens) if each[2] in by_offset}
    return tokens, ours


def _notice(given: set[str], missing: str, offset: int) -> None:
    if missing not in given:
        given.add(missing)
        log.warning(
            f"Found no {missing}, in the sentence at character {offset:,}: "
            "cutting at that length, here and from now on."
        )
