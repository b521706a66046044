"""TIGER-XML (König, Lezius and Voormann 2003).

A sentence's id `s12` is read as `12`, the number that it has in export files.
"""

import re
from typing import Any

from lxml import etree

from treebanks.errors import Location
from treebanks.formats.escapes import code, unescape_spaces
from treebanks.formats.graph import Graph, name_sentence, numbered, sentence_number, written
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree

HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n<corpus id="treebank">\n<body>\n'
FOOTER = "</body>\n</corpus>\n"
READ = {
    "s": None,
    "graph": ("root", "discontinuous"),
    "terminals": (),
    "nonterminals": (),
    "t": ("id", "word", "lemma", "pos", "morph"),
    "nt": ("id", "cat", "morph"),
    "edge": ("label", "idref"),
    "secedge": ("label", "idref"),
}
"""The elements that are read, with their attributes. All those of a sentence become comments."""
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|-(?=U\+[0-9A-F]{4})")


def parse(sentence: Any, source: Location, trees: bool) -> PhraseTree:
    graph = Graph(source, sentence.sourceline)

    def get(element: Any, name: str, required: bool = False) -> str:
        if required and not element.get(name):
            tag = etree.QName(element).localname
            raise graph.error(f"<{tag}> has no {name}", "Add the attribute.", element.sourceline)
        return unescape_spaces(element.get(name, ""))

    if sentence.find("{*}graph") is None:
        raise graph.error(
            "<s> has no <graph>, so this is not TIGER-XML", "Give TIGER-XML or Alpino XML.", None
        )
    for comment in sentence.iterchildren(etree.Comment):
        text = comment.text.replace("-\u200b", "-").replace("\n", " ")
        graph.comments.append(unescape_spaces(text.rstrip()))
    graph.comments += [f" {k} = {v}" for k, v in sentence.items() if k != "id" and "{" not in k]
    for node in sentence.iter("{*}t", "{*}nt"):
        name, line = get(node, "id", True), node.sourceline
        if etree.QName(node).localname == "t":
            columns = get(node, "word", True), get(node, "lemma"), get(node, "pos")
            graph.add_word(name, *columns, get(node, "morph"), line)
        elif get(node, "cat") == ROOT_LABEL:
            graph.nodes[name] = graph.root
        else:
            graph.add_phrase(name, get(node, "cat", True), get(node, "morph"), line)
        for edge in node.iterchildren("{*}edge"):
            graph.add_edge(name, get(edge, "idref", True), get(edge, "label"), edge.sourceline)
        for edge in node.iterchildren("{*}secedge"):
            graph.add_edge(get(edge, "idref", True), name, get(edge, "label"), line, secondary=True)
    name_sentence(graph, re.sub(r"^s(?=[0-9]+$)", "", get(sentence, "id")))
    return graph.tree()


def format_xml(tree: PhraseTree, count: int) -> str:
    words, numbers = numbered(tree)
    number, comments = sentence_number(tree, count)
    first_phrase = max(0, len(words) - 499)
    names = {node: f"s{number}_{n + first_phrase}" for node, n in numbers.items()}
    names |= {node: f"s{number}_{n}" for n, node in enumerate(words, 1)}
    names[tree.root] = f"s{number}_{ROOT_LABEL}"

    def add(parent: Any, tag: str, **values: str) -> Any:
        return etree.SubElement(parent, tag, {k: _NOT_XML.sub(code, v) for k, v in values.items()})

    def add_edges(element: Any, node: Node) -> None:
        for child in node.children:
            add(element, "edge", label=written(child.function), idref=names[child])
        for label, parent in node.secondary:
            if parent in names:
                add(element, "secedge", label=written(label), idref=names[parent])

    sentence = etree.Element("s", id=f"s{number}")
    for comment in comments:
        # A comment may not hold two hyphens in a row, nor end with one.
        text = re.sub("-(?=-)", "-\u200b", _NOT_XML.sub(code, comment))
        sentence.append(etree.Comment(text + " "))
    graph = add(sentence, "graph", root=names[tree.root])
    terminals, phrases = add(graph, "terminals"), add(graph, "nonterminals")
    for node, word, lemma, feats in zip(words, tree.words, tree.lemmas, tree.feats, strict=True):
        values = {"lemma": written(lemma), "pos": written(node.label), "morph": written(feats)}
        add_edges(add(terminals, "t", id=names[node], word=word, **values), node)
    for node in numbers:
        values = {"morph": node.morphology} if node.morphology else {}
        add_edges(add(phrases, "nt", id=names[node], cat=node.label, **values), node)
    return str(etree.tostring(sentence, encoding="unicode", pretty_print=True))
