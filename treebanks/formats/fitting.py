"""Fitting a sentence into a format that has no room for all of it, and counting what is lost."""

from collections import Counter
from enum import Flag, auto

from treebanks.dependency import Arcs, DependencyTree, dependents
from treebanks.formats.brackets import PARSERS_NOTES
from treebanks.formats.conll import has_projective_tree
from treebanks.formats.text import MadeUpComment
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree, has_gap, have_crossing
from treebanks.sentence import BLANK, Sentence
from treebanks.transforms.heads import FindHeads, load_rules
from treebanks.transforms.removal import RemoveTraces


class Part(Flag):
    DEPENDENCIES = auto()
    PHRASES = auto()
    TAGS = auto()
    UPOS = auto()
    XPOS = auto()
    """A phrase tree has one tag for each word, so either column may be lost beside the other."""
    DEPS = auto()
    MISC = auto()
    PHEAD_AND_PDEPREL = auto()
    LEMMAS = auto()
    MORPHOLOGY = auto()
    MORPHOLOGY_OF_PHRASES = auto()
    COMMENTS = auto()
    IDS = auto()
    RANKS_SCORES_AND_CONFIDENCE = auto()
    MULTIWORD_TOKENS_AND_EMPTY_NODES = auto()
    EMPTY_ELEMENTS = auto()
    GAPPING_INDICES = auto()
    CROSSING_BRANCHES = auto()
    FUNCTIONS_OF_WORDS = auto()
    SECONDARY_EDGES = auto()
    EXTRA_COLUMNS = auto()


EVERYTHING = ~Part(0)
_BOTH_TREES = Part.DEPENDENCIES | Part.PHRASES
_ALL_OF_CONLLU = Part.DEPENDENCIES | Part.MULTIWORD_TOKENS_AND_EMPTY_NODES
_COLUMN_NAMES = ("UPOS", "XPOS", "DEPS", "MISC", "PHEAD", "PDEPREL")


def fit(sentence: Sentence, keeps: Part, lost: Counter[str]) -> Sentence:
    """The sentence as a format that `keeps` these parts can hold it. The rest counts as `lost`."""
    if keeps == EVERYTHING or (
        _ALL_OF_CONLLU in keeps
        and not isinstance(sentence, PhraseTree)
        and not sentence.extra_columns
    ):
        return sentence
    if _BOTH_TREES in keeps:  # A table has a column for all that a word or a node has.
        lost.update(map(_described, _parts_beside_words(sentence) & ~keeps))
        return sentence
    missing = _parts(sentence) & ~keeps
    lost.update(map(_described, missing))
    if not isinstance(sentence, PhraseTree):
        if Part.PHRASES not in keeps:
            return sentence
        sentence = _as_phrases(sentence)
        missing |= _parts(sentence) & Part.CROSSING_BRANCHES & ~keeps
    if missing & (Part.EMPTY_ELEMENTS | Part.GAPPING_INDICES):
        sentence = RemoveTraces().apply(sentence)
    if Part.DEPENDENCIES in keeps:
        headed = FindHeads(rules=load_rules(sentence.scheme)).apply(sentence)
        return DependencyTree.over(sentence, *headed.root.arcs())
    return _uncrossed(sentence) if Part.CROSSING_BRANCHES in missing else sentence


def _described(part: Part) -> str:
    words = str(part.name).split("_")
    return " ".join(word if word in _COLUMN_NAMES else word.lower() for word in words)


def _parts_beside_words(sentence: Sentence) -> Part:
    """What the comments, the extra lines and the extra columns hold."""
    found = Part.MULTIWORD_TOKENS_AND_EMPTY_NODES if sentence.extra_lines else Part(0)
    if has_projective_tree(sentence):
        found |= Part.PHEAD_AND_PDEPREL
    elif sentence.extra_columns and sentence.extra_columns.rows:
        found |= Part.EXTRA_COLUMNS
    for comment in sentence.comments:
        key, _, value = (each.strip() for each in comment.partition("="))
        is_made_up = sentence.offsets or isinstance(comment, MadeUpComment)
        if comment.startswith(PARSERS_NOTES):
            found |= Part.RANKS_SCORES_AND_CONFIDENCE
        elif not is_made_up and (key, value) != ("text", " ".join(sentence.words)):
            found |= Part.IDS if key == "sent_id" else Part.COMMENTS
    return found


def _parts(sentence: Sentence) -> Part:
    nodes = sentence.root.postorder() if isinstance(sentence, PhraseTree) else []
    has_upos, has_xpos = _is_filled(sentence.upos), _is_filled(sentence.xpos)
    rich = [n for n in nodes if n.function or n.empty or n.morphology or n.parallel or n.secondary]
    present = (
        (Part.DEPENDENCIES, isinstance(sentence, Arcs)),
        (Part.PHRASES, nodes),
        (Part.TAGS, has_upos or has_xpos),
        (Part.LEMMAS, _is_filled(sentence.lemmas)),
        (Part.MORPHOLOGY, _is_filled(sentence.feats)),
        (Part.UPOS, nodes and has_upos),
        (Part.XPOS, not nodes and has_upos and has_xpos),
        (Part.DEPS, _is_filled(sentence.deps)),
        (Part.MISC, not sentence.offsets and _is_filled(sentence.misc)),
        (Part.MORPHOLOGY_OF_PHRASES, any(node.morphology for node in rich)),
        (Part.EMPTY_ELEMENTS, any(node.empty for node in rich)),
        (Part.GAPPING_INDICES, any(node.parallel for node in rich)),
        (Part.CROSSING_BRANCHES, have_crossing(nodes)),
        (Part.FUNCTIONS_OF_WORDS, any(node.function and not node.children for node in rich)),
        (Part.SECONDARY_EDGES, any(node.secondary for node in rich)),
    )
    parts = Part(sum([part._value_ for part, found in present if found]))
    return parts | _parts_beside_words(sentence)


def _is_filled(column: list[str]) -> bool:
    return column.count(BLANK) < len(column)


def _as_phrases(sentence: Sentence) -> PhraseTree:
    """Turn dependencies into phrases. Each head gets one flat phrase, named after its tag."""
    tops = [Node(tag, word=word) for word, tag in enumerate(sentence.tags)]
    root = Node(ROOT_LABEL, tops)
    if isinstance(sentence, DependencyTree):
        children = dependents(sentence.heads)
        for word, leaf in enumerate(tops):
            if children[word + 1]:
                leaf.function = "HD"
                tops[word] = Node(f"{leaf.label}P", [leaf])
            tops[word].function = sentence.deprels[word]
        root = Node(ROOT_LABEL)
        for top, below in zip([root, *tops], children, strict=True):
            top.children += [tops[word - 1] for word in below]
        root.sort()
    return PhraseTree.over(sentence, root, scheme="negra")


def _uncrossed(tree: PhraseTree) -> PhraseTree:
    """Undo crossing branches. A phrase with a gap gives all but its longest run to its parent."""
    tree = tree.copy()
    bits, parents = tree.root.yields(), tree.root.parents()
    for node in tree.root.postorder()[:-1]:
        if node.children and has_gap(bits[node]):
            runs: list[list[Node]] = []
            for child in sorted(node.children, key=bits.__getitem__):
                if not runs or has_gap(bits[runs[-1][-1]] | bits[child]):
                    runs.append([])
                runs[-1].append(child)
            node.children = max(runs, key=lambda run: sum(bits[c].bit_count() for c in run))
            bits[node] = sum(bits[child] for child in node.children)
            parents[node].children += [c for run in runs if run is not node.children for c in run]
    tree.root.sort()
    return tree
