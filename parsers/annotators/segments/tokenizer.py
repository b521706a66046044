"""The segmenter's first stage: it decides whether a token ends after each character.

The network reads the text as a reader sees it: in plain spelling, and without invisible characters
or markup. Rules then overrule it, and no token ends inside a grapheme cluster.
"""

from collections.abc import Iterable, Iterator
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
    typography_of,
)
from parsers.annotators.segments.graphemes import token_stops
from parsers.annotators.segments.rules import LearntAbbreviations, Rules
from parsers.annotators.segments.sequence_labeller import Numbers, SequenceLabeller, with_neighbours
from parsers.annotators.typography import USUAL_WIDTHS
from parsers.runtime.torch_defaults import usual_torch_defaults
from treebanks.formats.raw import Gap

LONGEST_TOKEN = 500
"""In characters. With no limit, a file with no spaces would have to be held whole."""
_FIRST_WIDTH_FORM = ord(min(USUAL_WIDTHS))
FoundToken = tuple[str, str, int, int, int, int]
"""A token, the white space after it, its offset, the `Gap` that the white space is, the `Gap` that
a reader sees once markup is gone, and its `Role`. A named tuple would be slower to make."""


class _Labels(NamedTuple):
    """[characters] each. The last four hold for a token that ends with the character."""

    ends: Numbers
    may_end: Numbers
    stops: Numbers
    gaps: Numbers
    seen_gaps: Numbers
    roles: Numbers


class Tokenizer(nn.Module):
    block = 8_192

    def __init__(self, vocabulary: dict[str, Any], width: int, layers: int) -> None:
        super().__init__()
        self.spaced_words = vocabulary["spaced_words"]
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

    def tokens(self, pieces: Iterable[str], line_breaks: str) -> Iterator[Iterable[FoundToken]]:
        """The tokens of each block. The very first is empty, and has the text's first spaces."""
        offset, unfinished, length = 0, "", 0
        for previous, block, following in with_neighbours(blocks(pieces, self.block)):
            if previous is None:
                yield [("", block.text[: block.places[0]], 0, Gap.NONE, Gap.NONE, Role.WORD)]
            labels = self._label(previous, block, following, line_breaks)
            last = np.flatnonzero(_with_cuts(labels.ends, labels.may_end, length))
            text = unfinished + block.text
            places = np.append(block.places, len(block.text)) + len(unfinished)
            starts = np.append(0 if unfinished else places[0], places[last + 1])
            stops = np.minimum(labels.stops[last] + len(unfinished), starts[1:]).tolist()
            first = starts.tolist()
            yield zip(
                [text[start:stop] for start, stop in zip(first, stops, strict=False)],
                [text[stop:after] for stop, after in zip(stops, first[1:], strict=True)],
                (starts[:-1] + offset).tolist(),
                labels.gaps[last].tolist(),
                labels.seen_gaps[last].tolist(),
                labels.roles[last].tolist(),
                strict=True,
            )
            offset, unfinished = offset + first[-1], text[first[-1] :]
            length = len(block.places) - 1 - last[-1] if len(last) else length + len(block.places)

    def _label(
        self, previous: Block | None, block: Block, following: Block | None, line_breaks: str
    ) -> _Labels:
        """A margin of the neighbours lets the rules see a token that starts or ends there."""
        margin = min(LONGEST_TOKEN, self.block - 1)
        before = previous.text[previous.places[-margin] :] if previous else ""
        after = "\n\n" if following is None else _start_of(following, margin)
        text = before + block.text + after
        characters = Characters.of(text, line_breaks)
        first = margin if previous else 0
        ours = slice(first, first + len(block.places))
        may_end, stops = token_stops(text, characters)
        codes, gaps, last = characters.respelled(self.typography)
        may_end[:-1] &= last[:-1] < last[1:]
        wide = np.flatnonzero((characters.codes >= _FIRST_WIDTH_FORM) & (codes[last] < 128))
        as_typed = codes.copy() if len(wide) else None
        if as_typed is not None:
            as_typed[last[wide]] = characters.codes[wide]
        decided = self._decide(codes, gaps, as_typed, last[ours])
        ends, seen_gaps, roles = (each[last[ours]] for each in decided)
        may_end, gaps = may_end[ours], characters.gaps[ours]
        return _Labels(ends & may_end, may_end, stops[ours] - len(before), gaps, seen_gaps, roles)

    def _decide(
        self, codes: Numbers, gaps: Numbers, as_typed: Numbers | None, wanted: Numbers
    ) -> tuple[Numbers, Numbers, Numbers]:
        """Token ends, the gaps that a reader sees, and roles. They hold at the `wanted` indices."""
        forced, roles, added_gaps = self._rules.apply(codes, gaps, as_typed).arrays()
        ends = gaps >= (Gap.BLANK_LINE if self.spaced_words else Gap.SPACE)
        seen_gaps = np.maximum(gaps, added_gaps)
        shown = np.flatnonzero(roles < Role.OPENING)
        if 0 < len(shown) < len(codes):
            seen_gaps[shown] = np.maximum.reduceat(seen_gaps, shown)
        start, stop = np.searchsorted(shown, wanted[[0, -1]])
        reach = self.labeller.reach + LONGEST_NGRAM
        shown = shown[max(start - reach, 0) : stop + 1 + reach]
        if len(shown):
            ends[shown] |= self._predict(codes[shown], seen_gaps[shown])
        return np.where(forced, forced > 0, ends), seen_gaps, roles

    @torch.inference_mode()
    @usual_torch_defaults()
    def _predict(self, codes: Numbers, gaps: Numbers) -> Numbers:
        _, logits = self.labeller(character_features(codes, gaps), gaps)
        return (logits[:, 0] > 0).cpu().numpy()


def _start_of(block: Block, characters: int) -> str:
    """A block with no more than these is the last of its text, which ends like a paragraph."""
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
