"""Writing treebanks in any format."""

import hashlib
import itertools
import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from treebanks import files
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.catalogue import BY_EXTENSION, FORMATS, formatter, named
from treebanks.formats.conll import has_projective_tree
from treebanks.formats.fitting import fit
from treebanks.paths import extension
from treebanks.phrase import PhraseTree
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
_SENTENCES_AT_ONCE = 100


@dataclass
class Passage:
    """Some sentences fitted to a format. It is cheap to send to another process."""

    format: str
    sentences: list[str | Sentence] = field(default_factory=list)
    """Each as its text, unless that holds its place in the file, which only the writer knows."""
    lost: Counter[str] = field(default_factory=Counter)
    """For each part that the format has no room for, the sentences that had it."""
    declarations: dict[str, Location | None] = field(default_factory=dict)
    """Each header that the sentences need, and the first that needs it."""


def write(
    sentences: Iterable[Sentence], path: str | Path | None, format: str | None = None
) -> None:
    """Write to a file in the format of its extension, or to standard output for `None`.

    The file appears only once it is complete. Sentences with no words are left out, and a warning
    says what the format could not keep.
    """
    format = output_format(path, format)
    write_passages(passages(sentences, format), path, format)


def dumps(sentences: Iterable[Sentence] | Sentence, format: str | None = None) -> str:
    """The text that `write` would put in a file, for one sentence or for several.

    Without a `format`, the first sentence chooses CoNLL-U, brackets or export.
    """
    some = [sentences] if isinstance(sentences, Sentence) else sentences
    lost: Counter[str] = Counter()
    text = "".join(texts(passages(some, output_format(None, format)), format, lost))
    _warn_of(lost)
    return text


def output_format(path: str | Path | None, format: str | None) -> str | None:
    """The given format, or else that of the extension. `None` leaves it to the first sentence."""
    suffix = extension(path or "")
    if not format and suffix and suffix not in BY_EXTENSION:
        known = (each for each, name in BY_EXTENSION.items() if FORMATS[name].format)
        raise TreeshiftError(
            f"the extension {suffix} names no format",
            f"Use one of {', '.join(known)}.",
            Location(str(path)),
        )
    if format := format or BY_EXTENSION.get(suffix):
        formatter(format)
    return format


def passages(sentences: Iterable[Sentence], format: str | None) -> Iterator[Passage]:
    wanted = (each for each in sentences if each.words)
    while some := list(itertools.islice(wanted, _SENTENCES_AT_ONCE)):
        format = format or _natural_format(some[0])
        yield _passage(some, format)


def _passage(sentences: list[Sentence], format: str) -> Passage:
    passage, writer, spell = Passage(format), named(format), formatter(format)
    for sentence in sentences:
        sentence = fit(sentence, writer.keeps, passage.lost)
        if writer.declaration:
            passage.declarations.setdefault(writer.declaration(sentence), sentence.source)
        passage.sentences.append(sentence if writer.numbered else spell(sentence, 0))
    return passage


def texts(parts: Iterable[Passage], format: str | None, lost: Counter[str]) -> Iterator[str]:
    """The pieces of one file. What it cannot keep is added to `lost`."""
    numbers, declared = itertools.count(1), None
    yield named(format).header if format else ""
    for part in parts:
        if format is None:
            format = part.format
            yield named(format).header
        for declaration, source in part.declarations.items():
            if declared is None:
                yield (declared := declaration)
            elif declaration != declared:
                raise TreeshiftError(
                    "the sentence has other columns than those before it",
                    "Write it to another file, or write .conllu.",
                    source,
                )
        spell = formatter(part.format)
        yield "".join(s if isinstance(s, str) else spell(s, next(numbers)) for s in part.sentences)
        lost.update(part.lost)
    yield named(format).footer if format else ""


def write_passages(parts: Iterable[Passage], path: str | Path | None, format: str | None) -> None:
    lost: Counter[str] = Counter()
    with files.open_output(path) as stream:
        for text in texts(parts, format, lost):
            stream.write(text)
            if files.is_stream(path):
                stream.flush()  # The program at the other end may be waiting for it.
    _warn_of(lost)


def _warn_of(lost: Counter[str]) -> None:
    for what, count in lost.items():
        log.warning(
            f"The output's format cannot keep the {what} of {count:,} sentence{'s' * (count > 1)}."
        )


def checksum(sentences: Iterable[Sentence]) -> str:
    """The SHA-256 of the sentences as CoNLL-U, brackets or export, whichever suits them."""
    digest = hashlib.sha256()
    for count, sentence in enumerate(sentences, 1):
        digest.update(formatter(_natural_format(sentence))(sentence, count).encode())
    return digest.hexdigest()


def _natural_format(sentence: Sentence) -> str:
    if isinstance(sentence, PhraseTree):
        return "mrg" if sentence.scheme == "penn" else "export"
    if has_projective_tree(sentence) and not (sentence.comments or sentence.extra_lines):
        return "conll"
    return "conllup" if sentence.extra_columns else "conllu"
