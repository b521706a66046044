"""The segmenter's first stage: it decides whether a token ends after each character."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import torch
from torch import nn

from parsers.annotators.segments.characters import (
    LONGEST_NGRAM,
    Characters,
    blocks,
    character_features,
    inseparable,
)
from parsers.annotators.segments.sequence_labeller import Numbers, SequenceLabeller, with_neighbours
from treebanks.formats.raw import Gap

LONGEST_TOKEN = 500
"""In characters. With no limit, a file with no spaces would have to be held whole."""
FoundToken = tuple[str, str, int, int]
"""A token, the white space after it, its offset, and the `Gap` that the white space is."""


class Tokenizer(nn.Module):
    block = 8_192

    def __init__(self, vocabulary: dict[str, Any], width: int, layers: int) -> None:
        super().__init__()
        self.spaced_words = vocabulary["spaced_words"]
        dilations = [2 ** (layer % 3) for layer in range(layers)]
        self.labeller = SequenceLabeller(vocabulary["characters"], width, dilations, labels=1)

    def tokens(self, pieces: Iterable[str]) -> Iterator[list[FoundToken]]:
        """A list for each block. The very first token is empty, and has the text's first spaces."""
        offset, unfinished, length = 0, "", 0
        for previous, block, following in with_neighbours(blocks(pieces, self.block)):
            if previous is None:
                yield [("", block.text[: block.places[0]], 0, Gap.BLANK_LINE)]
            ends = _with_cuts(self._ends(previous, block, following), length)
            last = np.flatnonzero(ends)
            text = unfinished + block.text
            places = np.append(block.places, len(block.text)) + len(unfinished)
            starts = [0 if unfinished else int(places[0]), *places[last + 1].tolist()]
            stops, gaps = (places[last] + 1).tolist(), block.gaps[last].tolist()
            yield [
                (text[start:stop], text[stop:after], offset + start, gap)
                for start, stop, after, gap in zip(starts, stops, starts[1:], gaps, strict=False)
            ]
            offset, unfinished = offset + starts[-1], text[starts[-1] :]
            length = len(ends) - 1 - last[-1] if len(last) else length + len(ends)

    @torch.inference_mode()
    def _ends(
        self, previous: Characters | None, block: Characters, following: Characters | None
    ) -> Numbers:
        margin = self.labeller.reach + LONGEST_NGRAM
        sides = (previous, slice(-margin, None)), (block, slice(None)), (following, slice(margin))
        codes = np.concatenate([each.codes[part] for each, part in sides if each])
        gaps = np.concatenate([each.gaps[part] for each, part in sides if each])
        _, logits = self.labeller(character_features(codes, gaps), gaps)
        ends = (logits[:, 0] > 0).cpu().numpy() & ~inseparable(codes, gaps)
        ends |= gaps >= (Gap.BLANK_LINE if self.spaced_words else Gap.SPACE)
        return ends[margin if previous else 0 :][: len(block.codes)]


def _with_cuts(ends: Numbers, length: int) -> Numbers:
    """Cut the tokens that are too long. The first has `length` characters in earlier blocks."""
    places = np.arange(len(ends))
    starts = np.maximum.accumulate(np.where(np.append(False, ends[:-1]), places, -length))
    return ends | ((places - starts + 1) % LONGEST_TOKEN == 0)
