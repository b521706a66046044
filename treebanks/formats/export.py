"""The NEGRA export format (Brants 1997). Version 4 has a lemma column, and version 3 has none.

The header tables are skipped. What follows a sentence's number (its editor, date and origin) is
kept as the comment `export = ...`.
"""

import re
from collections.abc import Iterable, Iterator

from treebanks.errors import Location
from treebanks.formats.escapes import code, escape_spaces, unescape_spaces
from treebanks.formats.graph import (
    NO_VALUE,
    Graph,
    name_sentence,
    numbered,
    sentence_number,
    written,
)
from treebanks.formats.limits import MAX_CHARACTERS, MAX_LINES, too_large
from treebanks.formats.passed_over import pass_over
from treebanks.phrase import PhraseTree

_PHRASE = re.compile(r"#([5-9][0-9]{2}|[0-9]{4,})")
_LOOKS_LIKE_SYNTAX = re.compile(r"^#(?=[0-9]{3}|[BE]O[ST]|FORMAT)|^%(?=%)")
_BOS_FIELDS = " export = "


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    block: list[str] = []
    start, size, in_table = 0, 0, False
    for number, line in enumerate(lines, 1):
        marker = line.split(None, 1)[0] if line.strip() else ""
        if block and marker == "#BOS":
            yield start, block
            block = []
        if not block:
            skip = in_table or marker in ("", "#FORMAT", "#BOT") or marker.startswith("%%")
            in_table = marker == "#BOT" or (in_table and marker != "#EOT")
            if marker == "#BOT":
                pass_over(" ".join(["table", *line.split()[1:2]]))
            elif marker.startswith("%%") and not in_table:
                pass_over("comment lines")
            if skip:
                continue
            start, size = number, 0
        block.append(line)
        size += len(line)
        if size > MAX_CHARACTERS or len(block) > MAX_LINES:
            raise too_large(start)
        if marker == "#EOS":
            yield start, block
            block = []
    if block:
        yield start, block


def _fields(line: str) -> list[str] | None:
    """A line's word, lemma, tag and morphology, and then the label and parent of each edge."""
    line = re.sub(r"[ \t]%%.*", "", line).strip(" \t")
    for separator in r"(?<! ) *+\t[ \t]*", r"[ \t]+":
        fields = re.split(separator, line)
        if len(fields) % 2:
            fields.insert(1, NO_VALUE)
        if len(fields) >= 6 and all(parent.isdecimal() for parent in fields[5::2]):
            return list(map(unescape_spaces, fields))
    return None


def parse(block: list[str], source: Location, trees: bool) -> PhraseTree:
    graph = Graph(source)
    opening, _, comment = block[0].partition("%%")
    marker, name, *rest = (*opening.split(), "", "")
    if marker != "#BOS" or not block[-1].lstrip().startswith("#EOS"):
        missing = "#EOS" if marker == "#BOS" else "#BOS"
        raise graph.error(f"the sentence has no {missing} line", "Add it.", None)
    if any(rest):
        graph.comments.append(_BOS_FIELDS + " ".join(rest).strip())
    graph.comments += [
        unescape_spaces(each.rstrip()) for each in comment.split("%%") if each.strip()
    ]
    if any(re.search(r"(^|[ \t])%%", line) for line in block[1:]):
        pass_over("comments inside sentences")
    graph.nodes["0"] = graph.root
    for number, line in enumerate(block[1:-1], (source.line or 0) + 1):
        if not line.strip() or line.lstrip().startswith("%%"):
            continue
        if (fields := _fields(line)) is None:
            raise graph.error(
                "the line is not a word or a phrase",
                "Give the word, its lemma (in version 4), tag, morphology, edge label and parent.",
                number,
            )
        word, lemma, tag, morphology = fields[:4]
        if phrase := _PHRASE.fullmatch(line.split(None, 1)[0]):
            if lemma != NO_VALUE:
                pass_over("lemmas of phrases")
            graph.add_phrase(node := phrase[1], tag, morphology, number)
        else:
            graph.add_word(node := f"line {number}", word, lemma, tag, morphology, number)
        for index in range(4, len(fields), 2):
            graph.add_edge(fields[index + 1], node, fields[index], number, secondary=index > 4)
    name_sentence(graph, name)
    return graph.tree()


def _escape(text: str) -> str:
    return _LOOKS_LIKE_SYNTAX.sub(code, escape_spaces(text))


def format_export(tree: PhraseTree, count: int, version: int = 4) -> str:
    words, numbers = numbered(tree)
    parents = tree.root.parents()
    number, comments = sentence_number(tree, count)
    opening = [f"#BOS {number}"]
    for comment in sorted(comments, key=lambda each: not each.startswith(_BOS_FIELDS)):
        is_fields = comment.startswith(_BOS_FIELDS) and len(opening) == 1
        note = "%%" + re.sub("%(?=%)|^%", code, comment)
        opening.append(comment.removeprefix(_BOS_FIELDS) if is_fields else note)
    lines = [" ".join(opening)]
    for node in [*words, *list(numbers)[:-1]]:
        if node.word is None:
            name, values = f"#{numbers[node]}", ["", node.label, node.morphology]
        else:
            name = _escape(tree.words[node.word])
            values = [tree.lemmas[node.word], node.label, tree.feats[node.word]]
        for label, parent in (node.function, parents[node]), *node.secondary:
            values += [label, str(numbers[parent])] if parent in numbers else []
        lines.append("\t".join([name, *(_escape(written(v)) for v in values[version == 3 :])]))
    return "\n".join([*lines, f"#EOS {number}\n"])
