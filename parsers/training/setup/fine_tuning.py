"""What `init=` does to a run's settings.

The config comes to describe the starting model, with the options that the user may still change.
If that model already suits the new trees, the rates and the budget are lowered as well.
"""

import copy
import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from parsers.annotators.tagger import TaggerSettings
from parsers.model.config import ModelConfig
from parsers.model.network import Model
from parsers.model.preparation import TransformSettings
from parsers.runtime.composition import CONF
from parsers.runtime.records import RUN, flatten
from parsers.scorers.templates.language import load_features
from parsers.training.config import TrainConfig, configure
from parsers.training.records.run_record import describes_model, read_run
from parsers.training.setup.freezing import frozen
from treebanks.errors import TreeshiftError
from treebanks.transforms import load_rules

log = logging.getLogger(__name__)
_ADJUSTABLE = (
    "dropout word_dropout form_dropout input_dropout learning_rate layer_decay checkpointing "
    "freeze freeze_embeddings freeze_layers lora_rank side_updates"
).split()
"""The options of an encoder or a scorer that matter only in training."""
_LEAST_SCORE = 35.0
"""Below this LAS or F1 on the new trees, the model is taken to be of another language or scheme."""
_FEWEST_EPOCHS, _LEAST_SHARE = 3, 0.03
_USUAL_WORDS = 100_000
"""A guess at the size of the treebank of a model that keeps no counts of words."""


def adopt_model(config: TrainConfig, start: Model, given: Collection[str]) -> list[str]:
    """Put the model's own settings in the config. Returns the `given` keys that change them."""
    asked, own = _by_key(config), copy.deepcopy(start.config)
    config.system, config.encoder, config.scorer = own.system, own.encoder, own.scorer
    config.gold_tags, config.tagger = own.gold_tags, TaggerSettings(**own.tagger)
    config.lookahead, config.generative = own.lookahead, own.generative
    config.transforms = _transform_settings(own, config.transforms)
    if start.segmenter and not config.segmenter.restart:
        config.segmenter = replace(config.segmenter, **asdict(start.segmenter.sizes))
    applied = []
    for group, options in ("encoder", config.encoder), ("scorer", config.scorer):
        for option in options.keys() & _ADJUSTABLE:
            if (key := f"{group}.{option}") in given and key in asked:
                options[option] = asked[key]
                applied.append(key)
    log.info("Starting from the given model, with its system, encoder, scorer and transforms.")
    return applied


def refuse_other_parts(
    asked: TrainConfig, adopted: TrainConfig, start: Model, given: Mapping[str, str]
) -> None:
    """Neither a typed key nor a preset may describe another model than the one from `init=`."""
    wanted, own = _by_key(asked), _by_key(adopted)

    def differing(keys: Iterable[str]) -> str:
        found = [key for key in keys if describes_model(key) and key in wanted]
        found = [key for key in found if not _agrees(key, wanted[key], own, start.config)]
        parts = [key for key in found if "." not in key]
        return ", ".join(f"{key}={wanted[key]}" for key in (parts or found)[:3])

    if typed := differing(given):
        raise TreeshiftError(
            f"the model from init= cannot be changed to have {typed}",
            "Leave that out to keep the model's own, or leave out init= to train a new model.",
        )
    preset = given.get("experiment", "null")
    if preset in ("null", _preset_of(str(asked.init))):
        return
    plain = _by_key(configure([f"data={asked.data.type}"]))
    its_own = [key for key in wanted if key in own and wanted[key] != plain.get(key)]
    if other := differing(key for key in its_own if key.rpartition(".")[2] not in _ADJUSTABLE):
        raise TreeshiftError(
            f"experiment={preset} has {other}, but the model from init= does not",
            "Give the preset that the model was trained with or none, or leave out init=.",
        )


def _agrees(key: str, value: Any, own: dict[str, Any], model: ModelConfig) -> bool:
    """A model holds the features and head rules themselves, and not the names that they had."""
    if value == "auto":
        return True
    if key == "transforms.heads":
        return all(each.get("rules") in (None, load_rules(value)) for each in model.transforms)
    if key == "scorer.features":
        value = load_features(value)
    if key in ("encoder.name", "encoder.vectors") and own.get(key) and value:
        return Path(own[key]).name == Path(value).name  # A shared model keeps no more of a path.
    return key in own and own[key] == value


def _preset_of(init: str) -> str | None:
    folder = Path(init).expanduser()
    return read_run(folder).get("experiment") if (folder / RUN).is_file() else None


def inherit_beam(config: TrainConfig, start: Model, given: Collection[str]) -> list[str]:
    """A model that parses with a beam keeps it. Returns the keys that changed."""
    if "search.beam" in given or start.config.beam == 1:
        return []
    config.search.beam = start.config.beam
    return ["search.beam"]


def _by_key(config: TrainConfig) -> dict[str, Any]:
    return {key.removesuffix(".type"): value for key, value in flatten(asdict(config))}


def _transform_settings(model: ModelConfig, settings: TransformSettings) -> TransformSettings:
    """The settings that would give the model's transforms."""
    steps = {each["type"]: each for each in model.transforms}
    return replace(
        settings,
        pseudo_projective=steps.get("pseudo_projective", {}).get("marking", "none"),
        right_to_left="reverse" in steps,
        heads="the model's own" if "heads" in steps else "auto",
        traces="remove_traces" not in steps,
        functions="remove_functions" not in steps,
        lower_punctuation="lower_punctuation" in steps,
    )


def with_gentle_rates(
    config: TrainConfig, given: Mapping[str, str], start: Model, score: float, words: int
) -> tuple[TrainConfig, list[str]]:
    """A new frozen config with the rates that suit the starting model, and the keys that differ.

    These keys cannot be settled with the rest, because they depend on the corpus. `score` is the
    starting model's LAS or F1 on the new training trees, and `words` is their size.
    """
    tuned = copy.deepcopy(config)
    changed = make_gentle(tuned, given, start, words) if _is_gentle(config, given, score) else []
    return frozen(tuned), changed


def _is_gentle(config: TrainConfig, given: Mapping[str, str], score: float) -> bool:
    if config.fine_tuning != "auto":
        return config.fine_tuning == "gentle"
    # The settings in the user's own experiment are the user's choice.
    experiment = given.get("experiment", "null")
    is_users = experiment != "null" and not (CONF / f"experiment/{experiment}.yaml").exists()
    return score >= _LEAST_SCORE and not is_users


def make_gentle(config: TrainConfig, given: Collection[str], start: Model, words: int) -> list[str]:
    """Lower the rates and the budget that the user has not set. Returns the keys that changed.

    The rates are scaled by the ratio of the new `words` to those that `start` was trained on. So a
    few sentences change it little, and as many as it has seen get the usual settings.
    """
    counts = start.encoder.vocabulary.get("features", {}).values()
    seen = max((sum(each.values()) for each in counts), default=0)  # Rare values are not counted.
    share = max(words / (seen or _USUAL_WORDS), _LEAST_SHARE)
    if share >= 1:
        return []

    rates = ["learning_rate", "scorer_learning_rate"]
    if "learning_rate" in config.encoder and "encoder.learning_rate" not in given:
        rates.append("encoder_rate_scale")
    has_budget = "trainer.max_updates" in given or "trainer.max_minutes" in given
    groups = {"trainer": vars(config.trainer), "segmenter": vars(config.segmenter)}
    groups |= {f"stages.{name}.trainer": own["trainer"] for name, own in config.stages.items()}
    changes = {}
    for group, settings in groups.items():
        has_own_budget = has_budget or f"{group}.max_updates" in given
        for name, value in settings.items():
            if not value or f"{group}.{name}" in given:
                continue
            if name in rates:
                changes[f"{group}.{name}"] = settings[name] = float(f"{value * share:.2g}")
            elif name == "max_epochs" and not has_own_budget and "trainer.max_epochs" not in given:
                epochs = min(max(round(share**2 * value), _FEWEST_EPOCHS), value)
                changes[f"{group}.{name}"] = settings[name] = epochs
    if changes:
        listed = ", ".join(f"{key}={value}" for key, value in changes.items())
        log.info(f"Fine-tuning gently, with {listed}. fine_tuning=full keeps the usual settings.")
    return list(changes)
