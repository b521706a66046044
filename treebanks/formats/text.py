"""Tokenized text: one sentence a line, with spaces or tabs between the words."""

import re
from collections.abc import Iterable, Iterator

from treebanks.errors import Location, TreeshiftError
from treebanks.sentence import Sentence

# Only ASCII white space separates words: "10 000" may be one word with a no-break space.
_WORD = re.compile(r"[^ \t\f\v]+")


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    return ((number, [line]) for number, line in enumerate(lines, 1) if line.strip())


def parse(block: list[str], source: Location, trees: bool) -> Sentence:
    """One sentence, with the comments that CoNLL-U requires. Its id is its line number."""
    words = [word for word in _WORD.findall(block[0]) if not word.isspace()]
    comments = [f" sent_id = {source.line}", f" text = {' '.join(words)}"]
    return Sentence(words, comments=comments, source=source)


def format_text(sentence: Sentence) -> str:
    line = " ".join(sentence.words)
    if _WORD.findall(line) != sentence.words or "\n" in line:
        raise TreeshiftError(
            "a word holds white space, which tokenized text cannot write",
            "Write .conllu instead.",
            sentence.source,
        )
    return line + "\n"
