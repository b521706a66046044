"""The input and output formats of UDPipe's manual, and the options of its tokenizer."""

import re
from collections.abc import Collection, Iterator, Sequence

from parsers.serving.service import check_lengths
from treebanks import dumps, loads
from treebanks.formats.raw import NEWLINE, starts_paragraph, tokens_of, written
from treebanks.formats.text import MadeUpComment
from treebanks.sentence import BLANK, Sentence

_NO_BREAK_SPACE = "\u00a0"
_HORIZONTAL_WORD = re.compile("[^ \t]+")
_EXACT_SPACES = ("SpacesBefore=", "SpacesAfter=", "SpacesInToken=")


def read(data: str, format: str) -> list[Sentence]:
    if format == "conllu":
        return check_lengths(loads(data, format))
    lines = NEWLINE.split(data.removeprefix("\ufeff"))
    sentences: list[Sentence] = []
    is_new = True
    for words in _horizontal(lines) if format == "horizontal" else _vertical(lines):
        if words:
            comments = [" newpar"] * is_new + [f" sent_id = {len(sentences) + 1}"]
            sentences.append(Sentence(words, comments=list(map(MadeUpComment, comments))))
        is_new = not words
    return _as_document(check_lengths(sentences))


def _horizontal(lines: list[str]) -> Iterator[list[str]]:
    """The words of each line. A no-break space stands for a space inside a word."""
    for line in lines:
        words = (each.replace(_NO_BREAK_SPACE, " ") for each in _HORIZONTAL_WORD.findall(line))
        yield [word for word in words if word.strip()]


def _vertical(lines: list[str]) -> Iterator[list[str]]:
    """The words before each blank line. A word is its line's first column."""
    words: list[str] = []
    for line in [*lines, ""]:
        if word := line.partition("\t")[0].strip():
            words.append(word)
        elif not line.strip():
            yield words
            words = []


def _as_document(sentences: list[Sentence]) -> list[Sentence]:
    for first in sentences[:1]:
        first.comments.insert(0, MadeUpComment(" newdoc"))
    return sentences


def tokenized(sentences: list[Sentence], options: Collection[str]) -> list[Sentence]:
    """Change the segmenter's sentences in place, as the tokenizer's options ask."""

    def changed(misc: str, offsets: tuple[int, int]) -> str:
        fields = [] if misc == BLANK else misc.split("|")
        if "normalized_spaces" in options:
            fields = [each for each in fields if not each.startswith(_EXACT_SPACES)]
        if "ranges" in options:
            fields.append("TokenRange={}:{}".format(*offsets))
        return "|".join(fields) or BLANK

    for sentence in sentences if {"normalized_spaces", "ranges"} & set(options) else ():
        # The MISC of a multiword token is on its own line, and not on those of its words.
        multiwords, word = dict(sentence.extra_lines), 0
        for token in tokens_of(sentence):
            if word in multiwords:
                columns, _, misc = multiwords[word].rpartition("\t")
                multiwords[word] = f"{columns}\t{changed(misc, sentence.offsets[word])}"
            else:
                sentence.misc[word] = changed(sentence.misc[word], sentence.offsets[word])
            word += len(token.words) or 1
        sentence.extra_lines = list(multiwords.items())
    return _as_document(sentences)


def write(sentences: Sequence[Sentence], format: str, options: Collection[str]) -> str:
    if format == "conllu":
        return dumps(sentences, format)
    parts = []
    for number, sentence in enumerate(sentences):
        if number and "paragraphs" in options and starts_paragraph(sentence):
            parts.append("")
        if format == "horizontal":
            parts.append(" ".join(word.replace(" ", _NO_BREAK_SPACE) for word in sentence.words))
        elif format == "vertical":
            parts += *sentence.words, ""
        else:
            parts.append(written(tokens_of(sentence)).replace("\n\n", " ").rstrip())
    return "".join(line + "\n" for line in parts)
