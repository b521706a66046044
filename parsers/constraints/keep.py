"""`keep=[…]`: what the input gives in those columns stays, and the parser fills in the rest.

Tags and lemmas take the place of the predicted ones, and a given tag steers the word's other tags
and its lemma. Arcs and brackets steer the search: each system has a `TransitionConstraint` that
says which moves can still lead to them, and `wrappers.py` hides the other moves.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from torch import Tensor

from parsers.annotators.columns import Columns
from parsers.constraints.base import ConstrainedDecoder, Search
from parsers.constraints.dependency.search import ArcDecoder
from parsers.constraints.phrase.search import BracketDecoder
from parsers.constraints.wrappers import ConstrainedScorer
from parsers.model.network import Model
from parsers.runtime.options import require_one_of
from parsers.scorers.base import Memory
from parsers.search.k_best import KBest
from treebanks.dependency import Arcs, DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK, TAG_COLUMNS, Sentence

ARCS, COLUMNS = ("heads", "deprels"), (*TAG_COLUMNS, "lemmas")
STRUCTURE = (*ARCS, "brackets")


class Constraints:
    """With no names, it changes nothing."""

    def __init__(self, model: Model, names: Iterable[str] = ()) -> None:
        names = list(names)
        for name in names:
            require_one_of("keep", name, (*STRUCTURE, *COLUMNS))
        self._tagger = model.tagger
        self._keeps_arcs = set(ARCS) <= set(names)
        self._columns = [name for name in COLUMNS if name in names]
        self._decoder: ConstrainedDecoder | None = None
        has_arcs = model.tree_type is DependencyTree
        if foreign := [name for name in names if name in STRUCTURE and (name in ARCS) != has_arcs]:
            raise TreeshiftError(
                f"the model builds {'dependencies' if has_arcs else 'phrases'}, so it cannot keep "
                f"{foreign[0]}",
                f"Use keep=[{'heads,deprels' if has_arcs else 'brackets'}].",
            )
        if set(names) & set(ARCS):
            self._decoder = ArcDecoder(model, names)
        elif "brackets" in names or ("xpos" in names and "tag" in model.system.fields):
            self._decoder = BracketDecoder(model, names)
        self.scorer: Any = model.scorer
        """The scorer to search with. It hides the moves that would lose a given arc or bracket."""
        if self._decoder:
            self.scorer = ConstrainedScorer(model.scorer, self._decoder.constraint)

    @property
    def steers(self) -> bool:
        """Whether the search is constrained. Every sentence must then go through `given`."""
        return self._decoder is not None

    def keeps_tree(self, sentence: Sentence) -> bool:
        """Whether the sentence has a whole dependency tree, all of which is to be kept."""
        return self._keeps_arcs and has_all_arcs(sentence)

    def given(self, sentence: Sentence) -> Sentence:
        """A copy with no more of its tree than is to be kept. Refuses what cannot be."""
        return self._decoder.given(sentence) if self._decoder else Sentence(**sentence.annotation())

    def example(self, sentence: Sentence) -> Sentence:
        """See `ConstrainedDecoder.example`."""
        return self._decoder.example(sentence) if self._decoder else sentence

    def tag(self, vectors: Tensor, columns: Columns) -> set[int]:
        """Fill in tags that agree with those that are kept.

        Returns the indices of the words whose part of speech is not the tagger's own choice.
        """
        self._tagger.fill(vectors, columns)
        if set(self._columns).isdisjoint(TAG_COLUMNS):
            return set()
        own = columns.tags
        self._tagger.agree_with(vectors, columns, self._columns)
        self.restore(columns)
        return {n for n, tag in enumerate(columns.tags) if tag != own[n]}

    def restore(self, columns: Columns) -> None:
        """Put the given tags and lemmas back in place of the predicted ones.

        As in training, a word that has a part of speech and blank FEATS is known to have none.
        """
        for name in self._columns:
            kept = columns.given(name)
            signs = columns.given("tags") if name == "feats" else kept
            rows = zip(columns[name], kept, signs, strict=True)
            columns[name] = [new if old == sign == BLANK else old for new, old, sign in rows]

    def search(self, search: Search, memory: Memory, sentences: Sequence[Sentence]) -> KBest:
        """Run a search of `scorer` on sentences that `given` has made."""
        if not self._decoder:
            return search(memory, sentences)
        return self._decoder.search(search, memory, sentences)


def has_all_arcs(sentence: Sentence) -> bool:
    if not isinstance(sentence, Arcs):
        return False
    return None not in sentence.heads and BLANK not in sentence.deprels
