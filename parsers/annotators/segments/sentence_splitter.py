"""The segmenter's second stage: it finds the sentence ends and the multiword tokens.

The network sees no markup. A sentence end that it finds moves past the marks that close there.
"""

import unicodedata
import zlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, count, groupby, islice, repeat
from operator import not_
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from parsers.annotators.markup import Role
from parsers.annotators.segments.enclosures import enclosures
from parsers.annotators.segments.mwt_expander import MWTExpander, as_written, plain
from parsers.annotators.segments.rules import LearntAbbreviations
from parsers.annotators.segments.sequence_labeller import (
    HASH_BITS,
    Numbers,
    SequenceLabeller,
    gaps_before,
    with_neighbours,
)
from parsers.annotators.segments.tokenizer import FoundToken
from parsers.annotators.typography import Typography
from parsers.runtime.torch_defaults import usual_torch_defaults
from treebanks.formats.raw import SPACES, Gap

ENDS_SENTENCE, IS_MULTIWORD, IS_STRAY_STOP = LABELS = range(3)
"""A stray stop is a full stop that the tokenizer should not have cut off its abbreviation."""
_LONGEST_LENGTH = 8
_CACHED_FORMS = 100_000
_MOST_MARKS = 50
"""The most tokens of markup that a sentence end moves past."""


class TokenFeatures:
    """Hashes of a token's gaps, form, shape, affixes and length, and of its being a common word.

    The last template says whether a quotation or a bracket is open after it.
    """

    def __init__(self, common_words: Iterable[str]) -> None:
        self._common_words = set(common_words)
        self._cache: dict[str, bytes] = {}

    def __call__(
        self, forms: Sequence[str], gaps: Numbers, enclosed: Numbers | None = None
    ) -> Numbers:
        """[tokens, templates]. Give their `enclosures` if the text began before these tokens."""
        enclosed = enclosures(forms, gaps) if enclosed is None else enclosed
        rows = list(map(self._cache.get, forms, repeat(b"")))
        for index in list(compress(count(), map(not_, rows))):
            rows[index] = self._cache.get(forms[index]) or self._of_form(forms[index])
        table = np.frombuffer(b"".join(rows), np.int64).reshape(len(forms), -1)
        spacing, is_open = 3 * gaps_before(gaps) + gaps, (enclosed > 0) @ [1, 2]
        was_open = np.append(0, is_open[:-1]) * (gaps_before(gaps) != Gap.BLANK_LINE)
        return np.column_stack([spacing, table % (1 << HASH_BITS), 9 + 4 * was_open + is_open])

    def _of_form(self, token: str) -> bytes:
        form = token if token.isalpha() else SPACES.sub(" ", token)
        word = plain(form)
        ends = form if len(form) < 5 else form[:2] + form[-2:]
        shape = "".join(kind for kind, _ in groupby(map(unicodedata.category, ends)))
        is_common = word.removesuffix(".") in self._common_words
        kind = f"{shape} {is_common} {min(len(word), _LONGEST_LENGTH)}"
        values = word, shape, word[:3], word[-1:], word[-2:], word[-3:], word[-5:], kind
        if len(self._cache) >= _CACHED_FORMS:
            self._cache.clear()
        # Each template starts its checksum from another value, so that equal strings differ.
        hashes = map(zlib.crc32, map(str.encode, values), range(len(values)))
        packed = self._cache[token] = array("q", hashes).tobytes()
        return packed


class Labelled(NamedTuple):
    tokens: list[FoundToken]
    ends: list[int]
    """The indices of the tokens that end a sentence."""
    multiwords: dict[int, list[str]]
    """The words of each multiword token, by its offset."""
    stray_stops: set[int]
    """The offsets of the full stops that belong to the abbreviation before them."""


class SentenceSplitter(nn.Module):
    block = 2_048

    def __init__(
        self, vocabulary: dict[str, Any], width: int, layers: int, typography: Typography
    ) -> None:
        super().__init__()
        self._typography = typography
        self.features = TokenFeatures(
            LearntAbbreviations(**vocabulary["abbreviations"]).common_words
        )
        dilations = [2 ** max(layer - 1, 0) for layer in range(layers)]
        self.labeller = SequenceLabeller(vocabulary["tokens"], width, dilations, len(LABELS))
        self.expander = MWTExpander(vocabulary["multiwords"], width)

    def label(
        self, tokens: Iterator[FoundToken], only_at_breaks: bool = False
    ) -> Iterator[Labelled]:
        """Label the tokens in blocks. With `only_at_breaks`, only a blank line ends a sentence."""
        reach = self.labeller.reach + 2
        blocks = iter(lambda: list(islice(tokens, self.block)), [])
        enclosed = np.zeros((0, 2), np.int64)
        for previous, block, following in with_neighbours(blocks):
            before, after = previous or [], following or []
            has_marks = any(token[5] >= Role.OPENING for token in before[-reach:] + after[:reach])
            margin = reach + 2 * _MOST_MARKS * has_marks
            before, after = before[-margin:], after[:margin]
            ours = range(len(before), len(before) + len(block))
            ends, words, strays, enclosed = self._label(
                before + block + after, ours, enclosed, only_at_breaks
            )
            yield Labelled(
                block,
                np.flatnonzero(ends[ours.start : ours.stop]).tolist(),
                {block[p - ours.start][2]: each for p, each in words.items() if p in ours},
                {block[p - ours.start][2] for p in strays if p in ours},
            )

    @torch.inference_mode()
    @usual_torch_defaults()
    def _label(
        self, tokens: list[FoundToken], ours: range, enclosed: Numbers, only_at_breaks: bool
    ) -> tuple[Numbers, dict[int, list[str]], list[int], Numbers]:
        """Whether each token ends a sentence, and by index the multiwords and the stray stops.

        `enclosed` says what is open up to the start of `ours`. It is returned up to their end.
        """
        written, _, _, *numbers, from_encoder = zip(*tokens, strict=True)
        gaps, seen_gaps, roles = (np.frombuffer(bytes(each), np.uint8) for each in numbers)
        breaks, shown = gaps == Gap.BLANK_LINE, np.flatnonzero(roles < Role.OPENING)
        if not len(shown):
            return breaks, {}, [], enclosed
        if len(shown) < len(tokens):
            written = tuple(compress(written, (roles < Role.OPENING).tolist()))
        forms, seen_gaps = self._typography.plain_words(written), seen_gaps[shown].astype(np.int64)
        start, stop = np.searchsorted(shown, [ours.start, ours.stop])
        enclosed = enclosures(forms, seen_gaps, enclosed[len(enclosed) - start :])
        added = None
        if from_encoder[shown[0]] is not None:
            rows = np.stack([from_encoder[place] for place in shown])
            added = torch.from_numpy(rows).to(self.labeller.dropout_rate.device)
        features = self.features(forms, seen_gaps, enclosed)
        vectors, logits = self.labeller(features, seen_gaps, added)
        labels = (logits > 0).cpu().numpy()
        expanded = self.expander.expand(vectors, forms, labels[:, IS_MULTIWORD])
        words = {
            int(shown[place]): as_written(written[place], each, self._typography)
            for place, each in expanded.items()
            if roles[shown[place]] == Role.WORD
        }
        strays = shown[labels[:, IS_STRAY_STOP] & ~labels[:, ENDS_SENTENCE]].tolist()
        if only_at_breaks:
            return breaks, words, strays, enclosed[:stop]
        ends = breaks.copy()
        predicted = labels[:, ENDS_SENTENCE] & (roles[shown] != Role.CONTINUING)
        ends[shown] |= predicted | (seen_gaps == Gap.BLANK_LINE)
        if len(shown) < len(tokens):
            _move_past_marks(ends, breaks, roles)
        return ends, words, strays, enclosed[:stop]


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
