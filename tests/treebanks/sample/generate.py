"""Writes the sample treebank from a toy grammar: `python -m tests.treebanks.sample.generate`.

No person annotated these sentences. Each is written three ways: with traces in Penn notation, with
crossing branches in export format, and as dependencies in the style of UD.
"""

import random
from pathlib import Path

from treebanks import DependencyTree, Node, PhraseTree, Sentence, write
from treebanks.phrase import EMPTY_TAG, ROOT_LABEL
from treebanks.sample import sample_path
from treebanks.transforms import RemoveTraces

SIZES = {"train": 300, "dev": 50}
# Each Penn tag's universal tag, features and words.
LEXICON = {
    "DT": ("DET", "_", "the a every this"),
    "JJ": ("ADJ", "Degree=Pos", "old green careful short strange quiet"),
    "NN": ("NOUN", "Number=Sing", "student book letter garden baker report song river map friend"),
    "NNP": ("PROPN", "Number=Sing", "Ada Omar Mei Lars"),
    "PRP": ("PRON", "Number=Sing", "she he"),
    "VBZ": ("VERB", "Tense=Pres", "reads finds likes draws"),
    "VBD": ("VERB", "Tense=Past", "arrived vanished waited"),
    "VBN": ("VERB", "VerbForm=Part", "written seen drawn forgotten"),
    "VB": ("VERB", "VerbForm=Inf", "read find draw"),
    "IN": ("ADP", "_", "near behind about"),
    "RB": ("ADV", "_", "today slowly again"),
    "WDT": ("PRON", "PronType=Rel", "that"),
    "TO": ("PART", "_", "to"),
    ".": ("PUNCT", "_", "."),
}
PENN_FUNCTIONS = {"nsubj": "SBJ", "nsubj:pass": "SBJ", "obl": "LOC"}


class Grammar:
    """Builds one tree. A child's function is its UD relation, or HD for the head."""

    def __init__(self, chance: random.Random) -> None:
        self.chance = chance
        self.forms: dict[Node, str] = {}

    def word(self, tag: str, form: str = "") -> Node:
        leaf = Node(tag, word=0)
        self.forms[leaf] = form or self.chance.choice(LEXICON[tag][2].split())
        return leaf

    @staticmethod
    def phrase(category: str, *children: tuple[str, Node]) -> Node:
        for function, child in children:
            child.function, child.is_head = function, function == "HD"
        return Node(category, [child for _, child in children])

    def trace(self, category: str, text: str, filler: Node) -> Node:
        return self.phrase(category, ("HD", Node(EMPTY_TAG, empty=text, filler=filler)))

    def maybe(self, probability: float, function: str, node: Node) -> list[tuple[str, Node]]:
        return [(function, node)] if self.chance.random() < probability else []

    def plain_noun_phrase(self) -> Node:
        adjective = self.maybe(0.35, "amod", self.word("JJ"))
        return self.phrase("NP", ("det", self.word("DT")), *adjective, ("HD", self.word("NN")))

    def prepositional(self, form: str) -> Node:
        return self.phrase("PP", ("case", self.word("IN", form)), ("HD", self.plain_noun_phrase()))

    def noun_phrase(self) -> Node:
        roll = self.chance.random()
        if roll < 0.3:
            return self.phrase("NP", ("HD", self.word("NNP" if roll < 0.2 else "PRP")))
        if roll < 0.75:
            return self.plain_noun_phrase()
        modifier = ("nmod", self.prepositional("about"))
        if roll > 0.88:
            relative = self.phrase("WHNP", ("HD", self.word("WDT")))
            gap = ("obj", self.trace("NP", "*T*", relative))
            verb = self.phrase("VP", ("HD", self.word("VBZ")), gap)
            clause = self.phrase("S", ("nsubj", self.plain_noun_phrase()), ("HD", verb))
            modifier = ("acl:relcl", self.phrase("SBAR", ("obj", relative), ("HD", clause)))
        return self.phrase("NP", ("HD", self.plain_noun_phrase()), modifier)

    def sentence(self) -> Node:
        subject, relation, roll = self.noun_phrase(), "nsubj", self.chance.random()
        if roll < 0.4:
            parts = [("HD", self.word("VBZ"))]
            parts += self.maybe(0.85, "obj", self.noun_phrase())
        elif roll < 0.55:
            parts = [("HD", self.word("VBD"))]
        elif roll < 0.7:
            relation, gap = "nsubj:pass", ("obj", self.trace("NP", "*", subject))
            participle = self.phrase("VP", ("HD", self.word("VBN")), gap)
            parts = [("aux:pass", self.word("VBD", "was")), ("HD", participle)]
        elif roll < 0.85:
            verb = self.phrase("VP", ("HD", self.word("VB")), ("obj", self.noun_phrase()))
            verb = self.phrase("VP", ("mark", self.word("TO")), ("HD", verb))
            clause = self.phrase("S", ("nsubj", self.trace("NP", "*", subject)), ("HD", verb))
            parts = [("HD", self.word("VBZ", "tries")), ("xcomp", clause)]
        else:
            moved = self.prepositional("about")
            gap = ("nmod", self.trace("PP", "*ICH*", moved))
            subject = self.phrase("NP", ("HD", self.plain_noun_phrase()), gap)
            parts = [("HD", self.word("VBD")), ("nmod", moved)]
        parts += self.maybe(0.25, "obl", self.prepositional(self.chance.choice(["near", "behind"])))
        parts += self.maybe(0.25, "advmod", self.word("RB"))
        verb = self.phrase("VP", *parts)
        return self.phrase("S", (relation, subject), ("HD", verb), ("punct", self.word(".")))


def generate(chance: random.Random, number: int) -> tuple[PhraseTree, PhraseTree, DependencyTree]:
    grammar = Grammar(chance)
    root = Node(ROOT_LABEL, [grammar.sentence()])
    leaves = [node for node in root.preorder() if node in grammar.forms]
    for place, leaf in enumerate(leaves):
        leaf.word = place
    words = [grammar.forms[leaf] for leaf in leaves]
    upos = [
        "AUX" if w == "was" else LEXICON[leaf.label][0]
        for w, leaf in zip(words, leaves, strict=True)
    ]
    words[0] = words[0].capitalize()
    comments = [f" sent_id = {number}", f" text = {' '.join(words)}"]
    feats = [LEXICON[leaf.label][1] for leaf in leaves]
    penn = PhraseTree.over(Sentence(words, upos=upos, feats=feats, comments=comments), root)
    crossing = _with_crossing_branches(penn)
    dependencies = DependencyTree.over(crossing, *crossing.root.arcs())
    crossing.root.children.append(stop := crossing.root.children[0].children.pop())
    stop.function = ""
    for node in root.postorder():
        node.function = PENN_FUNCTIONS.get(node.function, "")
    return penn, crossing, dependencies


def _with_crossing_branches(tree: PhraseTree) -> PhraseTree:
    """Put each extraposed phrase where its trace is, and drop all traces."""
    tree = tree.copy()
    parents = tree.root.parents()
    for node in list(parents):
        if node.empty == "*ICH*" and node.filler:
            parents[node.filler].children.remove(node.filler)
            parents[parents[node]].children.append(node.filler)
    return RemoveTraces().apply(tree)


def main(folder: Path | None = None) -> None:
    for split, size in SIZES.items():
        chance = random.Random(split)
        versions = zip(*(generate(chance, number + 1) for number in range(size)), strict=True)
        for extension, trees in zip(("mrg", "export", "conllu"), versions, strict=True):
            path = Path(sample_path(split, extension))
            write(trees, folder / path.name if folder else path)


if __name__ == "__main__":
    main()
