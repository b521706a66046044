"""Partial trees among the training data."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any

from parsers.constraints.base import CONSTRAINTS
from parsers.constraints.dependency.heads import completed
from parsers.constraints.dependency.search import ArcDecoder, check_heads
from parsers.constraints.keep import ARCS
from parsers.model.network import Model
from treebanks.dependency import Arcs, DependencyTree, PartialTree
from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK, TAG_COLUMNS
from treebanks.transforms.pseudo_projective import UP

log = logging.getLogger(__name__)


def split_partial(trees: Sequence[Any], system: str) -> tuple[list[Any], list[PartialTree]]:
    """The whole trees, and the partial ones that have anything to teach.

    A blank label is missing only if other words have labels: some treebanks have none at all, or
    none for their roots.
    """
    if not isinstance(trees[0], Arcs):
        return list(trees), []
    arcs = (arc for tree in trees for arc in zip(tree.heads, tree.deprels, strict=True))
    blanks = {label == BLANK for head, label in arcs if head != 0}
    lacks_labels = len(blanks) == 2 and system in CONSTRAINTS
    whole, partial = [], []
    for tree in trees:
        if isinstance(tree, PartialTree) or (lacks_labels and BLANK in tree.deprels):
            partial.append(PartialTree.over(tree, tree.heads, tree.deprels))
            check_heads(partial[-1])
        else:
            whole.append(tree)
    if partial:
        heads = [sum(head is not None for head in tree.heads) for tree in partial]
        log.info(
            f"{len(partial):,} of {len(trees):,} training sentences are partial, and "
            f"{heads.count(0):,} of them have no heads. {sum(heads):,} of their "
            f"{sum(map(len, partial)):,} words have one."
        )
    return whole, list(filter(_is_annotated, partial))


def _is_annotated(tree: PartialTree) -> bool:
    columns = "heads", "deprels", "lemmas", *TAG_COLUMNS
    return any(set(getattr(tree, name)) - {None, BLANK} for name in columns)


def completed_trees(partial: Sequence[PartialTree], whole: Sequence[Any]) -> list[DependencyTree]:
    """Whole trees from which a model can take its vocabularies. They are never learnt from.

    A gap is filled with the commonest label, so that they add no label that the data lacks.
    """
    if not partial:
        return []
    seen = {True: Counter({"root": 0}), False: Counter({"dep": 0})}
    for tree in [*whole, *partial]:
        for head, label in zip(tree.heads, tree.deprels, strict=True):
            if head is not None and label != BLANK:
                seen[head == 0][label] += 1
    commonest = {from_root: counts.most_common(1)[0][0] for from_root, counts in seen.items()}

    def label_for(given_head: int | None, head: int, label: str) -> str:
        fits = given_head is not None or (head != 0 and label not in seen[True])
        return label if fits and label != BLANK else commonest[head == 0]

    trees = []
    for tree in partial:
        heads = completed(tree.heads)
        labels = list(map(label_for, tree.heads, heads, tree.deprels))
        trees.append(DependencyTree.over(tree, heads, labels))
    return trees


def as_constraints(partial: Sequence[PartialTree], model: Model) -> list[PartialTree]:
    """The trees as the model's constraint takes them, without those that it cannot meet.

    Raises `TreeshiftError` if the model can learn from no partial tree at all.
    """
    decoder = ArcDecoder(model, ARCS, "learn from partial trees")
    if not model.scorer.learns_by_gradient:
        raise TreeshiftError(
            "a guide that is fitted once cannot learn from partial trees",
            "Choose a scorer that learns by gradient, or complete them with `parse keep=`.",
        )
    trees, errors = [], []
    for tree in partial:
        try:
            given: Any = decoder.given(tree)
        except TreeshiftError as error:
            errors.append(error)
            continue
        for transform in model.transforms:
            given = transform.prepare(given)
        trees.append(decoder.buildable(given))
        if decoder.lifting:
            trees[-1].deprels = _marked(given, trees[-1], decoder.lifting.marking)
    if errors:
        log.warning(f"Skipping {len(errors):,} of the partial trees. The first is {errors[0]}")
    return trees


def _marked(given: PartialTree, lifted: PartialTree, marking: str) -> list[str]:
    """The labels, with the pseudo-projective mark on each word that has been lifted."""
    labels = given.deprels.copy()
    for index, head in enumerate(given.heads):
        if head and head != lifted.heads[index]:
            labels[index] += UP + ("" if marking == "path" else given.deprels[head - 1])
    return labels
