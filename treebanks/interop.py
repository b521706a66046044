"""To and from plain values, and the objects of other libraries."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from treebanks.errors import Location
from treebanks.extras import import_extra
from treebanks.formats import brackets, conll
from treebanks.formats.catalogue import FORMATS, formatter
from treebanks.formats.escapes import escape_word
from treebanks.formats.fitting import fit
from treebanks.formats.hub import from_dataset
from treebanks.formats.jsonl import from_dict, to_dict
from treebanks.phrase import PhraseTree
from treebanks.sentence import Sentence

__all__ = [
    "from_dataset",
    "from_dict",
    "from_nltk",
    "from_tokenlist",
    "to_arrow",
    "to_dict",
    "to_nltk",
    "to_tokenlist",
]


def _text(sentence: Sentence, format: str) -> str:
    return formatter(format)(fit(sentence, FORMATS[format].keeps, Counter()), 1)


def to_arrow(trees: Iterable[Sentence] | Iterable[list[Sentence]]) -> Any:
    """A `pyarrow.Table` with a row for each word, or for each node if the trees are phrase trees.

    You can also give a list of trees for each document, as `Parser.parse_texts` returns them. The
    column `document` is then the number of that list, counted from 1.
    """
    from treebanks.formats.tables import table_of

    return table_of(trees)


def to_tokenlist(sentence: Sentence) -> Any:
    """The sentence as a `conllu.TokenList`."""
    import conllu

    return conllu.parse(_text(sentence, "conllu"))[0]


def from_tokenlist(tokens: Any) -> Sentence:
    """Convert a `conllu.TokenList`. Fields that its tokens lack are blank.

    If the tokens have heads, the result is a tree, which may be partial.
    """
    import conllu

    fields = [name.lower() for name in conll.COLUMNS]
    whole = [conllu.Token({name: token.get(name) for name in fields}) for token in tokens]
    lines = conllu.TokenList(whole, tokens.metadata).serialize().split("\n")
    return conll.parse(lines, Location("the TokenList", 1), trees=True)


def to_nltk(tree: Sentence) -> Any:
    """Convert a tree to an `nltk.Tree` in Penn notation. Crossing branches are undone."""
    line = _text(tree, "mrg").rstrip("\n").rpartition("\n")[2]
    return import_extra("nltk", "interop").Tree.fromstring(line)


def from_nltk(tree: Any) -> PhraseTree:
    """The phrase tree of an `nltk.Tree` in Penn notation."""
    tokens, agenda = [], [tree]
    while agenda:
        node = agenda.pop()
        if node is None or isinstance(node, str):
            tokens.append(")" if node is None else escape_word(node))
        else:
            tokens += ["(", *filter(None, [escape_word(str(node.label()))])]
            agenda += [None, *reversed(node)]
    return brackets.parse_penn(tokens, Location("the nltk.Tree"), trees=True)
