"""A sentence as a JSON object, and JSON Lines, which has one such object on each line.

An object has a list for each column of the words, and under `nodes` one for each column of a phrase
tree's nodes. Words and nodes count from 1, and the number 0 stands for none. Rare annotation is
text, and is "" where there is none, since programs such as Polars guess a key's type from the first
lines of a file.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from treebanks.dependency import Arcs
from treebanks.errors import Location, TreeshiftError, gist
from treebanks.formats.json_checks import sentence_of
from treebanks.formats.limits import MAX_CHARACTERS, too_large
from treebanks.formats.passed_over import is_listening, pass_over
from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import WORD_COLUMNS, Sentence

_RANK, _SCORE = re.compile(r"[1-9][0-9]{0,8}"), re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False)


def to_dict(tree: Sentence) -> dict[str, Any]:
    """The sentence and its tree as plain values. This is what a line of a `.jsonl` file holds.

    The keys `rank`, `score`, `confidence` and `sentence_confidence` repeat what the comments and
    MISC say, and `from_dict` reads it from there.
    """
    pairs = (comment.partition("=") for comment in tree.comments)
    notes = {key.strip(): value.strip() for key, _, value in pairs}
    rank, score = notes.get("rank", ""), notes.get("score", "")
    values: dict[str, Any] = {"id": tree.id, "text": notes.get("text")}
    values |= {name: list(getattr(tree, name)) for name in ("words", *WORD_COLUMNS)}
    if isinstance(tree, Arcs):
        values |= {"heads": list(tree.heads), "deprels": list(tree.deprels)}
    if isinstance(tree, PhraseTree):
        values |= {"nodes": _node_columns(tree), "scheme": tree.scheme, "wrapper": tree.wrapper}
    values |= {
        "offsets": list(map(list, tree.offsets)),
        "confidence": _confidence(tree),
        "sentence_confidence": tree.sentence_confidence,
        "rank": int(rank) if _RANK.fullmatch(rank) else None,
        "score": float(score) if _SCORE.fullmatch(score) else None,
        "comments": list(tree.comments),
        "extra_lines": "\n".join(line for _, line in tree.extra_lines),
    }
    if extra := tree.extra_columns:
        values["extra_columns"] = {"layout": list(extra.layout), "rows": extra.rows}
    return values


def _confidence(tree: Sentence) -> list[Any] | None:
    """A value for each word, or else for each node. Of the nodes, only phrases have one."""
    confidence = tree.confidence
    if confidence is None or not isinstance(tree, PhraseTree):
        return confidence
    return list(map(dict(zip(tree.phrases, confidence, strict=True)).get, tree.root.preorder()))


def _node_columns(tree: PhraseTree) -> dict[str, list[Any]]:
    """The nodes come in the order in which their brackets open, so the root is node 1."""
    nodes = list(tree.root.preorder())
    number: dict[Node | None, int] = {node: n for n, node in enumerate(nodes, 1)}
    parent = {child: n for n, node in enumerate(nodes, 1) for child in node.children}

    def secondary(node: Node) -> str:
        edges = (f"{number[to]}:{label}" for label, to in node.secondary if to in number)
        return "|".join(edge.replace("%", "%25").replace("|", "%7C") for edge in edges)

    return {
        "label": [node.label for node in nodes],
        "parent": [parent.get(node, 0) for node in nodes],
        "word": [0 if node.word is None else node.word + 1 for node in nodes],
        "function": [node.function for node in nodes],
        "is_head": [node.is_head for node in nodes],
        "morphology": [node.morphology for node in nodes],
        "empty": [node.empty or "" for node in nodes],
        "filler": [number.get(node.filler, 0) for node in nodes],
        "parallel": [number.get(node.parallel, 0) for node in nodes],
        "secondary": [secondary(node) if node.secondary else "" for node in nodes],
    }


def from_dict(values: Mapping[str, Any]) -> Sentence:
    """The sentence that `to_dict` made these values of. Only the key `words` is required."""
    return sentence_of(values, None, trees=True)


def split(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(lines, 1) if line.strip())


def parse(line: str, source: Location, trees: bool) -> Sentence:
    if len(line) > MAX_CHARACTERS:
        raise too_large(source.line, source.file)
    try:
        values = json.loads(line.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise TreeshiftError(
            f"the line is not JSON ({getattr(error, 'msg', gist(error))})",
            "Write each sentence as one object on one line.",
            source,
        ) from None
    sentence = sentence_of(values, source, trees)
    if not sentence.words and not isinstance(sentence, PhraseTree):
        raise TreeshiftError("the sentence has no words", "Remove it.", source)
    if is_listening():
        for key in sorted(values.keys() - _KEYS):
            pass_over(f"key {key}")
    return sentence


def format_line(sentence: Sentence) -> str:
    return _ENCODER.encode(to_dict(sentence)) + "\n"


_KEYS = {"heads", "deprels", "extra_columns", *to_dict(PhraseTree.over_nothing(Sentence([])))}
