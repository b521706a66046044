"""Passages as the features and right answers of the segmenter's two stages."""

import random
from collections.abc import Sequence
from itertools import chain

import numpy as np

from parsers.annotators.segments.characters import character_features, last_characters
from parsers.annotators.segments.sentence_splitter import TokenFeatures
from parsers.training.segmenter.abbreviating import without_full_stop
from treebanks.formats.raw import Token

_CUT_OFF, _LEFT_ON = 0.5, 0.05
"""How often an abbreviation loses its full stop, and a short last word keeps the sentence's."""


class TokenizerBatch:
    def __init__(self, sentences: Sequence[list[Token]]) -> None:
        self.tokens = list(chain.from_iterable(sentences))
        characters, self.last = last_characters(self.tokens)
        self.codes, self.gaps = characters.codes, characters.gaps
        self.features = character_features(characters.codes, characters.gaps)
        self.ends = np.isin(np.arange(len(self.codes)), self.last)
        """[characters], whether a token ends there."""


class SplitterBatch:
    def __init__(
        self,
        sentences: Sequence[list[Token]],
        features: TokenFeatures,
        chance: random.Random,
        mistakes: bool,
    ) -> None:
        """The tokenizer sees too little to tell an abbreviation's full stop from a sentence's.

        With `mistakes`, some full stops are cut wrongly here, so that the splitter learns to cope.
        """
        cut_off, left_on = (_CUT_OFF, _LEFT_ON) if mistakes else (0, 0)
        self.tokens: list[Token] = []
        ends, stray_stops = [], []
        for sentence in sentences:
            for token in sentence[:-1]:
                is_cut = token.form[-1] == "." and chance.random() < cut_off
                parts = without_full_stop(token) if is_cut else [token]
                stray_stops += [len(self.tokens) + 1] * (len(parts) - 1)
                self.tokens += parts
            last, word = sentence[-1], sentence[-2:][0]
            may_cling = last.form == "." and word.form.isalpha() and not (word.gap or word.words)
            if may_cling and len(word.form) < 7 and chance.random() < left_on:
                self.tokens[-1] = word._replace(form=f"{word.form}.", gap=last.gap)
            else:
                self.tokens.append(last)
            ends.append(len(self.tokens) - 1)
        self.gaps = np.array([each.gap for each in self.tokens])
        self.features = features([each.form for each in self.tokens], self.gaps)
        places, multiwords = np.arange(len(self.tokens)), [bool(t.words) for t in self.tokens]
        self.labels = np.column_stack(
            [np.isin(places, ends), multiwords, np.isin(places, stray_stops)]
        )
        """[tokens, labels], in the order of the splitter's labels."""
