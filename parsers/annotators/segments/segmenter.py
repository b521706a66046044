"""Both stages together: from a text, in pieces of any size, to its sentences."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

import numpy as np
from torch import nn

from parsers.annotators.markup import Role
from parsers.annotators.segments.sentence_splitter import Labelled, SentenceSplitter
from parsers.annotators.segments.subword_input import SubwordInput
from parsers.annotators.segments.tokenizer import LONGEST_TOKEN, Tokenizer
from parsers.annotators.segments.tokens import Tokens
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
        forms, gaps = [each.form for each in given], np.array([each.gap for each in given])
        roles = np.where(list(map(self.tokenizer.is_whole, forms)), Role.WHOLE, Role.WORD)
        # A token's number among all stands in for its offset.
        numbers, vectors = list(range(len(given))), self.tokenizer.vectors_of(given)
        tokens = Tokens(forms, [""] * len(given), numbers, gaps, gaps, roles, vectors)
        found: list[dict[int, list[str]]] = [{} for _ in sentences]
        for block in self.splitter.label([tokens], only_at_breaks=True):
            for offset, words in block.multiwords.items():
                number, index = owners[offset]
                found[number][index] = words
        return found

    def _segments(self, pieces: Iterable[str], line_breaks: str, offset: int) -> Iterator[Segment]:
        blocks = self.tokenizer.blocks(pieces, line_breaks)
        if not (first := next(blocks, None)):
            return
        parts = self.tokenizer.tokens(chain([first], blocks), line_breaks, offset)
        spaces_before, starts_paragraph, notices = first.text[: first.places[0]], True, set[str]()
        for found, span, was_cut in _sentences(self.splitter.label(parts, line_breaks == "only")):
            tokens, _, pending, stray_stops = found
            if stray_stops and min(stray_stops) <= tokens.starts[span.stop - 1]:
                forms, spaces, starts = _rejoined(tokens[span], stray_stops, pending)
            else:
                forms, spaces, starts = tokens.forms[span], tokens.spaces[span], tokens.starts[span]
            multiwords = {}
            # Most sentences have none, and the first key is the earliest.
            if pending and next(iter(pending)) <= starts[-1]:
                multiwords = {n: pending.pop(at) for n, at in enumerate(starts) if at in pending}
            if was_cut:
                _notice(notices, f"sentence end in {LONGEST_SENTENCE:,} tokens", starts[0])
            is_long = starts[-1] + len(forms[-1]) - starts[0] >= LONGEST_TOKEN
            if is_long and max(map(len, forms)) >= LONGEST_TOKEN:
                _notice(notices, f"token end in {LONGEST_TOKEN:,} characters", starts[0])
            ends_line_only = line_breaks != "space" and is_single_line_break(spaces[-1])
            ends = tokens.gaps.item(span.stop - 1) == Gap.BLANK_LINE and not ends_line_only
            yield Segment(forms, spaces, starts, multiwords, spaces_before, starts_paragraph, ends)
            spaces_before, starts_paragraph = "", ends


def _sentences(blocks: Iterable[Labelled]) -> Iterator[tuple[Labelled, slice, bool]]:
    """For each sentence, a block that has all of it, its span there, and whether it had to be cut.

    A block takes over the unfinished sentence of the one before it, and whichever multiword tokens
    and stray stops the caller has not removed from that one.
    """
    before, start = None, 0
    for block in blocks:
        if before:
            rest = before.tokens[start:]
            block = Labelled(
                rest + block.tokens,
                [len(rest) + end for end in block.ends],
                before.multiwords | block.multiwords,
                before.stray_stops | block.stray_stops,
            )
        before, start = block, 0
        for end in [*block.ends, None]:
            stop = len(block.tokens) if end is None else end + 1
            while stop - start > LONGEST_SENTENCE:
                yield block, slice(start, start := start + LONGEST_SENTENCE), True
            if end is not None:
                yield block, slice(start, start := stop), False


def _rejoined(
    tokens: Tokens, stray_stops: set[int], multiwords: Collection[int]
) -> tuple[list[str], list[str], list[int]]:
    """The forms, spaces and starts, once the abbreviations have got their full stops back.

    Those are taken out of `stray_stops`.
    """
    forms, spaces, starts = tokens.forms[:1], tokens.spaces[:1], tokens.starts[:1]
    for place in range(1, len(tokens)):
        form, space, start = tokens.forms[place], tokens.spaces[place], tokens.starts[place]
        is_stray = start in stray_stops and form == "." and place + 1 < len(tokens)
        is_word = tokens.roles[place - 1] == Role.WORD and starts[-1] not in multiwords
        touches = not SPACES.search(spaces[-1])
        if is_stray and is_word and touches and PLAIN.plain(forms[-1])[-1].isalpha():
            forms[-1], spaces[-1] = forms[-1] + spaces[-1] + ".", space
        else:
            forms.append(form)
            spaces.append(space)
            starts.append(start)
    stray_stops -= set(tokens.starts)
    return forms, spaces, starts


def _notice(given: set[str], missing: str, offset: int) -> None:
    if missing not in given:
        given.add(missing)
        log.warning(
            f"Found no {missing}, in the sentence at character {offset:,}: "
            "cutting at that length, here and from now on."
        )
