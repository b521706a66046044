"""Running text, and how CoNLL-U records the white space between its tokens."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from operator import add
from typing import NamedTuple

import regex

from treebanks.errors import Location
from treebanks.formats.conll import multiword_tokens
from treebanks.sentence import BLANK, WORD_COLUMNS, Sentence, of_words

# No file can hold a lone surrogate, so these too go between tokens, where they are escaped.
_SPACE = r"[\s\ud800-\udfff]"
_LINE_ENDS = r"\n\r\v\x85\u2028\u2029"
SPACES = re.compile(f"{_SPACE}+")
LINE_END = re.compile(f"[{_LINE_ENDS}]")
# It starts with a set of characters, which makes the search several times faster.
BLANK_LINE = re.compile(rf"[{_LINE_ENDS}](?:(?<=\u2029)|(?:(?<=\r)\n)?+{_SPACE}*?[{_LINE_ENDS}])")
# What a form or a comment cannot hold: NUL, and all but one space of some width (category Zs).
_ODD_SPACES = re.compile(rf"{_SPACE}{{2,}}|[\0\t-\r\x1c-\x1f\x85\u2028\u2029\ud800-\udfff]")
_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}
NEWLINE = re.compile(r"\r\n?|\n")
"""What ends a line of a file. Unicode's other line ends, such as U+2028, stand inside a line."""
SENTENCE_BREAKS = {"space": BLANK_LINE, "end": LINE_END, "only": NEWLINE}
"""For each value of `line_breaks`, the white space that always ends a sentence."""
LINE_BREAKS = tuple(SENTENCE_BREAKS)
# By Unicode's annexes 14 and 11: Thai and its like, and the wide characters of East Asia.
_UNSPACED = (
    r"[[\p{Line_Break=SA}\p{ea=W}\p{ea=F}\p{ea=H}]--[\p{Hangul}\p{Extended_Pictographic}\s]]"
)
WRAP = regex.compile(rf"[\r\n](?<={_UNSPACED}[\r\n])(?:(?<=\r)\n)?[ \t]*(?={_UNSPACED})", regex.V1)
"""A line break that stands for no space, between two characters of a script that has none."""
_NEW_PARAGRAPH = "NewPar=Yes"
_USUAL_MISC = {" ": BLANK, "": "SpaceAfter=No"}


class Gap:
    """What follows a token. A single line break is a space like any other.

    These are plain numbers, because NumPy is slow to take the members of an `Enum`.
    """

    NONE = 0
    SPACE = 1
    BLANK_LINE = 2


class Token(NamedTuple):
    """A token of a treebank's text, with the white space that follows it."""

    form: str
    gap: int
    """One of `Gap`."""
    tag: str = BLANK
    words: Sequence[str] = ()
    """The syntactic words of a multiword token. Any other token has none."""


def tokens_of(sentence: Sentence) -> list[Token]:
    """The sentence's tokens. Their gaps come from MISC, or else from the `text` comment."""
    ranges = {first - 1: (last, form) for first, last, form in multiword_tokens(sentence)}
    lines = (line.split("\t") for _, line in sentence.extra_lines)
    notes = {int(row[0].split("-")[0]) - 1: row[9] for row in lines if "-" in row[0]}
    tokens: list[Token] = []
    tags, start, new_paragraphs = sentence.tags, 0, []
    while start < len(sentence):
        stop, form = ranges.get(start) or (start + 1, sentence.words[start])
        words = sentence.words[start:stop] if stop - start > 1 else ()
        misc = notes.get(start, sentence.misc[start])
        if tokens and (_NEW_PARAGRAPH in misc or _NEW_PARAGRAPH in sentence.misc[start]):
            new_paragraphs.append(len(tokens))
        tokens.append(Token(form, _gap(misc), tags[start], words))
        start = stop
    if all(each.gap for each in tokens[:-1]):
        tokens = _aligned(tokens, sentence.comments)
    for place in new_paragraphs:
        tokens[place - 1] = tokens[place - 1]._replace(gap=Gap.BLANK_LINE)
    return tokens


def _gap(misc: str) -> int:
    if "Space" not in misc:
        return Gap.SPACE
    values = dict(each.partition("=")[::2] for each in misc.split("|"))
    if values.get("SpaceAfter") == "No":
        return Gap.NONE
    return Gap.BLANK_LINE if values.get("SpacesAfter", "").count(r"\n") > 1 else Gap.SPACE


def _aligned(tokens: list[Token], comments: Iterable[str]) -> list[Token]:
    pairs = (comment.partition("=") for comment in comments)
    text = next((value.strip() for key, _, value in pairs if key.strip() == "text"), "")
    aligned = []
    for token in tokens[:-1]:
        if not text.startswith(token.form):
            return tokens
        text = text[len(token.form) :]
        aligned.append(token if text[:1].isspace() else token._replace(gap=Gap.NONE))
        text = text.lstrip()
    return aligned + tokens[-1:]


def starts_paragraph(sentence: Sentence) -> bool:
    """Whether a comment, or the MISC of the first token, says that it starts a paragraph."""
    first = [*sentence.misc[:1], *(line for before, line in sentence.extra_lines if not before)]
    return any(_NEW_PARAGRAPH in each for each in first) or any(
        each.lstrip().startswith(("newpar", "newdoc")) for each in sentence.comments
    )


def written(tokens: Iterable[Token]) -> str:
    return "".join([each.form + ("", " ", "\n\n")[each.gap] for each in tokens])


def text_of(sentences: Iterable[Sentence]) -> Iterator[str]:
    """A treebank's text, a sentence at a time. A blank line precedes a paragraph or document."""
    return ("\n\n" * starts_paragraph(each) + written(tokens_of(each)) for each in sentences)


class Segment(NamedTuple):
    """A sentence as it was found in running text."""

    forms: Sequence[str]
    spaces: Sequence[str]
    """The white space and invisible characters after each token."""
    starts: Sequence[int]
    multiwords: dict[int, list[str]]
    """The words of each multiword token, by the token's index."""
    spaces_before: str
    starts_paragraph: bool
    ends_paragraph: bool

    def sentence(
        self, id: int | str, source: Location | None = None, document: str | None = None
    ) -> Sentence:
        """A sentence whose MISC can restore the text. `document` names its file among several."""
        forms, spaces = list(self.forms), self.spaces
        misc = list(map(_USUAL_MISC.get, spaces, repeat("")))
        if "" in misc:
            misc = [usual or _unusual_misc(each) for usual, each in zip(misc, spaces, strict=True)]
            # The comment must match the forms, so it lacks the invisible characters between them.
            spaces = [each and _white_space(each) for each in spaces]
        offsets = list(zip(self.starts, map(add, self.starts, map(len, forms)), strict=True))
        if document and self.ends_paragraph and not SPACES.search(self.spaces[-1]):
            # UD forbids SpaceAfter=No before the next document.
            misc[-1] = f"SpacesAfter={_escaped(self.spaces[-1])}"
        if self.spaces_before:
            misc[0] = _with(misc[0], "SpacesBefore", self.spaces_before)
        text = _spaced(forms, spaces)
        if "  " in text or not text.isprintable():
            for place, form in enumerate(self.forms):
                if form.isprintable() and " " not in form:
                    continue
                if (printable := _printable(WRAP.sub("", form))) != form:
                    forms[place], misc[place] = printable, _with(misc[place], "SpacesInToken", form)
            text = _printable(_spaced(forms, spaces))
        starts_text = self.starts[0] == len(self.spaces_before)
        comments = [f" newdoc id = {document}"] if document and starts_text else []
        comments += [" newpar"] * self.starts_paragraph
        comments += f" sent_id = {id}", f" text = {text}"
        sentence = of_words(forms, source)
        sentence.misc, sentence.comments, sentence.offsets = misc, comments, offsets
        return with_multiwords(sentence, self.multiwords) if self.multiwords else sentence


def _spaced(forms: Sequence[str], spaces: Sequence[str]) -> str:
    """The text from the first token to the last."""
    parts = [""] * (2 * len(forms))
    parts[::2], parts[1::2] = forms, spaces
    parts.pop()
    return "".join(parts)


def with_multiwords(sentence: Sentence, multiwords: Mapping[int, Sequence[str]]) -> Sentence:
    """A copy in which the words at these indices are multiword tokens of the given words.

    A token's MISC goes to its own line. Its words start with no annotation.
    """
    copy = {name: list(getattr(sentence, name)) for name in ("words", "offsets", *WORD_COLUMNS)}
    lines, added = [], 0
    for place, parts in sorted(multiwords.items()):
        index, words = place + added, [part.replace("\0", "") for part in parts]
        form, misc = copy["words"][index], copy["misc"][index]
        row = f"{index + 1}-{index + len(words)}", form, *[BLANK] * 7, misc
        lines.append((index, "\t".join(row)))
        copy["words"][index : index + 1] = words
        copy["offsets"][index : index + 1] = copy["offsets"][index : index + 1] * len(words)
        for name in WORD_COLUMNS:
            copy[name][index : index + 1] = [BLANK] * len(words)
        added += len(words) - 1
    return Sentence.unchecked(sentence.annotation() | copy | {"extra_lines": lines})


def is_single_line_break(spaces: str) -> bool:
    """Whether what stands between two tokens has a line break, but no blank line."""
    return bool(LINE_END.search(spaces)) and not BLANK_LINE.search(_white_space(spaces))


def _white_space(spaces: str) -> str:
    """What stands between two tokens, without the invisible characters."""
    return spaces if spaces.isspace() else "".join(SPACES.findall(spaces))


def _printable(text: str) -> str:
    return _ODD_SPACES.sub(" ", text.replace("\0", ""))


@lru_cache(maxsize=64)
def _unusual_misc(spaces: str) -> str:
    return "SpaceAfter=No|" * (not SPACES.search(spaces)) + f"SpacesAfter={_escaped(spaces)}"


def _with(misc: str, key: str, spaces: str) -> str:
    return f"{misc}|{key}={_escaped(spaces)}".removeprefix(f"{BLANK}|")


def _escaped(spaces: str) -> str:
    return "".join([_ESCAPES.get(char) or _by_number(char) for char in spaces])


def _by_number(char: str) -> str:
    # An accent would combine with the letter of an escape before it, and the line would not be NFC.
    is_legible = char.isprintable() and not "\u0300" <= char <= "\u036f"
    return char if is_legible or char > "\uffff" else rf"\u{ord(char):04X}"
