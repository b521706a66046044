"""What some corpora add to Penn brackets."""

import re
from functools import lru_cache
from typing import NamedTuple

from treebanks.formats.escapes import escape_spaces
from treebanks.phrase import EMPTY_TAG
from treebanks.sentence import BLANK

SLASHED = re.compile(r"(.+)/([A-Z][^a-z/]*|[^\w/]+|-[LR]RB-)")
_LEADING_TAGS = re.compile(r"\s*+(?:</?[A-Za-z!?][^<>]*+>\s*+)++")
_TRAILING_TAGS = re.compile(r"\)\s*+(?:</\w++>\s*+)++$")
_TREE = re.compile(r"\(\s*+([A-Z][^\s()]*+\s*+)?(\(|$)")
_FEATURES = re.compile(r"(.+?)##(.*)##")
_INNERMOST = re.compile(r"\(([^()]*+)\)")
_LONE_WORD = re.compile(r"\([^\s()a-z]++\s*+\(\s*+([^\s()]++)\s*+\)\s*+\)")
_STARRED = re.compile(r"(\*|\*[^*]+\*)(-[0-9]+)?")


def without_sgml(line: str) -> str:
    """The Chinese Treebank puts tags around its trees, and a document's id and date in others."""
    if tags := _LEADING_TAGS.match(line):
        line = line[tags.end() :] if _TREE.match(line, tags.end()) else ""
    return _TRAILING_TAGS.sub(")", line)


class Features(NamedTuple):
    label: str
    lemma: str
    morphology: str


@lru_cache(maxsize=10_000)
def spmrl_features(label: str) -> Features | None:
    """The SPMRL shared tasks write `NN-NK##lem=Hund|case=nom##`."""
    if not label.endswith("##") or not (match := _FEATURES.fullmatch(label)):
        return None
    pairs = [pair for pair in match[2].split("|") if pair not in ("", BLANK)]
    lemma = next((pair.removeprefix("lem=") for pair in pairs if pair.startswith("lem=")), "")
    others = "|".join(pair for pair in pairs if not pair.startswith("lem="))
    return Features(match[1], BLANK if lemma in ("", "--") else lemma, others)


def with_tags_in_brackets(tokens: list[str]) -> list[str]:
    """NLTK prints the words of a chunked sentence as `word/TAG`."""
    words = (
        index
        for index, token in enumerate(tokens)
        if token not in "()" and tokens[index - 1] != "("
    )
    slashed = {}
    for index in words:
        if not (match := SLASHED.fullmatch(tokens[index])):
            return tokens
        slashed[index] = "(", match[2], match[1], ")"
    if len(slashed) == 1 and tokens.count("(") > 1:  # A lone word that has a tag already.
        return tokens
    return [part for index, token in enumerate(tokens) for part in slashed.get(index, [token])]


def has_words_in_brackets(text: str) -> bool:
    """Whether most of the innermost brackets are like `(NN (word))`, and not like `(NN word)`."""
    lone = sum(not match[1].isupper() for match in _LONE_WORD.finditer(text))
    return 2 * lone > len(_INNERMOST.findall(text))


def without_brackets_of_words(tokens: list[str]) -> list[str]:
    """The Indonesian treebank has `(NN (rumah sakit))` for one word, and `(NP (*))` for none."""
    penn: list[str] = []
    opened = None
    for index, token in enumerate(tokens):
        if token == ")" and opened is not None and (parts := penn[opened + 1 :]):
            word = escape_spaces(" ").join(parts)
            is_only_child = (
                opened > 1 and penn[opened - 2] == "(" and tokens[index + 1 : index + 2] == [")"]
            )
            if _STARRED.fullmatch(word) or (word == "0" and not is_only_child):
                penn[opened:] = "(", EMPTY_TAG, word, ")"
            elif is_only_child:
                penn[opened:] = [word]
            else:
                penn.append(token)
        else:
            penn.append(token)
        if token in "()":
            opened = len(penn) - 1 if token == "(" else None
    return penn
