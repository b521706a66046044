"""The preset of a run that names none: the fastest one for its kind of tree."""

import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import islice, tee
from typing import Any

from parsers.inference.sources import sentences_of
from parsers.runtime.progress import without_notices
from parsers.runtime.records import flatten
from parsers.training.config import TrainConfig, configure
from parsers.training.data.sources import names_treebanks
from treebanks import PhraseTree
from treebanks.files import is_stream

log = logging.getLogger(__name__)
_OF_NAMED_TREEBANKS = {"ud": "ud_fast", "ptb": "ptb", "tiger": "tiger", "negra": "tiger"}
_TREES_TO_LOOK_AT = 100


def choose_preset(config: TrainConfig, data: dict[str, Any]) -> str | None:
    """The preset that suits the first training trees.

    `data` has the splits from Python. If the training trees can be read only once, a replacement
    for them is put into it. There is no preset for the generated sample, for a model from `init=`,
    or for an encoder or a scorer that the fast presets' rates and sizes do not suit.
    """
    if config.init or config.encoder["type"] != "bilstm" or config.scorer["type"] == "templates":
        return None
    source = data.get("train", config.data.train)
    if source is None:
        return _OF_NAMED_TREEBANKS.get(config.data.type)
    count = max(min(_TREES_TO_LOOK_AT, config.data.limit or _TREES_TO_LOOK_AT), 1)
    owner, key = data, "train"
    if names_treebanks(source) and source:  # The first treebank stands for all.
        owner, key = dict(source), next(iter(source))
        source = owner[key]
    if _can_be_read_only_once(source):
        owner[key], trees = tee(sentences_of(source, config))
        data["train"] = data["train"] if owner is data else owner
        first = list(islice(trees, count))
    else:
        with without_notices():  # They come when the data is read in full.
            first = list(islice(sentences_of(source, config), count))
    phrases = [tree for tree in first if isinstance(tree, PhraseTree)]
    if not phrases:
        return "ud_fast"
    is_like_tiger = any(tree.scheme == "negra" or tree.is_discontinuous() for tree in phrases)
    return "tiger" if is_like_tiger else "ptb"


def _can_be_read_only_once(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return is_stream(os.fspath(source))
    if isinstance(source, list | tuple):
        return any(map(_can_be_read_only_once, source))
    return isinstance(source, Iterator)


def apply_preset(name: str, config: TrainConfig, given: Mapping[str, str]) -> None:
    """Give the preset's value to each key that the user has left at its default."""
    log.info(f"No experiment= was given, so the preset is {name}.")
    plain, preset = configure([]), configure([f"experiment={name}"])
    if not any(key.partition(".")[0] == "system" for key in given):
        config.system = preset.system
    defaults, present = (dict(flatten(asdict(each))) for each in (plain, config))
    for key, value in flatten(asdict(preset)):
        group, _, option = key.partition(".")
        is_left = key not in given and key in present and present[key] == defaults.get(key)
        if option and group != "system" and is_left:
            settings = getattr(config, group)
            (settings if isinstance(settings, dict) else vars(settings))[option] = value
