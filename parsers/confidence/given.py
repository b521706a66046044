"""Which parts of a tree were kept from its input, and so are beyond doubt."""

from collections import Counter
from typing import Any

from parsers.constraints.phrase.base import Bracketed
from parsers.model.network import Model
from treebanks.dependency import PartialTree
from treebanks.phrase import PhraseTree
from treebanks.sentence import BLANK, Sentence
from treebanks.transforms import Reverse


def given_parts(model: Model, sentence: Sentence, tree: Any) -> list[bool]:
    """Whether each part was given with its label. `sentence` comes from `Constraints.given`."""
    if isinstance(tree, PhraseTree):
        return _given_phrases(sentence, tree)
    if not isinstance(sentence, PartialTree):
        return [False] * len(tree)
    arcs = zip(sentence.heads, sentence.deprels, strict=True)
    given = [head is not None and label != BLANK for head, label in arcs]
    return given[::-1] if any(isinstance(each, Reverse) for each in model.transforms) else given


def _given_phrases(sentence: Sentence, tree: PhraseTree) -> list[bool]:
    brackets = sentence.brackets if isinstance(sentence, Bracketed) else []
    unused = Counter(((1 << b.last) - (1 << b.first - 1), b.label) for b in brackets)
    yields, given = tree.root.yields(), []
    for node in tree.phrases:
        unused[key := (yields[node], node.label)] -= 1
        given.append(unused[key] >= 0)
    return given
