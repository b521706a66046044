"""Tokenized text: one sentence a line, with spaces or tabs between the words."""

import re
from collections.abc import Iterable, Iterator

from treebanks.errors import Location, TreeshiftError
from treebanks.sentence import Sentence

# A no-break or thin space between digits is part of a number. Any other separates words.
_WORD = re.compile(r"(?:\S|(?<=\d)[\u00a0\u2009\u202f](?=\d))+")


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    return ((number, [line]) for number, line in enumerate(lines, 1) if line.strip())


def parse(block: list[str], source: Location, trees: bool) -> Sentence:
    """One sentence, with the comments that CoNLL-U requires. Its id is its line number."""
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
