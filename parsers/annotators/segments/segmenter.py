"""Both stages together: from a text, in pieces of any size, to its sentences."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from torch import nn

from parsers.annotators.markup import Role
from parsers.annotators.segments.sentence_splitter import SentenceSplitter
from parsers.annotators.segments.tokenizer import LONGEST_TOKEN, FoundToken, Tokenizer
from parsers.runtime.options import require_one_of
from treebanks.formats.raw import LINE_BREAKS, Gap, Segment, Token, is_single_line_break

log = logging.getLogger(__name__)
LONGEST_SENTENCE = 1_000
"""In tokens."""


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
        # The parser's updates must pass it by. Its own training turns this on for a while.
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
        tokens, owners = [], []
        for number, sentence in enumerate(sentences):
            for index, token in enumerate(sentence):
                gap = Gap.BLANK_LINE if index == len(sentence) - 1 else token.gap
                role = Role.WHOLE if self.tokenizer.is_whole(token.form) else Role.WORD
                tokens.append((token.form, "", len(owners), gap, gap, role))
                owners.append((number, index))
        found: list[dict[int, list[str]]] = [{} for _ in sentences]
        for block, _, multiwords in self.splitter.label(iter(tokens), only_at_breaks=True):
            for place, words in multiwords.items():
                number, index = owners[block[place][2]]
                found[number][index] = words
        return found

    def _segments(self, pieces: Iterable[str], line_breaks: str) -> Iterator[Segment]:
        by_lines = line_breaks != "space"
        tokens = chain.from_iterable(self.tokenizer.tokens(pieces, by_lines))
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
        """The tokens of each, its multiwords by their places, and whether it had to be cut."""
        waiting: list[FoundToken] = []
        multiwords: dict[int, list[str]] = {}
        for block, ends, found in self.splitter.label(tokens, only_at_breaks):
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
    if not by_offset:
        return tokens, {}
    ours = {n: by_offset.pop(each[2]) for n, each in enumerate(tokens) if each[2] in by_offset}
    return tokens, ours


def _notice(given: set[str], missing: str, offset: int) -> None:
    if missing not in given:
        given.add(missing)
        log.warning(
            f"Found no {missing}, in the sentence at character {offset:,}: "
            "cutting at that length, here and from now on."
        )
