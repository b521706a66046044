"""Putting trees into spaCy's docs, and getting them out again."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from spacy.attrs import DEP, HEAD, LEMMA, MORPH, POS, TAG
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc, Span

from treebanks import DependencyTree, Sentence
from treebanks.formats.jsonl import format_line, from_dict
from treebanks.sentence import BLANK

DEFAULT_NAME = "treeshift"
_TAGS, _ARCS = [POS, TAG, MORPH, LEMMA], [HEAD, DEP]


def annotate(doc: Doc, spans: Sequence[Span], trees: Sequence[Any], name: str) -> None:
    """The spans are the doc's sentences, and each tree has the tokens that are not white space.

    All tokens are set at once, since spaCy goes through the whole doc whenever one head is set.
    """
    for span, tree in zip(spans, trees, strict=True):
        span._.trees_json = (span._.trees_json or {}) | {name: format_line(tree)}
    if not len(doc):
        return
    has_arcs = isinstance(trees[0], DependencyTree)
    attributes = _TAGS + _ARCS * has_arcs
    array, is_space = doc.to_array(attributes), doc.to_array("IS_SPACE").astype(bool)
    words, vocab = np.flatnonzero(~is_space), doc.vocab
    coders: dict[str, Callable[[str], int]] = {
        "upos": lambda tag: IDS.get(tag, 0),
        "xpos": vocab.strings.add,
        "feats": lambda feats: vocab.morphology.add(feats) if "=" in feats else 0,
        "lemmas": vocab.strings.add,
    }
    for index, (column, coder) in enumerate(coders.items()):
        codes = _coded([value for tree in trees for value in getattr(tree, column)], coder)
        array[words, index] = np.where(codes, codes, array[words, index])
    if has_arcs:
        heads, labels = _arcs(spans, trees, is_space.tolist())
        array[:, -2] = (np.array(heads) - np.arange(len(doc))).astype(np.uint64)
        array[:, -1] = _coded(labels, vocab.strings.add)
    doc.from_array(attributes, array)


def _coded(values: list[str], coder: Callable[[str], int]) -> Any:
    """spaCy's number for each value, and 0 for a blank."""
    codes = {value: 0 if value == BLANK else coder(value) for value in set(values)}
    return np.fromiter(map(codes.__getitem__, values), np.uint64, len(values))


def _arcs(
    spans: Sequence[Span], trees: Sequence[DependencyTree], is_space: list[bool]
) -> tuple[list[int], list[str]]:
    """The head of each token, by its place in the doc, and its label.

    spaCy starts a sentence for each root, so each span gets just one, and any other hangs from it.
    White space hangs from the token before it, or from the first word if it comes before that.
    """
    heads, labels = list(range(-1, len(is_space) - 1)), ["dep"] * len(is_space)
    for span, tree in zip(spans, trees, strict=True):
        words = [place for place in range(span.start, span.end) if not is_space[place]]
        first = words[0] if words else span.start
        heads[span.start : first + 1] = [first] * (first + 1 - span.start)
        if words:
            root = words[tree.heads.index(0)]
            for word, head, label in zip(words, tree.heads, tree.deprels, strict=True):
                heads[word] = words[head - 1] if head else root
                labels[word] = "dep" if label == BLANK else label
            labels[root] = "ROOT"
    return heads, labels


def add_extensions() -> None:
    """Define `span._.tree` and `span._.trees`. Call this to read saved docs with no pipeline."""
    # spaCy serializes an extension's values with msgpack, which takes text but no tree.
    for name in "trees_json", "tree_json":
        Span.set_extension(name, default=None, force=True)
    Span.set_extension("trees", getter=_get_trees, force=True)
    Span.set_extension("tree", getter=_get_tree, setter=_set_tree, force=True)


def _get_trees(span: Span) -> dict[str, Sentence]:
    if span._.trees_json is None and span._.tree_json:
        return {DEFAULT_NAME: from_dict(_migrated(json.loads(span._.tree_json)))}
    return {name: from_dict(json.loads(text)) for name, text in (span._.trees_json or {}).items()}


def _get_tree(span: Span) -> Sentence | None:
    return next(iter(_get_trees(span).values()), None)


def _set_tree(span: Span, tree: Sentence | None) -> None:
    texts = span._.trees_json or {}
    texts = texts | {next(iter(texts), DEFAULT_NAME): tree is not None and format_line(tree)}
    span._.trees_json = {name: text for name, text in texts.items() if text}


def _migrated(values: dict[str, Any]) -> dict[str, Any]:
    """A tree from a doc that an older release saved. Its nodes are objects, and count from 0."""
    values["extra_lines"] = "\n".join(line for _, line in values["extra_lines"])
    if nodes := values.get("root"):
        parents = {child: n for n, node in enumerate(nodes) for child in node["children"]}
        for n, node in enumerate(nodes):
            node["parent"] = parents.get(n)
            node["secondary"] = "|".join(f"{to + 1}:{label}" for label, to in node["secondary"])
            for key in "parent", "word", "filler", "parallel":
                node[key] = 0 if node[key] is None else node[key] + 1
        values["nodes"] = {key: [node[key] for node in nodes] for key in nodes[0]}
    return values
