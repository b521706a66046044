"""What a run on several treebanks does for each of them, and for input that names none."""

import logging
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from parsers.annotators.tagger import Tagger
from parsers.model.conventions import Conventions
from parsers.model.network import Model
from parsers.training.data.splits import Splits
from treebanks.dependency import DependencyTree
from treebanks.enhanced import has_graph
from treebanks.errors import TreeshiftError
from treebanks.sentence import group_by_treebank

log = logging.getLogger(__name__)
_WORDS_FOR_UNNAMED_INPUT = 500_000
"""The lemmatizer and the segmenter for unnamed input learn from at most about so many words."""


def surveyed_conventions(
    model: Model, trees: Sequence[Any], old: Conventions | None
) -> Conventions:
    """The conventions of one treebank's transformed trees, joined with its `old` ones."""
    whole, own = model.system.inventory, type(model.system).survey(trees)
    allowed: dict[str, list[list[int]]] = {}
    for field, labels in whole.labels.items():
        allowed[field] = []
        for context, numbers in enumerate(whole.allowed[field]):
            seen = {own.labels[field][number] for number in own.allowed[field][context]}
            if old:
                seen.update(labels[number] for number in old.allowed[field][context])
            allowed[field].append([number for number in numbers if labels[number] in seen])
    tags = Tagger.survey(trees, list(model.tagger.tags))
    for column, values in old.tags.items() if old else ():
        tags[column] = sorted({*values, *tags.get(column, ())})
    has_graphs = isinstance(trees[0], DependencyTree) and any(map(has_graph, trees))
    return Conventions(
        allowed,
        single_root=bool(own.limits.get("single_root")) and (not old or old.single_root),
        tags=tags,
        has_graphs=has_graphs or bool(old and old.has_graphs),
    )


def announce_treebanks(model: Model, train: Sequence[Any], given: Collection[str]) -> None:
    """List the treebanks with their sizes. With only one, refuse the `given` keys for several."""
    if not model.treebanks:
        for key in given:
            if key.rpartition("trainer.")[2] in ("size_exponent", "treebank_dropout"):
                raise TreeshiftError(f"{key} needs several treebanks", "Leave the key out.")
        return
    words = {name: sum(map(len, trees)) for name, trees in group_by_treebank(train).items()}
    if listed := [f"{name} {count:,}" for name, count in words.items() if name]:
        log.info(f"The treebanks, with their training words: {'; '.join(listed)}.")
    if absent := [name for name in model.treebank_names if name not in words]:
        log.warning(
            f"The model also knows {', '.join(absent)}. Like any fine-tuning, this run will make "
            "it worse on what it no longer sees. To prevent that, train on all its treebanks."
        )


def fair_sample(treebanks: Collection[list[Any]]) -> list[Any]:
    """The first trees of each treebank, up to an equal share of the words for unnamed input."""
    sample = []
    for trees in treebanks:
        words = 0
        for tree in trees:
            sample.append(tree)
            if (words := words + len(tree)) * len(treebanks) >= _WORDS_FOR_UNNAMED_INPUT:
                break
    return sample


def segmented_models(model: Model, splits: Splits) -> Iterator[tuple[Model, Splits]]:
    """For each segmenter that the data can train, a model that has it, and its data.

    The caller may give that model a new segmenter, which then becomes the treebank's.
    """
    if not model.treebanks:
        yield model, splits
        return
    each = splits.by_treebank()
    # Tuning on only some of the model's treebanks would make it worse for the others.
    if not model.segmenter or not each.keys() < set(model.treebank_names):
        train = fair_sample([own.train for own in each.values()])
        yield model, Splits(train, fair_sample([own.dev for own in each.values()]), [])
    for name, treebank in model.treebanks.by_name.items():
        if name in each:
            yield (following := model.following(name)), each[name]
            treebank.keep_segmenter(following.segmenter)
