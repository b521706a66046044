"""Cutting XML into sentences, of TIGER-XML or of Alpino, with no more than one in memory."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from lxml import etree

from treebanks.errors import Location, TreeshiftError
from treebanks.files import NAME_THE_ENCODING
from treebanks.formats import alpino, tigerxml
from treebanks.formats.limits import MAX_CHARACTERS, too_large
from treebanks.formats.passed_over import is_listening, pass_over
from treebanks.phrase import PhraseTree

_DECLARATION = re.compile(rb"(?P<mark>(?:\xef\xbb\xbf)?)\s*+(?P<declaration><\?xml\s[^>]*\?>)")
_SENTENCES = "{*}s", alpino.SENTENCE
_FRAME = {"corpus": ("id",), "body": (), "alpino": ()}
_FEED = 1 << 16


def split(lines: Iterable[str | bytes]) -> Iterator[tuple[int, Any]]:
    """The element of each sentence. As in Alpino, a file may be several XML documents.

    lxml decodes lines of bytes as their declaration says. That of decoded lines is dropped.
    """
    document = None
    for number, line in enumerate(lines, 1):
        content = line.encode() + b"\n" if isinstance(line, str) else line
        if b"<!ENTITY" in content:
            raise _entities_refused(number)
        declared = _DECLARATION.match(content)
        if declared:  # lxml allows no white space before the declaration.
            kept = b"" if isinstance(line, str) else declared["mark"] + declared["declaration"]
            content = kept + content[declared.end() :]
        if declared or (document is None and content.strip()):
            if document:
                document.feed(None)
            document = _Document(number)
        if document:
            yield from document.sentences(content)
    if document:
        document.feed(None)


def _entities_refused(line: int) -> TreeshiftError:
    """Entities are refused, because libxml2 expands them in attributes whatever it is told."""
    return TreeshiftError(
        "the file declares an XML entity, and entities are never expanded",
        "Replace it with its text.",
        Location("", line),
    )


def parse(element: Any, source: Location, trees: bool) -> PhraseTree:
    dialect = alpino if element.tag == alpino.SENTENCE else tigerxml
    if is_listening():
        _pass_over_unknown(element.iter(), dialect.READ)
    return dialect.parse(element, source, trees)


def _pass_over_unknown(elements: Iterable[Any], read: Mapping[str, Collection[str] | None]) -> None:
    """Note the unknown elements and attributes. `read` has each known element's attributes."""
    for element in elements:
        if not isinstance(element.tag, str):
            parent = element.getparent()
            if parent is None or etree.QName(parent).localname != "s":
                pass_over("XML comments")
        elif (name := etree.QName(element).localname) not in read:
            pass_over(f"element <{name}>")
        elif (known := read[name]) is not None:
            for attribute in element.attrib:
                if attribute not in known and "{" not in attribute:
                    pass_over(f"attribute {attribute} of <{name}>")


class _Document:
    def __init__(self, first_line: int) -> None:
        self._lines_before = first_line - 1
        self._last_sentence, self._size = first_line, 0
        self._parser = etree.XMLPullParser(
            ("end",),
            tag=_SENTENCES,
            resolve_entities=False,
            no_network=True,
            load_dtd=False,
        )

    def sentences(self, text: bytes) -> Iterator[tuple[int, Any]]:
        for start in range(0, len(text), _FEED):
            self.feed(text[start : start + _FEED])
            for _, element in self._parser.read_events():
                # In an encoding such as UTF-16, `split` cannot see the declaration of an entity.
                if (dtd := element.getroottree().docinfo.internalDTD) and dtd.entities():
                    raise _entities_refused(self._lines_before + 1)
                self._last_sentence, self._size = self._lines_before + element.sourceline, 0
                yield self._last_sentence, element
                _forget(element)

    def feed(self, text: bytes | None) -> None:
        """Give the parser more of the document, or `None` at its end."""
        self._size += len(text or b"")
        if self._size > MAX_CHARACTERS:
            raise too_large(self._last_sentence)
        try:
            if text is None:
                _pass_over_frame(self._parser.close())
            else:
                self._parser.feed(text)
        except etree.XMLSyntaxError as error:
            raise TreeshiftError(
                f"the XML is not well-formed ({error.msg.partition(', line')[0]})",
                NAME_THE_ENCODING
                if "encoding" in error.msg
                else "Correct it, or copy the whole file again.",
                Location("", self._lines_before + (error.lineno or 1)),
            ) from None


def _pass_over_frame(root: Any) -> None:
    """Note what stands around the sentences, which no reader keeps."""
    if not is_listening():
        return
    agenda = [root, *root.itersiblings(), *root.itersiblings(preceding=True)]
    for element in agenda:
        name = etree.QName(element).localname if isinstance(element.tag, str) else None
        if name not in ("s", alpino.SENTENCE):
            _pass_over_unknown([element], _FRAME)
            is_frame = name in _FRAME or next(element.iter(*_SENTENCES), None) is not None
            agenda.extend(element if is_frame else ())


def _forget(sentence: Any) -> None:
    """Free a sentence's element, and all the elements before it."""
    sentence.clear()
    _pass_over_frame(sentence.getroottree().getroot())
    for element in sentence, *sentence.iterancestors():
        while element.getparent() is not None and element.getprevious() is not None:
            del element.getparent()[0]
