"""Tokenized text: one sentence a line, with spaces or tabs between the words."""

import logging
import re
from collections.abc import Iterable, Iterator

import regex

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.limits import MAX_CHARACTERS, too_large
from treebanks.sentence import MAX_WORDS, Sentence, check_length

log = logging.getLogger(__name__)
# A no-break or thin space between digits is part of a number. Any other separates words.
_WORD = re.compile(r"\S++(?:(?<=\d)[\u00a0\u2009\u202f](?=\d)\S++)*+")
_CHARACTERS_TO_JUDGE = 2_000
_MARKS = ",;!?…،؟।。，、！？"
_LETTER = r"[\p{L}\p{M}]"
_CLOSING = r"[\"'”’»)\]]*"
_LONE_MARK = re.compile(rf"(?<!\S)[.{_MARKS}]+(?!\S)")
_ATTACHED_MARK = regex.compile(
    rf"""{_LETTER}{{4}}\.{_CLOSING}(?!\S)  # A full stop after a word too long to be like Mr.,
    | (?<!\S)[^\s.]+\.{_CLOSING}\s*$  # or after the line's last word, unless it is like U.S.
    | {_LETTER}[{_MARKS}]{_CLOSING}(?![!-~])  # Another mark after a word.
    | [^\s!-~]{{40}}  # A long run of a script without spaces.""",
    regex.VERBOSE,
)
_LINES_FOR_A_MARK = 20
"""Running text has a mark more often than this. Tokenized text may have a rare abbreviation."""


class MadeUpComment(str):
    """A comment that the reader adds because CoNLL-U requires it. Dropping it loses nothing."""

    __slots__ = ()


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    previous, warned = None, False
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if previous not in (None, number - 1) and not warned:
            log.warning(f"Passing over blank lines, such as line {number - 1}.")
            warned = True
        previous = number
        yield number, [line]


def is_running(lines: Iterable[str]) -> bool:
    """Whether punctuation is written against the words more often than apart from them."""
    start = [line[:_CHARACTERS_TO_JUDGE] for line in lines if line.strip()]
    attached = sum(len(_ATTACHED_MARK.findall(line)) for line in start)
    apart = sum(len(_LONE_MARK.findall(line)) for line in start)
    return attached > max(apart, len(start) / _LINES_FOR_A_MARK)


def parse(block: list[str], source: Location, trees: bool, lines_before: int = 0) -> Sentence:
    """One sentence. Its id is its line number, counted on from the lines of earlier files."""
    if len(block[0]) > MAX_CHARACTERS:
        raise too_large(source.line, source.file)
    if len(block[0]) > 2 * MAX_WORDS:  # Counting takes no memory.
        check_length(sum(1 for _ in _WORD.finditer(block[0])), source)
    words = _WORD.findall(block[0])
    comments = f" sent_id = {lines_before + (source.line or 0)}", f" text = {' '.join(words)}"
    return Sentence(words, comments=list(map(MadeUpComment, comments)), source=source)


def format_text(sentence: Sentence) -> str:
    line = " ".join(sentence.words)
    if _WORD.findall(line) != sentence.words:
        raise TreeshiftError(
            "a word holds white space, which tokenized text cannot write",
            "Write .conllu instead.",
            sentence.source,
        )
    return line + "\n"
