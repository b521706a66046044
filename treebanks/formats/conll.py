"""CoNLL-U and CoNLL-X: one word a line, in ten columns.

One reader serves both. CoNLL-X has no comments, multiword tokens or empty nodes. Its last two
columns may hold a projective tree, PHEAD and PDEPREL, which are read as extra columns.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from treebanks.dependency import Arcs, DependencyTree, PartialTree, find_cycle
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.limits import MAX_CHARACTERS, MAX_LINES, too_large
from treebanks.sentence import BLANK, ExtraColumns, Sentence

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
PROJECTIVE = ("CONLLX:PHEAD", "CONLLX:PDEPREL")
PROJECTIVE_LAYOUT = (*COLUMNS, *PROJECTIVE)
_RANGE_ID = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_EMPTY_NODE_ID = re.compile(r"[0-9]+\.[0-9]+")
_SMALL_NUMBERS = {str(number): number for number in range(500)}


def split(lines: Iterable[str], hash_words: bool = False) -> Iterator[tuple[int, list[str]]]:
    """The lines of each sentence, with the number of the first.

    With `hash_words`, a line that starts with `#` may be a word, if it has tabs.
    """
    block: list[str] = []
    start, size, has_words = 1, 0, False
    for number, line in enumerate(lines, 1):
        if line and not line.isspace():
            if not block:
                start = number
            block.append(line)
            size += len(line)
            has_words = has_words or line[0] != "#" or (hash_words and "\t" in line)
        elif has_words:
            yield start, block
            block, size, has_words = [], 0, False
        elif block:
            # Comments that stand apart belong to the next sentence. The blank keeps the count.
            block.append("")
        if size > MAX_CHARACTERS or len(block) > MAX_LINES:
            raise too_large(start)
    if block:
        yield start, block


def parse(block: list[str], source: Location, trees: bool) -> Sentence:
    """Ten columns, of which the last two may be CoNLL-X's."""
    sentence = parse_conllu(block, source, trees)
    if "".join(sentence.deps).replace(BLANK, "").isdecimal():
        _move_projective_tree(sentence)
    return sentence


def parse_conllu(block: list[str], source: Location, trees: bool) -> Sentence:
    """A tree, partial if a head is blank. A plain sentence with no arcs, or without `trees`."""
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
    if not trees or heads.count(BLANK) == deprels.count(BLANK) == len(heads):
        return sentence
    if BLANK not in heads:
        return DependencyTree.over(sentence, _checked_heads(heads, source.file, places), deprels)
    numbers = _checked_heads(
        ["0" if head == BLANK else head for head in heads], source.file, places
    )
    known = [None if head == BLANK else number for head, number in zip(heads, numbers, strict=True)]
    return PartialTree.over(sentence, known, deprels)


def _move_projective_tree(sentence: Sentence) -> None:
    """Plain numbers are no DEPS. What stands beside them is PDEPREL, unless it is like MISC."""
    blanks = [BLANK] * len(sentence)
    heads, labels, sentence.deps = sentence.deps, blanks, blanks.copy()
    if "=" not in "".join(sentence.misc):
        labels, sentence.misc = sentence.misc, blanks
    arcs = enumerate(zip(heads, labels, strict=True), 1)
    rows = {str(word): dict(zip(PROJECTIVE, arc, strict=True)) for word, arc in arcs}
    sentence.extra_columns = ExtraColumns(PROJECTIVE_LAYOUT, rows)


def has_projective_tree(sentence: Sentence) -> bool:
    return bool(sentence.extra_columns and sentence.extra_columns.layout == PROJECTIVE_LAYOUT)


def multiword_tokens(sentence: Sentence) -> Iterator[tuple[int, int, str]]:
    """The first word, last word and form of each multiword token."""
    for _, line in sentence.extra_lines:
        token_id, form, _ = line.split("\t", 2)
        if match := _RANGE_ID.fullmatch(token_id):
            yield int(match[1]), int(match[2]), form


def _irregular_row(line: str, where: Location) -> list[str]:
    # Spaces for tabs are unambiguous when they give exactly ten fields.
    row = line.split("\t") if "\t" in line else re.split(" +", line.strip(" "))
    if len(row) != len(COLUMNS) or not all(value.strip(" ") for value in row):
        raise wrong_columns(row, COLUMNS, where)
    return row


def wrong_columns(row: Sequence[str], names: Sequence[str], where: Location) -> TreeshiftError:
    """For a row with too many or too few values, or with an empty one."""
    if len(row) != len(names):
        return TreeshiftError(
            f"the line has {len(row)} column{'s' * (len(row) != 1)} instead of {len(names)}",
            "Separate the columns with tabs, and write _ for a missing value."
            if len(row) < len(names)
            else "Remove what is too much, such as a tab inside a word.",
            where,
        )
    name = next(name for name, value in zip(names, row, strict=True) if not value.strip(" "))
    return TreeshiftError(f"the {name} column is empty", "Write _ for a missing value.", where)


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
    # Looking the numbers up is several times faster than checking and converting each.
    heads = [_SMALL_NUMBERS.get(value, -1) for value in column]
    if min(heads) < 0 or max(heads) > len(column):
        rows = zip(column, places, strict=True)
        heads = [_head(value.strip(), len(column), Location(file, line)) for value, line in rows]
    if cycle := find_cycle(heads):
        raise TreeshiftError(
            f"the heads form a cycle ({' -> '.join(map(str, [*cycle, cycle[0]]))})",
            "Give one of these words a head outside the cycle.",
            Location(file, places[cycle[0] - 1]),
        )
    return heads


def _head(value: str, words: int, where: Location) -> int:
    if not (value.isdecimal() and len(value) < 10 and int(value) <= words):
        raise TreeshiftError(
            f"the head {value!r} is out of range in a sentence of {words} words",
            f"Give the ID of a word (1 to {words}), or 0 for the root.",
            where,
        )
    return int(value)


def _word_lines(sentence: Sentence) -> list[str]:
    heads = deprels = [BLANK] * len(sentence)
    if isinstance(sentence, Arcs):
        heads = [BLANK if head is None else str(head) for head in sentence.heads]
        deprels = sentence.deprels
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


def token_lines(sentence: Sentence) -> list[str]:
    """The words, with multiword tokens and empty nodes in their places."""
    lines = _word_lines(sentence)
    for position, line in reversed(sentence.extra_lines):
        lines.insert(position, line)
    return lines


def format_conllu(sentence: Sentence) -> str:
    lines = token_lines(sentence)
    return "\n".join([*(f"#{comment}" for comment in sentence.comments), *lines, "\n"])


def format_conllx(sentence: Sentence) -> str:
    """The last two columns are PHEAD and PDEPREL if the sentence has any, or else DEPS and MISC."""
    if sentence.extra_columns and has_projective_tree(sentence):
        rows = [sentence.extra_columns.rows.get(str(n + 1), {}) for n in range(len(sentence))]
        heads, labels = ([row.get(name, BLANK) for row in rows] for name in PROJECTIVE)
        misc = sentence.misc if set(labels) == {BLANK} else labels
        sentence = sentence.unchecked(vars(sentence) | {"deps": heads, "misc": misc})
    return "\n".join([*_word_lines(sentence), "\n"])
