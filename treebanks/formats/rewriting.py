"""Whether a file can be rewritten in place without losing anything.

The file is first rewritten in memory, and its reader and its writer both say what they drop. As a
second check, every word of the input must also occur in the output.
"""

import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.catalogue import TABLES, named
from treebanks.formats.fitting import Part
from treebanks.formats.passed_over import passed_over
from treebanks.formats.reading import Document, documents, is_parquet, read_each
from treebanks.formats.writing import passages, texts
from treebanks.sentence import Sentence

_LETTERS, _LETTERS_OR_DIGITS = re.compile(r"[^\W\d_]+"), re.compile(r"[^\W\d_]+|\d+")
# What a writer spells in its own way: XML's ids and declaration, and the outer bracket.
_SYNTAX = re.compile(r"""<\?xml[^>]*>|\b(id|idref|root)=["'][^"']*["']|\((TOP|V?ROOT|S1)\b""")
_TREES = Part.DEPENDENCIES | Part.PHRASES
Replaced = Callable[[Sentence], str | None]
"""Names what a command would replace in a sentence, if anything."""


def check_rewrite(
    file: str,
    format: str | None,
    encoding: str | None,
    output_format: str | None,
    replaced: Replaced | None = None,
) -> None:
    """Raise an error unless reading and writing the file with these arguments loses nothing."""
    if is_parquet(file, format):
        raise refusal("its table", Location(file))
    if output_format in TABLES:
        raise refusal("its format", Location(file))
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            if len(archive.namelist()) > 1:
                raise refusal("the archive's other files", Location(file))
    # Output is in UTF-8, so even XML is read as that unless the user has named another encoding.
    for document in documents(file, format, encoding or "utf-8"):
        _check_document(document, output_format, replaced)


def _check_document(
    document: Document, output_format: str | None, replaced: Replaced | None
) -> None:
    reader, where = named(document.format), Location(document.name)
    if output_format and reader.keeps & _TREES & ~named(output_format).keeps:
        raise refusal("its trees", where)
    read: Counter[str] = Counter()
    written: Counter[str] = Counter()
    lost: Counter[str] = Counter()
    # These numbers only point to nodes and words, and may be given anew.
    points = reader.numbered or Part.DEPENDENCIES in reader.keeps
    pattern = _LETTERS if points else _LETTERS_OR_DIGITS

    def counted(lines: Iterable[str]) -> Iterator[str]:
        after_blank = False
        for line in lines:
            if after_blank and line.strip() and document.format == "txt":
                raise refusal("its blank lines", where)
            after_blank = not line.strip()
            read.update(pattern.findall(_SYNTAX.sub("", line)))
            yield line

    def checked(sentence: Sentence) -> Sentence:
        if replaced and (loss := replaced(sentence)):
            raise refusal(f"its {loss}", sentence.source or where)
        return sentence

    found = replace(document, lines=counted(document.lines)).sentences(trees=True)
    with passed_over() as unread:
        sentences = map(checked, read_each(found, None))
        for text in texts(passages(sentences, output_format), output_format, lost):
            written.update(pattern.findall(_SYNTAX.sub("", text)))
    if losses := [*lost, *unread]:
        raise refusal(f"its {losses[0]}", where)
    if dropped := list(read - written):
        listed = ", ".join(repr(word[:30]) for word in dropped[:3])
        raise refusal(f"what is not written as it was read, such as {listed}", where)


def refusal(loss: str, where: Location) -> TreeshiftError:
    return TreeshiftError(
        f"the output would replace this input, and lose {loss}", "Give output= another name.", where
    )
