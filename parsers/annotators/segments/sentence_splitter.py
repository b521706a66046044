"""The segmenter's second stage: it finds the sentence ends and the multiword tokens.

The network sees no markup. A sentence end that it finds moves past the marks that close there.
"""

import unicodedata
import zlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress, groupby, islice
from typing import Any

import numpy as np
import torch
from torch import nn

from parsers.annotators.markup import Role
from parsers.annotators.segments.mwt_expander import MWTExpander, as_written, plain
from parsers.annotators.segments.sequence_labeller import (
    HASH_BITS,
    Numbers,
    SequenceLabeller,
    gaps_before,
    with_neighbours,
)
from parsers.annotators.segments.tokenizer import FoundToken
from parsers.annotators.typography import Typography
from treebanks.formats.raw import SPACES, Gap

ENDS_SENTENCE, IS_MULTIWORD = range(2)
_MOST_MARKS = 50
"""The most tokens of markup that a sentence end moves past."""


@lru_cache(maxsize=100_000)
def _form_features(form: str) -> bytes:
    form = SPACES.sub(" ", form)
    word = plain(form)
    ends = form if len(form) < 5 else form[:2] + form[-2:]
    shape = "".join(kind for kind, _ in groupby(map(unicodedata.category, ends)))
    values = word, shape, word[:3], word[-1:], word[-2:], word[-3:], word[-5:]
    # Each template starts its checksum from another value, so that equal strings differ.
    return array("q", map(zlib.crc32, map(str.encode, values), range(len(values)))).tobytes()


def token_features(forms: Sequence[str], gaps: Numbers) -> Numbers:
    """[tokens, templates] hashes: the gaps on both sides, and the form, shape and affixes."""
    table = np.frombuffer(b"".join(map(_form_features, forms)), np.int64).reshape(len(forms), -1)
    return np.column_stack([3 * gaps_before(gaps) + gaps, table % (1 << HASH_BITS)])


class SentenceSplitter(nn.Module):
    block = 2_048

    def __init__(
        self, vocabulary: dict[str, Any], width: int, layers: int, typography: Typography
    ) -> None:
        super().__init__()
        self._typography = typography
        dilations = [2 ** max(layer - 1, 0) for layer in range(layers)]
        self.labeller = SequenceLabeller(vocabulary["tokens"], width, dilations, labels=2)
        self.expander = MWTExpander(vocabulary["multiwords"], width)

    def label(
        self, tokens: Iterator[FoundToken], only_at_breaks: bool = False
    ) -> Iterable[tuple[list[FoundToken], list[int], dict[int, list[str]]]]:
        """Blocks of tokens, with the places that end a sentence and the words of multiwords.

        With `only_at_breaks`, a sentence ends only where a token's gap is a blank line.
        """
        margin = self.labeller.reach + 1 + 2 * _MOST_MARKS
        blocks = iter(lambda: list(islice(tokens, self.block)), [])
        for previous, block, following in with_neighbours(blocks):
            before, after = (previous or [])[-margin:], (following or [])[:margin]
            ends, words = self._label(before + block + after, only_at_breaks)
            ours = range(len(before), len(before) + len(block))
            yield (
                block,
                np.flatnonzero(ends[ours.start : ours.stop]).tolist(),
                {place - ours.start: each for place, each in words.items() if place in ours},
            )

    @torch.inference_mode()
    def _label(
        self, tokens: list[FoundToken], only_at_breaks: bool
    ) -> tuple[Numbers, dict[int, list[str]]]:
        """Whether each token ends a sentence, and the words of the multiword tokens by index."""
        written, _, _, *numbers = zip(*tokens, strict=True)
        gaps, seen_gaps, roles = (np.frombuffer(bytes(each), np.uint8) for each in numbers)
        breaks, shown = gaps == Gap.BLANK_LINE, np.flatnonzero(roles < Role.OPENING)
        if not len(shown):
            return breaks, {}
        if len(shown) < len(tokens):
            written = tuple(compress(written, (roles < Role.OPENING).tolist()))
        forms, seen_gaps = self._typography.plain_words(written), seen_gaps[shown].astype(np.int64)
        vectors, logits = self.labeller(token_features(forms, seen_gaps), seen_gaps)
        labels = (logits > 0).cpu().numpy()
        expanded = self.expander.expand(vectors, forms, labels[:, IS_MULTIWORD])
        words = {
            int(shown[place]): as_written(written[place], each)
            for place, each in expanded.items()
            if roles[shown[place]] == Role.WORD
        }
        if only_at_breaks:
            return breaks, words
        ends = breaks.copy()
        predicted = labels[:, ENDS_SENTENCE] & (roles[shown] != Role.CONTINUING)
        ends[shown] |= predicted | (seen_gaps == Gap.BLANK_LINE)
        if len(shown) < len(tokens):
            _move_past_marks(ends, breaks, roles)
        return ends, words


def _move_past_marks(ends: Numbers, breaks: Numbers, roles: Numbers) -> None:
    """Move each sentence end to the paragraph break or the last closing mark that follows it."""
    is_mark = roles >= Role.OPENING
    for end in np.flatnonzero((ends & ~breaks)[:-1] & is_mark[1:]).tolist():
        new_end = end
        for place in range(end + 1, min(end + 1 + _MOST_MARKS, len(roles))):
            if not is_mark[place] or breaks[place - 1]:
                break
            if breaks[place] or roles[place] == Role.CLOSING:
                new_end = place
        ends[end], ends[new_end] = False, True
