"""The segmenter's second stage: it finds the sentence ends and the multiword tokens.

The network sees no markup. A sentence end that it finds moves past the marks that close there.
"""

import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, compress, groupby, repeat
from operator import itemgetter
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
from parsers.annotators.segments.tokens import Tokens, in_blocks
from parsers.annotators.typography import Typography
from parsers.runtime.form_cache import FormCache
from parsers.runtime.torch_defaults import usual_torch_defaults
from treebanks.formats.raw import SPACES, Gap

ENDS_SENTENCE, IS_MULTIWORD, IS_STRAY_STOP = LABELS = range(3)
"""A stray stop is a full stop that the tokenizer should not have cut off its abbreviation."""
_LONGEST_LENGTH = 8
_AFFIXES = [itemgetter(slice(3)), *(itemgetter(slice(-size, None)) for size in (1, 2, 3, 5))]
_MOST_MARKS = 50
"""The most tokens of markup that a sentence end moves past."""


class TokenFeatures:
    """Hashes of a token's gaps, form, shape, affixes and length, and of its being a common word.

    The last template says whether a quotation or a bracket is open after it.
    """

    def __init__(self, common_words: Iterable[str]) -> None:
        self._common_words = set(common_words)
        self._cache = FormCache()

    def __call__(
        self, forms: Sequence[str], gaps: Numbers, enclosed: Numbers | None = None
    ) -> Numbers:
        """[tokens, templates]. Give their `enclosures` if the text began before these tokens."""
        enclosed = enclosures(forms, gaps) if enclosed is None else enclosed
        table, rows = self._cache.look_up(forms, self._of_forms)
        features, before = table.take(rows, 0), gaps_before(gaps)
        is_open = (enclosed[:, 0] > 0) + 2 * (enclosed[:, 1] > 0)
        features[:, 0], features[:, -1] = 3 * before + gaps, 9 + is_open
        features[1:, -1] += 4 * is_open[:-1] * (before[1:] != Gap.BLANK_LINE)
        return features

    def _of_forms(self, tokens: Sequence[str]) -> Numbers:
        """[tokens, templates]. The first and the last are left blank, as they need the context."""
        forms = [token if token.isalpha() else SPACES.sub(" ", token) for token in tokens]
        words = list(map(plain, forms))
        ends = [form if len(form) < 5 else form[:2] + form[-2:] for form in forms]
        shapes = [_shape(*map(unicodedata.category, each)) for each in ends]
        common, longest = self._common_words, _LONGEST_LENGTH
        kinds = [
            f"{shape} {word.removesuffix('.') in common} {min(len(word), longest)}"
            for shape, word in zip(shapes, words, strict=True)
        ]
        templates = words, shapes, *map(map, _AFFIXES, repeat(words)), kinds
        # Each template starts its checksum from another value, so that equal strings differ.
        hashes = [
            map(zlib.crc32, map(str.encode, each), repeat(n)) for n, each in enumerate(templates)
        ]
        blank = [0] * len(tokens)
        table = np.fromiter(chain(blank, *hashes, blank), np.int64) % (1 << HASH_BITS)
        return table.reshape(len(templates) + 2, -1).T


@lru_cache(maxsize=10_000)
def _shape(*categories: str) -> str:
    return "".join(kind for kind, _ in groupby(categories))


class Labelled(NamedTuple):
    tokens: Tokens
    ends: list[int]
    """The indices of the tokens that end a sentence."""
    multiwords: dict[int, list[str]]
    """The words of each multiword token, by its offset."""
    stray_stops: set[int]
    """The offsets of the full stops that belong to the abbreviation before them."""


class SentenceSplitter(nn.Module):
    block = 4_096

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

    def label(self, parts: Iterable[Tokens], only_at_breaks: bool = False) -> Iterator[Labelled]:
        """Label the tokens in blocks. With `only_at_breaks`, only a blank line ends a sentence."""
        reach = self.labeller.reach + 2
        enclosed = np.zeros((0, 2), np.int64)
        for before, block, after in with_neighbours(in_blocks(parts, self.block)):
            near = [
                *(before.roles[-reach:] if before else ()),
                *(after.roles[:reach] if after else ()),
            ]
            margin = reach + 2 * _MOST_MARKS * (max(near, default=Role.WORD) >= Role.OPENING)
            seen = before[-margin:] + block if before else block
            ours = range(len(seen) - len(block), len(seen))
            seen = seen + after[:margin] if after else seen
            ends, words, strays, enclosed = self._label(seen, ours, enclosed, only_at_breaks)
            yield Labelled(
                block,
                np.flatnonzero(ends[ours.start : ours.stop]).tolist(),
                {seen.starts[p]: each for p, each in words.items() if p in ours},
                {seen.starts[p] for p in strays if p in ours},
            )

    @torch.inference_mode()
    @usual_torch_defaults()
    def _label(
        self, tokens: Tokens, ours: range, enclosed: Numbers, only_at_breaks: bool
    ) -> tuple[Numbers, dict[int, list[str]], list[int], Numbers]:
        """Whether each token ends a sentence, and by index the multiwords and the stray stops.

        `enclosed` says what is open up to the start of `ours`. It is returned up to their end.
        """
        written, roles = tokens.forms, tokens.roles
        breaks, shown = tokens.gaps == Gap.BLANK_LINE, np.flatnonzero(roles < Role.OPENING)
        if not len(shown):
            return breaks, {}, [], enclosed
        if len(shown) < len(tokens):
            written = list(compress(written, (roles < Role.OPENING).tolist()))
        forms, seen_gaps = self._typography.plain_words(written), tokens.seen_gaps[shown]
        start, stop = np.searchsorted(shown, [ours.start, ours.stop])
        enclosed = enclosures(forms, seen_gaps, enclosed[len(enclosed) - start :])
        added = None
        if tokens.vectors is not None:
            added = torch.from_numpy(tokens.vectors[shown]).to(self.labeller.dropout_rate.device)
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
