"""The notice of a model that has no enhancer, and so passes the DEPS of its input on."""

import logging
from collections.abc import Iterable

from treebanks.dependency import DependencyTree
from treebanks.enhanced import has_graph
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)


class OldGraphNotice:
    """Warns once, at the first new tree that stands beside an old graph."""

    def __init__(self) -> None:
        self._is_given = False

    def check(self, trees: Iterable[Sentence]) -> None:
        stale = (tree for tree in trees if isinstance(tree, DependencyTree) and has_graph(tree))
        if not self._is_given and any(stale):
            self._is_given = True
            log.warning(
                "The model has no enhancer, so the input's DEPS and empty nodes stay beside the "
                "new arcs, and may contradict them. To leave them out, add blank_deps=true, or in "
                "Python parse sentence.without_graph()."
            )
