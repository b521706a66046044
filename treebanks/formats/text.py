"""Tokenized text: one sentence a line, with spaces or tabs between the words."""

import logging
import re
from collections.abc import Iterable, Iterator

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.limits import MAX_CHARACTERS, too_large
from treebanks.sentence import MAX_WORDS, Sentence, check_length

log = logging.getLogger(__name__)
# A no-break or thin space between digits is part of a number. Any other separates words.
_WORD = re.compile(r"\S++(?:(?<=\d)[\u00a0\u2009\u202f](?=\d)\S++)*+")
_LINES_TO_JUDGE, _CHARACTERS_TO_JUDGE = 200, 2_000
_MARKS = ",;!?…،؟।。，、！？"
_LONE_MARK = re.compile(rf"(?<!\S)[.{_MARKS}]+(?!\S)")
# After a word, but not after a short one such as "Mr.". Or a long run of a script without spaces.
_ATTACHED_MARK = re.compile(rf"[^\W\d]{{4}}\.(?!\S)|[^\W\d][{_MARKS}](?![!-~])|[^\s!-~]{{40}}")


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    previous, warned, doubted = None, False, False
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if previous not in (None, number - 1) and not warned:
            log.warning(f"Passing over blank lines, such as line {number - 1}.")
            warned = True
        if not doubted and number <= _LINES_TO_JUDGE and _looks_running(line):
            log.warning(
                f"Line {number} looks like running text, but each line is read as one tokenized "
                "sentence. To have a model find the sentences and words, parse with format=raw. "
                "For the words alone, use format=lines."
            )
            doubted = True
        previous = number
        yield number, [line]


def is_running(lines: Iterable[str]) -> bool:
    """Whether punctuation is written against the words more often than apart from them."""
    start = "\n".join(line[:_CHARACTERS_TO_JUDGE] for line in lines)
    return len(_ATTACHED_MARK.findall(start)) > len(_LONE_MARK.findall(start))


def _looks_running(line: str) -> bool:
    """Whether punctuation is written against the words, and never apart as a tokenizer puts it."""
    start = line[:_CHARACTERS_TO_JUDGE]
    return not _LONE_MARK.search(start) and bool(_ATTACHED_MARK.search(start))


def parse(block: list[str], source: Location, trees: bool) -> Sentence:
    """One sentence, with the comments that CoNLL-U requires. Its id is its line number."""
    if len(block[0]) > MAX_CHARACTERS:
        raise too_large(source.line, source.file)
    if len(block[0]) > 2 * MAX_WORDS:  # Counting takes no memory.
        check_length(sum(1 for _ in _WORD.finditer(block[0])), source)
    words = _WORD.findall(block[0])
    comments = [f" sent_id = {source.line}", f" text = {' '.join(words)}"]
    return Sentence(words, comments=comments, source=source)


def format_text(sentence: Sentence) -> str:
    line = " ".join(sentence.words)
    if _WORD.findall(line) != sentence.words:
        raise TreeshiftError(
            "a word holds white space, which tokenized text cannot write",
            "Write .conllu instead.",
            sentence.source,
        )
    return line + "\n"
