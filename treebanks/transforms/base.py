"""The interface of a reversible transform."""

from abc import ABC, abstractmethod
from typing import Any

from treebanks.registry import Registry
from treebanks.sentence import Sentence


class Transform(ABC):
    """Rewrites training trees into a form that a system can derive, and parsed trees back.

    Neither direction changes its argument, and `invert` accepts whatever a parser may predict.
    """

    @abstractmethod
    def apply(self, tree: Any) -> Any:
        """The form of a treebank's tree that the parser is trained on."""

    @abstractmethod
    def invert(self, tree: Any) -> Any:
        """The form of a parsed tree that the treebank would have."""

    def prepare(self, sentence: Sentence) -> Sentence:
        """What to parse in place of a sentence, for a transform that changes the words."""
        return sentence


TRANSFORMS: Registry[Transform] = Registry("transform")
"""The transforms by the names under which a model saves them."""
