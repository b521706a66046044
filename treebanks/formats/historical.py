"""The brackets of the Penn historical corpora, which are read by converting them to Penn's.

An `ID` node names the sentence, and a `CODE` node is an editor's note. An empty element stands
bare under its phrase, as in `(NP-SBJ *T*-1)`. In IcePaHC and others, a word is `form-lemma`.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from treebanks.errors import Location
from treebanks.formats import brackets
from treebanks.formats.escapes import unescape_word
from treebanks.formats.passed_over import pass_over
from treebanks.phrase import EMPTY_TAG, PhraseTree
from treebanks.sentence import BLANK

_NOTES = {"ID": "sent_id", "CODE": "code"}
_HEADERS = ("VERSION", "METADATA")
# A case may come before the index, as in `*con*-D`.
_EMPTY = re.compile(r"(0|(\*|\*[^*]+\*)(-[A-Z]+)*)(-[0-9]+)?")
_INDEX = re.compile(r"(?<=.)[-=][0-9]+$")
_LEAF = re.compile(r"\(([^\s()]++)\s++([^\s()]++)\s*+\)")
_ID_NODE = re.compile(r"\)\s*+\(ID\s++[^\s()]*[,.:_][^\s()]*+\s*+\)\s*+\)|\(\s*+\(CODE\s++[<{]")


def is_historical(text: str) -> bool:
    return bool(_ID_NODE.search(text))


def has_lemmas(text: str) -> bool:
    """Whether most words are written `form-lemma`. In any corpus, a few have a hyphen."""
    words = [word for tag, word in _LEAF.findall(text) if _is_word(tag, word)]
    return 2 * sum("-" in word[1:-1] for word in words) > len(words)


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """The tokens of each tree. A tree that has only notes, such as a page number, is skipped."""
    for start, tokens in brackets.split(_without_comments(lines)):
        leaves = _LEAF.findall(" ".join(tokens).replace("( ", "("))
        only_notes = leaves and not any(_is_word(*leaf) for leaf in leaves)
        is_header = tokens[2:3] and tokens[2] in _HEADERS and "ID" not in tokens
        if not (only_notes or is_header) or tokens.count("(") != tokens.count(")"):
            yield start, tokens
        else:
            pass_over("notes and headers outside its sentences")


def parse(tokens: list[str], source: Location, trees: bool, lemmas: bool = False) -> PhraseTree:
    penn: list[str] = []
    comments, found_lemmas = [], []
    for token in tokens:
        penn.append(token)
        if token != ")" or len(penn) < 4 or penn[-4] != "(" or {"(", ")"} & set(penn[-3:-1]):
            continue
        tag, word = penn[-3:-1]
        if tag in _NOTES:
            comments.append(f" {_NOTES[tag]} = {word}")
            penn[-4:] = []
        elif not _is_word(tag, word):
            penn[-2:-1] = ["(", EMPTY_TAG, word, ")"] if tag != EMPTY_TAG else [word]
        else:
            word, lemma = _form_and_lemma(word) if lemmas else (word, BLANK)
            if _INDEX.search(tag):
                pass_over("indices on the tags of words")
            penn[-3:-1] = _INDEX.sub("", tag), word
            found_lemmas.append(unescape_word(lemma))
    tree = brackets.parse_penn(_without_empty_brackets(penn) or ["(", ")"], source, trees)
    return replace(tree, lemmas=found_lemmas, comments=comments)


def _is_word(tag: str, text: str) -> bool:
    is_number = text[0] == "0" and tag.startswith("NUM")
    return tag not in (*_NOTES, EMPTY_TAG) and (is_number or not _EMPTY.fullmatch(text))


def _form_and_lemma(text: str) -> tuple[str, str]:
    """Cut at the middle hyphen, since a form with a hyphen has a lemma with one too."""
    hyphens = [index for index in range(1, len(text) - 1) if text[index] == "-"]
    if not hyphens:
        return text, BLANK
    middle = hyphens[len(hyphens) // 2]
    return text[:middle], text[middle + 1 :]


def _without_empty_brackets(tokens: list[str]) -> list[str]:
    """Remove the phrases that held nothing but a note."""
    kept: list[str] = []
    for token in tokens:
        if token == ")" and kept[-2:-1] == ["("] and kept[-1] not in "()":
            del kept[-2:]
        else:
            kept.append(token)
    return kept


def _without_comments(lines: Iterable[str]) -> Iterator[str]:
    """Blank the comments that CorpusSearch writes between `/*` and `*/`, or `/~*` and `*~/`."""
    inside = False
    for line in lines:
        inside = inside or line.startswith(("/*", "/~*"))
        if inside:
            pass_over("comments")
        yield "" if inside else line
        inside = inside and not line.rstrip().endswith(("*/", "*~/"))
