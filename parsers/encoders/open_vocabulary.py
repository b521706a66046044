"""The subwords in which a generative parser spells out each word that it predicts.

A word is a *first* subword, which starts with a space, and any number of *later* ones. Then comes
the decision to stop. So each word pays for the news that it has ended, and the next word's leading
space is not counted as part of the next word (Oh and Schuler 2024; Pimentel and Meister 2024).
"""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from torch import Tensor

from parsers.runtime.private_words import is_private

_SPACES = ("Ġ", "▁")
"""How a byte-level tokenizer writes a space, and how SentencePiece does."""
_INNER_SPACE = re.compile(r"[\s▁]")
_CACHED_FORMS = 100_000


@dataclass
class Forecast:
    """What the encoder alone expects of some words, before the parser's state corrects it."""

    first: Tensor
    """[words, first subwords] the logits of each word's first subword."""
    later: Tensor
    """[subwords, later subwords + 1] the logits of what follows each subword. The last is stop."""
    end: Tensor
    """[words] the logit that the sentence ends after each word."""


class OpenVocabulary:
    def __init__(self, tokenizer: dict[str, Any], spell: Callable[[str], str]) -> None:
        """`tokenizer` is the JSON of the `tokenizers` library. `spell` rewrites a word first."""
        from tokenizers import Tokenizer

        self._tokenizer: Any = Tokenizer.from_str(json.dumps(tokenizer))
        self._tokenizer.no_truncation()
        self._tokenizer.no_padding()
        self._tokenizer.encode_special_tokens = True  # A word may be spelt like one.
        self._spell = spell
        names = self._tokenizer.get_vocab(with_added_tokens=False)
        ordinary = set(names.values()) - set(self._tokenizer.get_added_tokens_decoder())
        self.firsts = sorted(
            ordinary & {n for name, n in names.items() if name.startswith(_SPACES)}
        )
        self.laters = sorted(ordinary - set(self.firsts))
        self.places = {
            n: index for some in (self.firsts, self.laters) for index, n in enumerate(some)
        }
        """The column of each subword in the logits of its kind."""
        self._cut = lru_cache(_CACHED_FORMS)(self._of_word)

    def of_words(self, words: Iterable[str]) -> list[list[int]]:
        return list(map(self._cut, words))

    def _of_word(self, word: str) -> list[int]:
        text = _as_text(self._spell(word))
        return self._tokenizer.encode(text, add_special_tokens=False).ids

    def word_of(self, subwords: Sequence[int]) -> str:
        return str(self._tokenizer.decode(subwords)).strip()

    def can_spell(self, word: str) -> bool:
        """Whether the word is cut as this module describes, and nothing of it is lost."""
        first, *later = self._cut(word) or [-1]
        is_regular = first in self.firsts and set(later) <= set(self.laters)
        return is_regular and self.word_of(self._cut(word)) == word


def learn_subwords(words: Iterable[str], size: int) -> dict[str, Any]:
    """A byte-level BPE tokenizer for these words, as JSON. It learns no address or long number."""
    from tokenizers import Tokenizer, decoders, models, pre_tokenizers, trainers

    tokenizer = Tokenizer(models.BPE())
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False, use_regex=False)
    tokenizer.decoder = decoders.ByteLevel()
    bytes_ = pre_tokenizers.ByteLevel.alphabet()
    trainer = trainers.BpeTrainer(
        vocab_size=size, min_frequency=2, initial_alphabet=bytes_, show_progress=False
    )
    tokenizer.train_from_iterator((_as_text(w) for w in words if not is_private(w)), trainer)
    return dict(json.loads(tokenizer.to_str()))


def _as_text(word: str) -> str:
    """The word after its one space. Half of a surrogate pair is no character, and becomes `?`."""
    return " " + _INNER_SPACE.sub("\N{NO-BREAK SPACE}", word).encode("utf-8", "replace").decode()
