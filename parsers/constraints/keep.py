"""`keep=[…]`: what the input gives in those columns stays, and the parser fills in the rest.

Tags and lemmas take the place of the predicted ones. Arcs and brackets steer the search: each
system has a `TransitionConstraint` that says which moves can still lead to them, and `wrappers.py`
hides the other moves.
"""

from collections.abc import Iterable, Sequence

from parsers.constraints.base import ConstrainedDecoder, Search
from parsers.constraints.dependency.search import ArcDecoder
from parsers.constraints.phrase.search import BracketDecoder
from parsers.model.network import Model
from parsers.runtime.options import require_one_of
from parsers.scorers.base import Memory
from parsers.search.k_best import KBest
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK, TAG_COLUMNS, Sentence

ARCS, COLUMNS = ("heads", "deprels"), (*TAG_COLUMNS, "lemmas")
STRUCTURE = (*ARCS, "brackets")


class Constraints:
    """With no names, it changes nothing."""

    def __init__(self, model: Model, names: Iterable[str] = ()) -> None:
        names = [names] if isinstance(names, str) else list(names)
        for name in names:
            require_one_of("keep", name, (*STRUCTURE, *COLUMNS))
        self._scorer, self._columns = model.scorer, [name for name in COLUMNS if name in names]
        self._keeper: ConstrainedDecoder | None = None
        has_arcs = model.tree_type is DependencyTree
        if foreign := [name for name in names if name in STRUCTURE and (name in ARCS) != has_arcs]:
            raise TreeshiftError(
                f"the model builds {'dependencies' if has_arcs else 'phrases'}, so it cannot keep "
                f"{foreign[0]}",
                f"Use keep=[{'heads,deprels' if has_arcs else 'brackets'}].",
            )
        if set(names) & set(ARCS):
            self._keeper = ArcDecoder(model, names)
        elif "brackets" in names or ("xpos" in names and "tag" in model.system.fields):
            self._keeper = BracketDecoder(model, names)

    @property
    def steers(self) -> bool:
        """Whether the search is constrained. Every sentence must then go through `given`."""
        return self._keeper is not None

    def given(self, sentence: Sentence) -> Sentence:
        """A copy with no more of its tree than is to be kept. Refuses what cannot be."""
        return self._keeper.given(sentence) if self._keeper else Sentence(**sentence.annotation())

    def restore(self, annotated: list[Sentence], given: Sequence[Sentence]) -> list[Sentence]:
        """Put the given tags and lemmas back into the annotators' copies."""
        for name in self._columns:
            for copy, sentence in zip(annotated, given, strict=True):
                pairs = zip(getattr(copy, name), getattr(sentence, name), strict=True)
                setattr(copy, name, [found if kept == BLANK else kept for found, kept in pairs])
        return annotated

    def search(self, search: Search, memory: Memory, sentences: Sequence[Sentence]) -> KBest:
        """Run a search under the constraints of sentences that `given` has made."""
        if not self._keeper:
            return search(self._scorer, memory, sentences)
        return self._keeper.search(search, self._scorer, memory, sentences)
