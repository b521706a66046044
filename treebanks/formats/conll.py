"""CoNLL-U and CoNLL-X: one word a line, in ten columns.

The two differ in the meaning of the last two columns, which are kept verbatim, and in that
CoNLL-X has no comments, multiword tokens or empty nodes. One reader serves both.
"""

import re
from collections.abc import Iterable, Iterator

from treebanks.dependency import DependencyTree, find_cycle
from treebanks.errors import Location, TreeshiftError
from treebanks.sentence import BLANK, Sentence

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_RANGE_ID = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_EMPTY_NODE_ID = re.compile(r"[0-9]+\.[0-9]+")


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """The lines of each sentence, with the number of the first."""
    block: list[str] = []
    start, has_words = 1, False
    for number, line in enumerate(lines, 1):
        if line and not line.isspace():
            if not block:
                start = number
            block.append(line)
            has_words = has_words or line[0] != "#"
        elif has_words:
            yield start, block
            block, has_words = [], False
        elif block:
            # Comments that stand apart belong to the next sentence. The blank keeps the count.
            block.append("")
    if block:
        yield start, block


def parse(block: list[str], source: Location, trees: bool) -> Sentence:
    """One sentence. If `trees` is false, or no word has a head, the arcs are not read."""
    comments, extra_lines = [], []
    rows: list[list[str]] = []
    places: list[int] = []
    for number, line in enumerate(block, source.line or 1):
        if not line:
            continue
        if line[0] == "#":
            comments.append(line[1:])
            continue
        row = line.rstrip(" \t").split("\t")
        if len(row) != len(COLUMNS) or "" in row:
            row = _irregular_row(line, Location(source.file, number))
        if row[0] == str(len(rows) + 1) or row[0].strip() == str(len(rows) + 1):
            rows.append(row)
            places.append(number)
        else:
            _check_extra_id(row[0], len(rows), Location(source.file, number))
            extra_lines.append((len(rows), "\t".join(row)))
    if not rows:
        raise TreeshiftError(
            "the sentence has no words", "Add its words, or remove these lines.", source
        )
    _, words, lemmas, upos, xpos, feats, heads, deprels, deps, misc = map(
        list, zip(*rows, strict=True)
    )
    sentence = Sentence(words, lemmas, upos, xpos, feats, deps, misc, comments, extra_lines, source)
    if any(last > len(words) for _, last, _ in multiword_tokens(sentence)):
        raise TreeshiftError(
            "a multiword token reaches past the last word", "Correct its range.", source
        )
    if not trees or heads.count(BLANK) == len(heads):
        return sentence
    return DependencyTree.over(sentence, _checked_heads(heads, source.file, places), deprels)


def multiword_tokens(sentence: Sentence) -> Iterator[tuple[int, int, str]]:
    """The first word, last word and form of each multiword token."""
    for _, line in sentence.extra_lines:
        token_id, form, _ = line.split("\t", 2)
        if match := _RANGE_ID.fullmatch(token_id):
            yield int(match[1]), int(match[2]), form


def _irregular_row(line: str, where: Location) -> list[str]:
    # Spaces for tabs are unambiguous when they give exactly ten fields.
    row = line.split("\t") if "\t" in line else re.split(" +", line.strip(" "))
    if len(row) != len(COLUMNS):
        raise TreeshiftError(
            f"the line has {len(row)} column{'s' * (len(row) != 1)} instead of {len(COLUMNS)}",
            "Separate the columns with tabs, and write _ for a missing value.",
            where,
        )
    for name, value in zip(COLUMNS, row, strict=True):
        if not value.strip(" "):
            raise TreeshiftError(
                f"the {name} column is empty", "Write _ for a missing value.", where
            )
    return row


def _check_extra_id(token_id: str, words_before: int, where: Location) -> None:
    if match := _RANGE_ID.fullmatch(token_id):
        if int(match[1]) == words_before + 1 <= int(match[2]):
            return
    elif _EMPTY_NODE_ID.fullmatch(token_id):
        return
    raise TreeshiftError(
        f"the ID is {token_id!r} where word {words_before + 1} should come",
        "Number the words from 1, and put a blank line between sentences.",
        where,
    )


def _checked_heads(column: list[str], file: str, places: list[int]) -> list[int]:
    heads = []
    for value, line in zip(column, places, strict=True):
        value = value.strip()
        if not (value.isdecimal() and len(value) < 10 and int(value) <= len(column)):
            raise TreeshiftError(
                f"the head {value!r} is out of range in a sentence of {len(column)} words",
                f"Give the ID of a word (1 to {len(column)}), or 0 for the root.",
                Location(file, line),
            )
        heads.append(int(value))
    if cycle := find_cycle(heads):
        raise TreeshiftError(
            f"the heads form a cycle ({' -> '.join(map(str, [*cycle, cycle[0]]))})",
            "Give one of these words a head outside the cycle.",
            Location(file, places[cycle[0] - 1]),
        )
    return heads


def _word_lines(sentence: Sentence) -> list[str]:
    heads = deprels = [BLANK] * len(sentence)
    if isinstance(sentence, DependencyTree):
        heads, deprels = list(map(str, sentence.heads)), sentence.deprels
    ids = map(str, range(1, len(sentence) + 1))
    tags = sentence.upos, sentence.xpos, sentence.feats
    columns = ids, sentence.words, sentence.lemmas, *tags, heads, deprels
    lines = list(map("\t".join, zip(*columns, sentence.deps, sentence.misc, strict=True)))
    text = "".join(lines)
    if text.count("\t") != len(lines) * (len(COLUMNS) - 1) or "\n" in text or "\r" in text:
        raise TreeshiftError(
            "a word or tag holds a tab or a line break, which CoNLL cannot write",
            where=sentence.source,
        )
    return lines


def format_conllu(sentence: Sentence) -> str:
    lines = _word_lines(sentence)
    for position, line in reversed(sentence.extra_lines):
        lines.insert(position, line)
    return "\n".join([*(f"#{comment}" for comment in sentence.comments), *lines, "\n"])


def format_conllx(sentence: Sentence) -> str:
    return "\n".join([*_word_lines(sentence), "\n"])
