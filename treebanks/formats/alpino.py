"""The XML of the Alpino and Lassy treebanks: nested `node` elements, each word with its position.

Categories are put in upper case, as in export files of these treebanks. A node with nothing but an
`index` stands for the other node with that index, and becomes a secondary edge.
"""

from typing import Any

from treebanks.errors import Location
from treebanks.formats.graph import Graph, name_sentence
from treebanks.formats.passed_over import pass_over
from treebanks.phrase import PhraseTree

SENTENCE = "alpino_ds"
READ = {
    SENTENCE: ("id", "version"),
    "node": "id begin end index rel cat word lemma root pt pos postag".split(),
    "sentence": ("sentid",),
    "comments": (),
    "comment": (),
}
"""The elements that are read, with their attributes."""


def parse(document: Any, source: Location, trees: bool) -> PhraseTree:
    graph = Graph(source, document.sourceline)
    names = {node: f"node {number}" for number, node in enumerate(document.iter("node"))}
    words = [node for node in names if node.get("word")]
    phrases = [node for node in names if node.find("node") is not None and not node.get("word")]
    for node in sorted(words, key=lambda node: _position(node, graph)):
        # The tags of Lassy come first, and then those of the Alpino parser.
        lemma, tag = node.get("lemma") or node.get("root"), node.get("pt") or node.get("pos")
        for first, second in ("lemma", "root"), ("pt", "pos"):
            if node.get(first) and node.get(second):
                pass_over(f"attribute {second} of <node>")
        columns = node.get("word"), lemma or "", tag or "", node.get("postag", "")
        graph.add_word(names[node], *columns, node.sourceline)
    if len({_position(node, graph) for node in words}) < len(words):
        raise graph.error("two words have the same begin", "Number the words from 0.", None)
    for node in phrases:
        if node.getparent() is document and node.get("cat", "top") == "top":
            graph.nodes[names[node]] = graph.root
        elif category := node.get("cat"):
            graph.add_phrase(names[node], category.upper(), "", node.sourceline)
        else:
            raise graph.error("<node> has no cat", "Add the attribute.", node.sourceline)
    indexed = {node.get("index"): names[node] for node in (*words, *phrases) if node.get("index")}
    for node, name in names.items():
        if parent := names.get(node.getparent()):
            is_copy = name not in graph.nodes
            if is_copy and node.get("index") not in indexed:
                cause = "<node> has no word, no children and no index of another node"
                raise graph.error(cause, "Add one, or remove it.", node.sourceline)
            child = indexed[node.get("index")] if is_copy else name
            graph.add_edge(parent, child, node.get("rel", ""), node.sourceline, secondary=is_copy)
    for comment in document.iterfind("comments/comment"):
        graph.comments.append(" " + " ".join((comment.text or "").split()))
    sentence = document.find("sentence")
    given = (sentence is not None and sentence.get("sentid")) or document.get("id", "")
    name_sentence(graph, " ".join(given.split()))
    return graph.tree()


def _position(word: Any, graph: Graph) -> int:
    begin = word.get("begin", "")
    if not begin.isdecimal() or len(begin) > 9:
        raise graph.error("the word has no begin", "Give its position.", word.sourceline)
    return int(begin)
