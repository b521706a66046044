"""The segmenter's second stage: it finds the sentence ends and the multiword tokens."""

import unicodedata
import zlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby, islice
from typing import Any

import numpy as np
import torch
from torch import nn

from parsers.annotators.segments.mwt_expander import MWTExpander, plain
from parsers.annotators.segments.sequence_labeller import (
    HASH_BITS,
    Numbers,
    SequenceLabeller,
    gaps_before,
    with_neighbours,
)
from parsers.annotators.segments.tokenizer import FoundToken
from treebanks.formats.raw import SPACES, Gap

ENDS_SENTENCE, IS_MULTIWORD = range(2)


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

    def __init__(self, vocabulary: dict[str, Any], width: int, layers: int) -> None:
        super().__init__()
        dilations = [2 ** max(layer - 1, 0) for layer in range(layers)]
        self.labeller = SequenceLabeller(vocabulary["tokens"], width, dilations, labels=2)
        self.expander = MWTExpander(vocabulary["multiwords"], width)

    def label(
        self, tokens: Iterator[FoundToken]
    ) -> Iterable[tuple[list[FoundToken], list[int], dict[int, list[str]]]]:
        """Blocks of tokens, with the places that end a sentence and the words of multiwords."""
        margin = self.labeller.reach + 1
        blocks = iter(lambda: list(islice(tokens, self.block)), [])
        for previous, block, following in with_neighbours(blocks):
            before, after = (previous or [])[-margin:], (following or [])[:margin]
            ours = slice(len(before), len(before) + len(block))
            yield block, *self._label(before + block + after, ours)

    @torch.inference_mode()
    def _label(
        self, tokens: list[FoundToken], ours: slice
    ) -> tuple[list[int], dict[int, list[str]]]:
        forms, _, _, kinds = zip(*tokens, strict=True)
        gaps = np.array(kinds)
        vectors, logits = self.labeller(token_features(forms, gaps), gaps)
        labels = (logits[ours] > 0).cpu().numpy()
        ends = labels[:, ENDS_SENTENCE] | (gaps[ours] == Gap.BLANK_LINE)
        words = self.expander.expand(vectors[ours], forms[ours], labels[:, IS_MULTIWORD])
        return np.flatnonzero(ends).tolist(), words
