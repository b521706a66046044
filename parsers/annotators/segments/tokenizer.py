"""The segmenter's first stage: it decides whether a token ends after each character.

The network reads the text as a reader sees it: in plain spelling, and without invisible characters
or markup. Rules then overrule it, and no token ends inside a grapheme cluster.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from parsers.annotators.lexicon import Lexicon
from parsers.annotators.markup import Role
from parsers.annotators.segments.characters import (
    LONGEST_NGRAM,
    Block,
    Characters,
    blocks,
    character_features,
    inside_words,
    last_characters,
    paragraph_blocks,
    typography_of,
)
from parsers.annotators.segments.graphemes import token_stops
from parsers.annotators.segments.rules import LearntAbbreviations, Rules
from parsers.annotators.segments.sequence_labeller import Numbers, SequenceLabeller, with_neighbours
from parsers.annotators.segments.subword_input import SubwordInput
from parsers.annotators.segments.tokens import Tokens
from parsers.annotators.typography import USUAL_WIDTHS
from parsers.runtime.torch_defaults import usual_torch_defaults
from treebanks.formats.raw import Gap, Token

LONGEST_TOKEN = 500
"""In characters. With no limit, a file with no spaces would have to be held whole."""
_FIRST_WIDTH_FORM = ord(min(USUAL_WIDTHS))
_CONTEXT = 100
"""How many characters of the neighbouring blocks a pretrained encoder reads."""


class _Labels(NamedTuple):
    """[characters] each. The last five hold for a token that ends with the character."""

    ends: Numbers
    may_end: Numbers
    stops: Numbers
    gaps: Numbers
    seen_gaps: Numbers
    roles: Numbers
    vectors: Numbers | None


class Tokenizer(nn.Module):
    def __init__(
        self, vocabulary: dict[str, Any], width: int, layers: int, subwords: SubwordInput | None
    ) -> None:
        super().__init__()
        self.subwords = subwords
        self.block = 8_192 if subwords else 32_768
        """How many characters are labelled at once. An encoder needs far more memory for each."""
        self.spaced_words = vocabulary["spaced_words"]
        self.cuts_words = vocabulary.get("cuts_words", True)
        """Whether a token may end between two letters with case."""
        dilations = [2 ** (layer % 3) for layer in range(layers)]
        self.labeller = SequenceLabeller(vocabulary["characters"], width, dilations, labels=1)
        self.typography = typography_of(vocabulary["characters"])
        self._abbreviations = LearntAbbreviations(**vocabulary["abbreviations"])
        self.use_lexicon(Lexicon())

    def use_lexicon(self, lexicon: Lexicon) -> None:
        self._rules = Rules(self.typography, self._abbreviations, lexicon)

    def is_whole(self, token: str) -> bool:
        """Whether the token is one word by a rule, so that it cannot be a multiword token."""
        return self._rules.is_whole(self.typography.plain(token))

    def blocks(self, pieces: Iterable[str], line_breaks: str) -> Iterator[Block]:
        if self.subwords:  # An encoder sees much further than a block's margins.
            return paragraph_blocks(pieces, self.block, line_breaks)
        return blocks(pieces, self.block)

    def tokens(self, blocks: Iterable[Block], line_breaks: str, offset: int) -> Iterator[Tokens]:
        """The tokens that end in each block."""
        unfinished, length = "", 0
        for previous, block, following in with_neighbours(blocks):
            labels = self._label(previous, block, following, line_breaks)
            last = np.flatnonzero(_with_cuts(labels.ends, labels.may_end, length))
            text = unfinished + block.text
            places = np.append(block.places, len(block.text)) + len(unfinished)
            starts = np.append(0 if unfinished else places[0], places[last + 1])
            stops = np.minimum(labels.stops[last] + len(unfinished), starts[1:]).tolist()
            first = starts.tolist()
            yield Tokens(
                [text[start:stop] for start, stop in zip(first, stops, strict=False)],
                [text[stop:after] for stop, after in zip(stops, first[1:], strict=True)],
                (starts[:-1] + offset).tolist(),
                labels.gaps[last],
                labels.seen_gaps[last],
                labels.roles[last],
                None if labels.vectors is None else labels.vectors[last],
            )
            offset, unfinished = offset + first[-1], text[first[-1] :]
            length = len(block.places) - 1 - last[-1] if len(last) else length + len(block.places)

    def _label(
        self, previous: Block | None, block: Block, following: Block | None, line_breaks: str
    ) -> _Labels:
        """A margin of the neighbours lets the rules see a token that starts or ends there."""
        margin = min(LONGEST_TOKEN, self.block - 1)
        first = min(margin, len(previous.places)) if previous else 0
        before = previous.text[previous.places[-first] :] if previous else ""
        after = "\n\n" if following is None else _start_of(following, margin)
        text = before + block.text + after
        characters = Characters.of(text, line_breaks)
        ours = slice(first, first + len(block.places))
        may_end, stops = token_stops(text, characters)
        codes, gaps, last = characters.respelled(self.typography)
        may_end[:-1] &= last[:-1] < last[1:]
        wide = np.flatnonzero((characters.codes >= _FIRST_WIDTH_FORM) & (codes[last] < 128))
        as_typed = codes.copy() if len(wide) else None
        if as_typed is not None:
            as_typed[last[wide]] = characters.codes[wide]
        ends, seen_gaps, roles, vectors = self._decide(codes, gaps, as_typed, last[ours])
        may_end, gaps = may_end[ours], characters.gaps[ours]
        stops = stops[ours] - len(before)
        return _Labels(ends & may_end, may_end, stops, gaps, seen_gaps, roles, vectors)

    def _decide(
        self, codes: Numbers, gaps: Numbers, as_typed: Numbers | None, wanted: Numbers
    ) -> tuple[Numbers, Numbers, Numbers, Numbers | None]:
        """At the `wanted` indices: token ends, the gaps that a reader sees, roles and vectors."""
        forced, roles, added_gaps = self._rules.apply(codes, gaps, as_typed).arrays()
        ends = gaps >= (Gap.BLANK_LINE if self.spaced_words else Gap.SPACE)
        seen_gaps = np.maximum(gaps, added_gaps)
        shown = np.flatnonzero(roles < Role.OPENING)
        if 0 < len(shown) < len(codes):
            seen_gaps[shown] = np.maximum.reduceat(seen_gaps, shown)
        start, stop = np.searchsorted(shown, wanted[[0, -1]])
        reach = self.labeller.reach + LONGEST_NGRAM + _CONTEXT * bool(self.subwords)
        shown = shown[max(start - reach, 0) : stop + 1 + reach]
        vectors = None
        if len(shown):
            predicted, vectors = self._predict(codes[shown], seen_gaps[shown], forced[shown] == 0)
            ends[shown] |= predicted
        if vectors is not None:
            vectors = vectors.take(np.searchsorted(shown, wanted), 0, mode="clip")
        return np.where(forced, forced > 0, ends)[wanted], seen_gaps[wanted], roles[wanted], vectors

    @torch.inference_mode()
    @usual_torch_defaults()
    def _predict(
        self, codes: Numbers, gaps: Numbers, undecided: Numbers | bool = True
    ) -> tuple[Numbers, Numbers | None]:
        """Whether a token ends at each character that the rules have left `undecided`."""
        added = vectors = None
        needed: slice | Numbers = slice(None)
        ends = np.ones(len(codes), bool) if self.cuts_words else ~inside_words(codes, gaps)
        ends &= undecided
        if self.subwords:
            added, of_tokens = self.subwords(self.subwords.read(codes, gaps))
            vectors = of_tokens.cpu().numpy()
        elif not (self.cuts_words or self.spaced_words):
            # The network reads only what it can see from a place that is in doubt.
            ends &= gaps == Gap.NONE
            needed = _near(np.flatnonzero(ends), self.labeller.reach, len(codes))
        if ends.any():
            features = character_features(codes, gaps, needed)
            _, logits = self.labeller(features, gaps[needed], added, ends[needed])
            ends[ends.nonzero()] = (logits[:, 0] > 0).cpu().numpy()
        return ends, vectors

    def vectors_of(self, tokens: Sequence[Token]) -> Numbers | None:
        """What `tokens` would give the sentence splitter, for a text that is already tokenized."""
        characters, last = last_characters(tokens)
        if not (self.subwords and len(characters.places)):
            return None
        codes, gaps, plain_last = characters.respelled(self.typography)
        _, vectors = self._predict(codes, gaps)
        assert vectors is not None
        return vectors[plain_last[last]]


def _near(places: Numbers, reach: int, length: int) -> Numbers:
    """The indices below `length` that are at most `reach` from one of the places."""
    is_near = np.zeros(length, bool)
    np.put(is_near, places[:, None] + np.arange(-reach, reach + 1), True, mode="clip")
    return np.flatnonzero(is_near)


def _start_of(block: Block, characters: int) -> str:
    """A block with no more than these ends a paragraph, or the whole text."""
    if len(block.places) > characters:
        return block.text[: block.places[characters]]
    return block.text + "\n\n"


def _with_cuts(ends: Numbers, may_end: Numbers, length: int) -> Numbers:
    """Cut the tokens that are too long. The first has `length` characters in earlier blocks."""
    lengths = np.diff(np.flatnonzero(ends), prepend=-1 - length, append=len(ends))
    if lengths.max() <= LONGEST_TOKEN:
        return ends
    cut = ends.tolist()
    for index, is_allowed in enumerate(may_end.tolist()):
        length += 1
        # Even a grapheme cluster has no limit to its length.
        if cut[index] or length >= (LONGEST_TOKEN if is_allowed else 2 * LONGEST_TOKEN):
            cut[index], length = True, 0
    return np.array(cut)
