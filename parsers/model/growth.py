"""Growing a trained model for a treebank with new labels, tags and words.

A module whose tensors have a row for each label, tag or word names those rows in `row_names`. A
name is a pair of a group and a value. A row that the old model has is copied. A new row starts as
its group's row for unknown values, which has the value `None`, or else as the mean of its group.
"""

import copy
import logging
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from parsers.annotators.lexicon import Lexicon
from parsers.annotators.tagger import Tagger
from parsers.model.config import ModelConfig, restore_encoder, restore_system
from parsers.model.network import Model
from systems import Inventory
from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK

log = logging.getLogger(__name__)
RowName = tuple[Hashable, Hashable]
_MOST_LISTED = 8


def extend_vocabularies(
    old: Model, trees: Sequence[Any], config: ModelConfig | None = None
) -> Model:
    """A copy of the model with the labels, tags and words of these transformed trees added.

    The copy may have another `config`, if that differs only in options that shape no tensor.
    """
    config, before = copy.deepcopy(config or old.config), old.system.inventory
    inventory = _joined_inventories(before, type(old.system).survey(trees))
    system = restore_system(config.system, inventory)
    config.scorer = old.scorer.adapted(system, config.scorer)
    surveyed = Tagger.survey(trees, old.predicted_columns)
    tags = {
        column: _joined(old.tagger.tags.get(column, []), surveyed.get(column, []))
        for column in old.predicted_columns
        if column in old.tagger.tags or column in surveyed
    }
    config.grown |= inventory.allowed != before.allowed or tags != old.tagger.tags
    new = Model(config, system, restore_encoder(config.encoder, old.encoder.widened(trees)), tags)
    new.lemmatizer, new.enhancer = copy.deepcopy((old.lemmatizer, old.enhancer))
    new.segmenter = copy.deepcopy(old.segmenter, {id(old.encoder): new.encoder})
    new.treebanks = copy.deepcopy(old.treebanks)
    new.lexicon = old.lexicon
    new.tagger.add_combinations(trees, old.tagger)
    copy_weights(new, old, refitted=not old.scorer.learns_by_gradient)
    if config.grown:
        _shut_new_choices(new, old)
    _announce(new, old)
    return new


def add_lexicon(model: Model, lexicon: Lexicon) -> None:
    """Refuse a lexicon with a tag that the model lacks, unless the model reads gold tags."""
    if not {"upos", "xpos"} & set(model.config.gold_tags):
        tags = model.tagger.tags
        known = {*tags.get("upos", ()), *tags.get("xpos", ()), *model.system.inventory.tags}
        lexicon.require_tags(known - {BLANK})
    model.lexicon |= lexicon


def _joined(old: Sequence[str], new: Iterable[str]) -> list[str]:
    """New values come last, so that the old ones keep their numbers."""
    return list(dict.fromkeys([*old, *new]))


def _joined_inventories(old: Inventory, new: Inventory) -> Inventory:
    joined = Inventory({}, {}, tags=_joined(old.tags, new.tags))
    for field, known in old.labels.items():
        labels = joined.labels[field] = _joined(known, new.labels[field])
        joined.allowed[field] = [
            sorted({*ours, *(labels.index(new.labels[field][number]) for number in theirs)})
            for ours, theirs in zip(old.allowed[field], new.allowed[field], strict=True)
        ]
    joined.limits = old.limits | new.limits
    for name, limit in old.limits.items():
        # Take the limit that allows more trees.
        joined.limits[name] = (min if name == "single_root" else max)(limit, joined.limits[name])
    return joined


def _row_names(model: nn.Module) -> dict[str, list[RowName]]:
    return {
        f"{path}.{name}".removeprefix("."): rows
        for path, module in model.named_modules()
        for name, rows in getattr(module, "row_names", dict)().items()
    }


def copy_weights(new: nn.Module, old: nn.Module, refitted: bool = False) -> None:
    state, new_names, old_names = new.state_dict(), _row_names(new), _row_names(old)
    for key, weights in old.state_dict().items():
        weights = weights.cpu()
        if key in new_names:
            state[key] = _by_name(weights, old_names[key], new_names[key])
        elif weights.shape == state[key].shape:
            state[key] = weights
        # The rest is a guide that will be fitted anew, or a gate, which `_shut_new_choices` sets.
        elif not refitted and not key.endswith(".opening"):
            raise TreeshiftError(
                f"the model cannot grow for the new labels, because {key} changes its shape",
                "Give its module a row_names method, or leave out init=.",
            )
    new.load_state_dict(state)


def _by_name(weights: Tensor, old: Sequence[RowName], new: Sequence[RowName]) -> Tensor:
    places = {name: row for row, name in enumerate(old)}
    groups = defaultdict(list)
    for row, (group, _) in enumerate(old):
        groups[group].append(row)
    # After the old rows come the groups' means, and then zeros for a group that is new.
    for number, group in enumerate(groups, len(old)):
        places.setdefault((group, None), number)
    means = [weights[rows].mean(0, keepdim=True) for rows in groups.values()]
    table = torch.cat([weights, *means, weights.new_zeros(1, *weights.shape[1:])])
    return table[[places.get(name, places.get((name[0], None), -1)) for name in new]]


def _shut_new_choices(new: Model, old: Model) -> None:
    if new.scorer.gate:
        known = old.scorer.allowed.cpu() == 0
        if old.scorer.gate:
            known &= old.scorer.gate().cpu() == 0
        old_names = set(old.scorer.label_names())
        is_old = torch.tensor([name in old_names for name in new.scorer.label_names()])
        was_open = torch.zeros_like(new.scorer.allowed, dtype=torch.bool)
        was_open[:, is_old] = known
        new.scorer.gate.shut(~was_open & (new.scorer.allowed == 0))
    for name, choices in old.tagger.choices.items():
        penalties = old.tagger.gates[name]().tolist() if old.tagger.gates else [0] * len(choices)
        still_open = {each for each, penalty in zip(choices, penalties, strict=True) if not penalty}
        shut = [each not in still_open for each in new.tagger.choices[name]]
        new.tagger.gates[name].shut(torch.tensor(shut))


def _announce(new: Model, old: Model) -> None:
    pairs = [
        (new.system.inventory.labels, old.system.inventory.labels),
        (new.tagger.tags, old.tagger.tags),
    ]
    for ours, theirs in pairs:
        for name, values in ours.items():
            if added := values[len(theirs.get(name, [])) :]:
                more = len(added) - _MOST_LISTED
                listed = ", ".join(added[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)
                log.info(f"Added to {name}: {listed}.")
    sizes = [sum(map(len, _row_names(each.encoder).values())) for each in (new, old)]
    if sizes[0] > sizes[1]:
        log.info(f"Added to the vocabulary: {sizes[0] - sizes[1]:,} forms, affixes and characters.")
