"""Cutting sentences into windows of subwords for a pretrained model."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

_CACHED_FORMS = 200_000
_MOST_PIECES = 12
"""The most subwords for one word. The middle of a longer one says little about its syntax."""
ENDING_PIECES = _MOST_PIECES // 2
_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass
class Spelling:
    """How a word is rewritten before it is cut into subwords. It is saved with the model."""

    normal_form: Literal["NFC"] | None = None
    """The Unicode normal form that a word is put in."""
    words: dict[str, str] = field(default_factory=dict)
    """Replacements for whole words."""
    escapes: dict[str, str] = field(default_factory=dict)
    """Replacements for parts of words."""

    def __call__(self, word: str) -> str:
        word = self.words.get(word, word)
        for escape, text in self.escapes.items():
            word = word.replace(escape, text)
        return unicodedata.normalize(self.normal_form, word) if self.normal_form else word


AS_PRINTED = Spelling(
    "NFC",
    {"``": '"', "''": '"', "-LCB-": "{", "-RCB-": "}", "-LSB-": "[", "-RSB-": "]"},
    {"-LRB-": "(", "-RRB-": ")", "\\/": "/", "\\*": "*"},
)
"""The spelling of the text that encoders are pretrained on, which has none of Penn's escapes."""


@dataclass
class Windows:
    pieces: list[list[int]] = field(default_factory=list)
    """The model's input: each window's subwords, with the special tokens around them."""
    places: list[tuple[int, int]] = field(default_factory=list)
    """For each subword of the text, the window and position that stand for it."""
    word_sizes: list[int] = field(default_factory=list)
    """How many subwords each word has."""


def word_prefix(tokenizer: Any, words: Iterable[str]) -> str:
    """What to put before a word so that it is cut as it would be in running text.

    A byte-level tokenizer and Gemma's need the space. SentencePiece adds a word mark of its own,
    and may make a second piece of a space. `tokenizer` is one of the `tokenizers` library.
    """

    def cut(text: str) -> list[int]:
        return tokenizer.encode(_encodable(text), add_special_tokens=False).ids

    in_text = {word: cut(f"a {word}")[len(cut("a")) :] for word in words}
    return max(("", " "), key=lambda prefix: sum(cut(prefix + w) == in_text[w] for w in in_text))


def _encodable(word: str) -> str:
    """Python's strings may hold half of a surrogate pair, which is no character."""
    return _SURROGATE.sub("\N{REPLACEMENT CHARACTER}", word)


class Subwords:
    """Cuts each word by itself, as `is_split_into_words=True` does, with `prefix` before it.

    A word of too many pieces keeps the last `ending` of them, and loses those just before.
    """

    def __init__(
        self,
        tokenizer_json: str,
        unknown: int,
        limit: int,
        prefix: str,
        ending: int,
        spell: Spelling,
    ) -> None:
        from tokenizers import Tokenizer

        self.tokenizer: Any = Tokenizer.from_str(tokenizer_json)
        self.tokenizer.no_truncation()
        self.tokenizer.no_padding()
        self.unknown, self.prefix = unknown, prefix
        self.ending, self.spell = ending, spell
        example = self.tokenizer.encode("a")
        inside = [i for i, sequence in enumerate(example.sequence_ids) if sequence is not None]
        inside = inside or [len(example.ids) // 2, len(example.ids) // 2 - 1]
        self.before, self.after = example.ids[: inside[0]], example.ids[inside[-1] + 1 :]
        self.room = max(limit - len(self.before) - len(self.after), 1)
        self._cache: dict[str, list[int]] = {}

    def of_word(self, word: str) -> list[int]:
        """A word that gives no subword, such as a zero-width space, is the unknown token."""
        if word not in self._cache:
            if len(self._cache) == _CACHED_FORMS:
                self._cache.clear()
            text = self.prefix + _encodable(self.spell(word))
            pieces = self.tokenizer.encode(text, add_special_tokens=False).ids
            if len(pieces) > _MOST_PIECES:
                del pieces[_MOST_PIECES - self.ending : len(pieces) - self.ending]
            self._cache[word] = pieces or [self.unknown]
        return self._cache[word]

    def unknown_share(self, words: Iterable[str]) -> float:
        """The share of a word's subwords that are unknown, on average over these words."""
        counts = Counter(words)
        cut = ((self.of_word(word), times) for word, times in counts.items())
        unknown = sum(times * pieces.count(self.unknown) / len(pieces) for pieces, times in cut)
        return unknown / max(counts.total(), 1)

    def windows(self, sentences: Sequence[Sequence[str]]) -> Windows:
        """Long sentences get windows that overlap by half. A subword uses the most central one."""
        result = Windows()
        for sentence in sentences:
            words = list(map(self.of_word, sentence))
            result.word_sizes.extend(map(len, words))
            pieces = [piece for word in words for piece in word]
            last = max(len(pieces) - self.room, 0)
            starts = [*range(0, last, max(self.room // 2, 1)), last]
            taken = 0
            for start, following in zip(starts, [*starts[1:], None], strict=True):
                stop = len(pieces) if following is None else (following + start + self.room) // 2
                window, shift = len(result.pieces), len(self.before) - start
                result.places.extend((window, index + shift) for index in range(taken, stop))
                result.pieces.append(self.before + pieces[start : start + self.room] + self.after)
                taken = stop
        return result
