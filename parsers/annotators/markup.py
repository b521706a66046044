"""HTML tags, Markdown marks and footnote marks: what stands in a text but is not part of it."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

import regex

_ATTRIBUTE = r""" [\w:.@-]+ ?= ?(?:"[^"<\n]{0,400}"|'[^'<\n]{0,400}'|[^\s"'<>]{1,400})"""
# Without an attribute that has a value, `<b and c>` is more likely a comparison than a tag.
_TAG = regex.compile(
    rf"<(?:/?(?P<name>[A-Za-z][A-Za-z0-9]*+(?:[:-][A-Za-z0-9]++)*+)"
    rf"(?:(?: [\w-]+){{0,4}}{_ATTRIBUTE}(?:{_ATTRIBUTE}| [\w-]+){{0,20}})? ?/?"
    r"|!--[^\n]{0,400}?--|(?P<name>!(?i:doctype)|\?xml) [^<>\n]{1,200})>"
)
_BLOCK_ELEMENTS = frozenset(
    "!doctype ?xml article aside blockquote body caption dd div dl dt figcaption figure footer "
    "h1 h2 h3 h4 h5 h6 head header hr html li main nav ol option p pre section table tbody td "
    "tfoot th thead title tr ul".split()
)
_ENTITY = regex.compile(r"&(?:[A-Za-z][A-Za-z0-9]{1,30}|#[0-9]{1,7}|#[xX][0-9A-Fa-f]{1,6});")
_DELIMITER = re.compile(r"([*_~`])\1*")
_IN_A_WORD = regex.compile(r"[\p{LC}\p{Nd}\\]").match
_LONGEST_EMPHASIS = 450
_LINK = regex.compile(
    r"\]\((?<=(?P<open>!?\[)[^\[\]\n]{0,300}\]\()"
    r"(?P<target>(?:[^\s()]|\([^\s()]{0,100}\)){1,400})(?: (?P<title>\"[^\"\n]{0,100}\"))?\)"
)
_ENDS_CLAUSE = r"[\p{Sentence_Terminal},;:][\p{Pe}\p{Pf}\"']{0,2}"
_NOTE = r"(?:\^\w{1,20}|(?:\p{L}{1,10} )?\d{1,3}(?: ?[,;–-] ?\d{1,3}){0,9}|\p{Ll})"
_FOOTNOTES = [
    regex.compile(each)
    for each in (
        rf"\[(?<={_ENDS_CLAUSE}\[)(?:(?<=\[)[^\[\]\n]{{1,30}}\](?!\()\[?)+(?<=\])",
        rf"\[(?<=\p{{Sentence_Terminal}} \[){_NOTE}\](?: ?\[{_NOTE}\])*(?= \p{{Lu}}|\n)",
        rf"[¹²³⁰⁴-⁹†‡](?<={_ENDS_CLAUSE}.)(?:[,˒⁻–-]?[¹²³⁰⁴-⁹†‡])*+(?!\p{{LC}})",
        rf"<sup>(?<={_ENDS_CLAUSE}<sup>)[^\n<]{{1,30}}</sup>",
        # Text from a PDF has lost the raised position of its marks.
        r"\.(?=\d)(?<=(?:\p{Ll}{4}|\p{L}[)\"])\.)\K\d{1,3}(?:[,–-]\d{1,3}){0,9}(?= \p{Lu}|\n)",
    )
]
_FOOTNOTE_TOKEN = regex.compile(r"</?sup>|[\w¹²³⁰⁴-⁹]+|\S")


class Role:
    """What a token means for the sentence around it. These are plain numbers, as in `Gap`."""

    WORD = 0
    WHOLE = 1
    """It is one word, and no multiword token."""
    CONTINUING = 2
    """It is one word and ends no sentence, like an abbreviation."""
    OPENING = 3
    """A mark that belongs to the sentence after it, if it stands between two."""
    CLOSING = 4
    """A mark that belongs to the sentence before it."""


class Mark(NamedTuple):
    """One token of markup."""

    start: int
    end: int
    role: int
    space: str = ""
    """The white space that a reader sees in its place. A line feed is the end of a paragraph."""


def is_tag(word: str) -> bool:
    return word[0] == "<" and bool(_TAG.fullmatch(word))


def find_marks(text: str) -> list[Mark]:
    """In order. The text has one space between words, and one line feed between paragraphs."""
    marks, covered = [], 0
    found = (*_footnotes(text), *_html(text), *_links(text), *_emphasis(text))
    for mark in sorted(found, key=lambda each: (each.start, -each.end)):
        if mark.start >= covered:
            marks.append(mark)
            covered = mark.end
    return marks


def find_entities(text: str) -> Iterator[tuple[int, int, str]]:
    """The start and end of each HTML character reference, and the character that it stands for."""
    for match in _ENTITY.finditer(text):
        if len(character := html.unescape(match[0])) == 1:
            yield match.start(), match.end(), character


def _html(text: str) -> Iterator[Mark]:
    for match in _TAG.finditer(text):
        name = (match["name"] or "").lower()
        closes = match[0][1] == "/" or name == "br"
        space = "\n" if name in _BLOCK_ELEMENTS else " " if name in ("br", "img") else ""
        yield Mark(match.start(), match.end(), Role.CLOSING if closes else Role.OPENING, space)
    for start, end, character in find_entities(text):
        if character.isspace():
            yield Mark(start, end, Role.CLOSING, " ")


def _emphasis(text: str) -> Iterator[Mark]:
    """Runs of `*`, `_`, `~` or backticks that enclose some words, much as in CommonMark."""
    open_runs: list[re.Match[str]] = []
    for run in _DELIMITER.finditer(text):
        start, end = run.span()
        before, after = text[start - 1 : start] or " ", text[end : end + 1] or " "
        if len(run[0]) > 3 or run[0] == "~":
            continue
        is_strong = run[0].startswith("**")
        opens = not (after.isspace() or _IN_A_WORD(before) or before in "/&=#")
        closes = not (before.isspace() or _IN_A_WORD(after))
        open_runs = [
            each
            for each in open_runs
            if start - each.start() < _LONGEST_EMPHASIS and "\n" not in text[each.end() : start]
        ]
        partner = next((each for each in reversed(open_runs) if each[1] == run[1]), None)
        has_words = partner and any(map(str.isalnum, text[partner.end() : start]))
        if partner and has_words and (closes or (is_strong and not before.isspace())):
            yield Mark(*partner.span(), Role.OPENING)
            yield Mark(start, end, Role.CLOSING)
            # A longer run is closed by several, as in ***one** two*.
            if len(run[0]) >= len(partner[0]):
                open_runs.remove(partner)
        else:
            open_runs += [run] * opens
            # Two asterisks at the edge of a word are a mark even if their partner is far away.
            if is_strong and opens != closes:
                yield Mark(start, end, Role.OPENING if opens else Role.CLOSING)


def _links(text: str) -> Iterator[Mark]:
    for match in _LINK.finditer(text):
        yield Mark(match.start("open"), match.end("open"), Role.OPENING)
        brackets = [(at, at + 1) for at in (match.start(), match.start() + 1, match.end() - 1)]
        for start, end in *brackets, *match.spans("target"), *match.spans("title"):
            yield Mark(start, end, Role.CLOSING)


def _footnotes(text: str) -> Iterator[Mark]:
    for pattern in _FOOTNOTES:
        for match in pattern.finditer(text):
            for token in _FOOTNOTE_TOKEN.finditer(text, *match.span()):
                yield Mark(token.start(), token.end(), Role.CLOSING)
