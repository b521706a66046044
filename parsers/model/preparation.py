"""Choosing the transforms that stand between a treebank and a system."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from parsers.model.config import build_system, build_transform
from parsers.model.transform_settings import TransformSettings
from parsers.runtime.options import choose
from systems import SYSTEMS
from systems.phrase.base import PhraseSystem
from treebanks.errors import TreeshiftError
from treebanks.packed import TreeList
from treebanks.phrase import PhraseTree
from treebanks.transforms import Transform, load_rules
from treebanks.transforms.traces import has_chains

log = logging.getLogger(__name__)


@dataclass
class Prepared:
    trees: TreeList
    transforms: list[dict[str, Any]]
    _built: list[Transform] = field(default_factory=list)

    def add(self, name: str, **options: Any) -> None:
        self.transforms.append({"type": name, **options})
        self._built.append(build_transform(self.transforms[-1]))
        self.trees = self.trees.map(self._built[-1].apply)

    def invert(self, tree: Any) -> Any:
        return inverted(tree, self._built)


def inverted(tree: Any, transforms: Sequence[Transform]) -> Any:
    """A tree with these transforms undone, the last one first."""
    for transform in reversed(transforms):
        tree = transform.invert(tree)
    return tree


def prepare(trees: Sequence[Any], system: dict[str, Any], settings: TransformSettings) -> Prepared:
    """The trees as the system should see them, and the transforms that made them so."""
    prepared = Prepared(TreeList(trees), [])
    cls, _ = choose(SYSTEMS, system)
    phrase_system = cls if issubclass(cls, PhraseSystem) else None
    if isinstance(trees[0], PhraseTree):
        _prepare_phrases(prepared, phrase_system, settings)
    elif phrase_system:
        raise TreeshiftError(
            f"{system['type']} builds phrase structure, and these are dependency trees",
            "Choose a dependency system, such as system=arc_hybrid.",
            trees[0].source,
        )
    if phrase_system:
        if settings.right_to_left or settings.pseudo_projective not in ("auto", "none"):
            raise TreeshiftError(
                "right_to_left and pseudo_projective are transforms of dependencies",
                "Leave them out, or choose a dependency system.",
            )
        return prepared
    if settings.right_to_left:
        prepared.add("reverse")
    marking = settings.pseudo_projective
    if marking == "auto":
        marking = "head" if build_system(system, prepared.trees[:1]).projective else "none"
    if marking != "none":
        prepared.add("pseudo_projective", marking=marking)
    return prepared


def _prepare_phrases(
    prepared: Prepared, system: type[PhraseSystem[Any]] | None, settings: TransformSettings
) -> None:
    scheme = prepared.trees[0].scheme
    if any(node.empty for tree in prepared.trees for node in tree.root.postorder()):
        if settings.traces and system and system.has_empty_elements:
            prepared.add("annotate_traces", chains=has_chains(prepared.trees))
        else:
            if settings.traces:
                log.info("Removing the empty elements, which only left_corner and in_order build.")
            prepared.add("remove_traces")
    if scheme == "negra" and settings.lower_punctuation:
        prepared.add("lower_punctuation")
    rules = load_rules(scheme if settings.heads == "auto" else settings.heads)
    if system is None or system.headed:
        prepared.add("heads", rules=rules)
    if not settings.functions:
        prepared.add("remove_functions")
    if system is None:
        prepared.add("dependency_encoding", scheme=scheme)
    elif system.binarized:
        prepared.add("binarize")
    elif system.collapsed:
        prepared.add("collapse_unaries")
