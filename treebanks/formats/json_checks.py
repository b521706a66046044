"""Building a sentence from the values of its JSON object, which are checked on the way."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

from treebanks.dependency import DependencyTree, PartialTree, find_cycle
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.conll import COLUMNS
from treebanks.phrase import Node, PhraseTree, check_size
from treebanks.sentence import BLANK, WORD_COLUMNS, ExtraColumns, Sentence

Values = Mapping[str, Any]
_EXTRA_LINE = re.compile(
    r"(?:([1-9][0-9]{0,8})-([0-9]{1,9})|([0-9]{1,9})\.[0-9]+)(?:\t[^\t\r]+){9}"
)
_SECONDARY_EDGE = re.compile(r"([1-9][0-9]{0,8}):(.*)", re.DOTALL)
_NO_CHARACTER = re.compile(r"[\0\ud800-\udfff]")
_NOT_IN_BRACKETS = re.compile(r"[ \t\r\n()]")
_NAMES = {str: "strings", int: "integers", bool: "true and false", list: "pairs"}


def sentence_of(values: Any, source: Location | None, trees: bool) -> Sentence:
    """The sentence that a JSON object describes. Without `trees`, its arcs are not read."""
    try:
        if not isinstance(values, Mapping) or values.get("words") is None:
            raise TreeshiftError(
                'this is no object with the key "words"', 'Write it as {"words": ["Bees", "hum"]}.'
            )
        sentence = _sentence(values, source)
        if values.get("nodes") is not None:
            return _phrase_tree(sentence, values)
        return _dependency_tree(sentence, values) if trees else sentence
    except TreeshiftError as error:
        error.where = source
        raise


def _column(values: Values, key: str, kind: type, size: int | None, blank: Any = None) -> list[Any]:
    """A list of `size` values of one kind. `blank` stands in for null, and for a missing list."""
    column = values.get(key)
    if column is None or column == []:
        return [blank] * (size or 0)
    if kind is int and type(column) is list and float in map(type, column):  # As pandas writes 2.0.
        column = [int(n) if type(n) is float and n.is_integer() else n for n in column]
    if type(column) is not list or not (kinds := set(map(type, column))) <= {kind, type(None)}:
        raise TreeshiftError(f"{key} is not a list of {_NAMES[kind]}", "Correct it.")
    if size is not None and len(column) != size:
        raise TreeshiftError(f"{key} has {len(column)} values instead of {size}", "Correct it.")
    if kinds != {kind} or (blank == BLANK and "" in column):
        column = [blank if value in (None, "") else value for value in column]
    if kind is str:
        _check_characters(key, "".join(filter(None, column)))
    return column.copy()


def _check_characters(key: str, text: str) -> None:
    if not text.isprintable() and _NO_CHARACTER.search(text):
        raise TreeshiftError(f"{key} holds a NUL or half of a surrogate pair", "Remove it.")


def _sentence(values: Values, source: Location | None) -> Sentence:
    words = _column(values, "words", str, None, "")
    if "" in words:
        raise TreeshiftError(f"word {words.index('') + 1} is empty", "Remove it.")
    columns: dict[str, Any] = {
        name: _column(values, name, str, len(words), BLANK) for name in WORD_COLUMNS
    }
    return Sentence(
        words,
        **columns,
        offsets=_offsets(values, len(words)),
        comments=_comments(values),
        extra_lines=_extra_lines(values.get("extra_lines") or "", len(words)),
        extra_columns=_extra_columns(values.get("extra_columns")),
        source=source,
    )


def _offsets(values: Values, size: int) -> list[tuple[int, int]]:
    if not values.get("offsets"):
        return []
    pairs = _column(values, "offsets", list, size, [])
    if set(map(len, pairs)) != {2} or not all(
        type(start) is type(end) is int and 0 <= start <= end < 2**63 for start, end in pairs
    ):
        raise TreeshiftError("offsets lacks the start and the end of some word", "Correct it.")
    return list(map(tuple, pairs))


def _comments(values: Values) -> list[str]:
    """`id` and `text` become comments, unless the comments have their own."""
    comments = _column(values, "comments", str, None, "")
    own = {comment.partition("=")[0].strip() for comment in comments}
    for key, name in ("text", "text"), ("id", "sent_id"):
        if name not in own and (value := values.get(key)) not in (None, ""):
            comments.insert(0, f" {name} = {' '.join(str(value).split())}")
            _check_characters(key, comments[0])
    if "\n" in (text := "".join(comments)) or "\r" in text:
        raise TreeshiftError("a comment holds a line break", "Make a comment of each line.")
    return comments


def _extra_lines(text: Any, size: int) -> list[tuple[int, str]]:
    """Each line, with the number of words that come before it according to its ID."""
    found = []
    for line in str(text).split("\n") if text else ():
        _check_characters("extra_lines", line)
        match = _EXTRA_LINE.fullmatch(line)
        if not match or (match[1] and not int(match[1]) <= int(match[2]) <= size):
            raise TreeshiftError(
                f"{line[:50]!r} in extra_lines is no multiword token or empty node of the sentence",
                "Give the ten columns of CoNLL-U, with tabs between them.",
            )
        found.append((int(match[1]) - 1 if match[1] else min(int(match[3]), size), line))
    return sorted(found, key=lambda each: each[0])


def _extra_columns(values: Any) -> ExtraColumns | None:
    if values is None:
        return None
    try:
        rows = {id: dict(row.items()) for id, row in values["rows"].items()}
        cells = "".join([*values["layout"], *(v for row in rows.values() for v in row.values())])
        is_valid = COLUMNS[1] in list(values["layout"]) and not re.search(r"[\t\r\n]", cells)
    except (TypeError, KeyError, AttributeError):
        is_valid = False
    if not is_valid:
        raise TreeshiftError("extra_columns is not as Treeshift writes it", "Leave it out.")
    _check_characters("extra_columns", cells)
    return ExtraColumns(tuple(values["layout"]), rows)


def _check_numbers(key: str, numbers: list[int], most: int) -> None:
    if numbers and (min(numbers) < 0 or max(numbers) > most):
        raise TreeshiftError(f"{key} has a number outside 0 to {most}", "Correct it.")


def _dependency_tree(sentence: Sentence, values: Values) -> Sentence:
    """As in CoNLL-U, a missing head makes a partial tree, and no arcs make a plain sentence."""
    size = len(sentence)
    heads = _column(values, "heads", int, size)
    deprels = _column(values, "deprels", str, size, BLANK)
    if heads.count(None) == deprels.count(BLANK) == size and (size or "heads" not in values):
        return sentence
    known = [head or 0 for head in heads]
    _check_numbers("heads", known, size)
    if cycle := find_cycle(known):
        raise TreeshiftError(
            f"the heads form a cycle ({' -> '.join(map(str, [*cycle, cycle[0]]))})",
            "Count the words from 1, and give the root the head 0.",
        )
    return (PartialTree if None in heads else DependencyTree).over(sentence, heads, deprels)


def _phrase_tree(sentence: Sentence, values: Values) -> PhraseTree:
    scheme, wrapper = values.get("scheme") or "penn", values.get("wrapper", "TOP")
    if scheme not in ("penn", "negra"):
        raise TreeshiftError(f"there is no scheme {scheme!r}", "Choose penn or negra.")
    if wrapper is not None and not (isinstance(wrapper, str) and re.fullmatch(r"\w*", wrapper)):
        raise TreeshiftError("wrapper is not a label", "Give one such as TOP.")
    if not isinstance(columns := values["nodes"], Mapping) or not columns.get("label"):
        raise TreeshiftError("nodes is no object with a list of labels", "Correct it.")
    nodes = _nodes(columns, sentence)
    _link(nodes, columns)
    if not any(node.empty for node in nodes):
        nodes[0].sort()
    return PhraseTree.over(sentence, nodes[0], scheme=scheme, wrapper=wrapper)


def _nodes(columns: Values, sentence: Sentence) -> list[Node]:
    labels = _column(columns, "label", str, None, "")
    check_size(size := len(labels), sentence.source)
    words = _column(columns, "word", int, size, 0)
    if sorted(filter(None, words)) != list(range(1, len(sentence) + 1)):
        raise TreeshiftError("the nodes do not have each word once", "Count the words from 1.")
    empties = _column(columns, "empty", str, size, "")
    if _NOT_IN_BRACKETS.search("".join(empties)):
        raise TreeshiftError("an empty element holds a space or a bracket", "Remove it.")
    rows = zip(
        labels,
        words,
        empties,
        _column(columns, "function", str, size, ""),
        _column(columns, "is_head", bool, size, False),
        _column(columns, "morphology", str, size, ""),
        strict=True,
    )
    return [
        Node(label, [], word - 1 if word else None, empty or None, function, is_head, morphology)
        for label, word, empty, function, is_head, morphology in rows
    ]


def _link(nodes: list[Node], columns: Values) -> None:
    size = len(nodes)
    for number, parent in enumerate(_column(columns, "parent", int, size, 0), 1):
        if not (0 < parent < number if number > 1 else parent == 0):
            raise TreeshiftError(
                f"node {number} has the parent {parent}",
                "Count from 1, give the first node the parent 0, and put each after its parent.",
            )
        if parent:
            nodes[parent - 1].children.append(nodes[number - 1])
    for number, node in enumerate(nodes, 1):
        if (number == 1 or bool(node.children)) + (node.word is not None) + bool(node.empty) != 1:
            raise TreeshiftError(
                f"node {number} must have just one of children, a word and an empty element",
                "Correct it. The first node is the root, which stands above the whole sentence.",
            )
    for key in "filler", "parallel":
        _check_numbers(key, others := _column(columns, key, int, size, 0), size)
        for node, other in zip(nodes, others, strict=True) if any(others) else ():
            setattr(node, key, nodes[other - 1] if other else None)
    for node, edges in zip(nodes, _column(columns, "secondary", str, size, ""), strict=True):
        for edge in edges.split("|") if edges else ():
            match = _SECONDARY_EDGE.fullmatch(edge)
            if not match or int(match[1]) > size or not nodes[int(match[1]) - 1].children:
                raise TreeshiftError(
                    f"{edge!r} is no edge from a phrase", "Write it as parent:label, as in 3:SB."
                )
            node.secondary += ((unquote(match[2]), nodes[int(match[1]) - 1]),)
