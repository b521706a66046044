"""What a causal encoder, `lookahead` and `generative` make of a model's other parts."""

from collections.abc import Sequence
from typing import Any

from parsers.encoders import CausalEncoder, Encoder
from parsers.model.config import ModelConfig
from parsers.model.word_predictor import WordPredictor
from parsers.runtime.options import require
from parsers.scorers import SCORERS
from systems import System
from systems.incremental import incremental
from systems.prefixes import require_prefix_invariance
from treebanks.errors import TreeshiftError

_CAUSAL = "encoder=lstm or encoder=causal_lm"


def prepare_parts(
    config: ModelConfig, system: System[Any], encoder: Encoder, trees: Sequence[Any]
) -> None:
    """Refuse a new model that would see words too early, and get its encoder ready."""
    require(config.lookahead >= 0, "lookahead", config.lookahead, "0 or more")
    if not isinstance(encoder, CausalEncoder):
        if config.generative or config.lookahead:
            key = "generative=true" if config.generative else "lookahead="
            raise TreeshiftError(
                f"{key} is for parsing word by word, and the encoder sees the whole sentence",
                f"Add {_CAUSAL}.",
            )
        return
    scorer = config.scorer["type"]
    able = ", ".join(name for name in SCORERS if SCORERS[name].goes_word_by_word)
    for is_in_the_way, cause, remedy in (
        (
            not SCORERS[scorer].goes_word_by_word,
            f"the scorer {scorer} takes in the whole sentence before the first step",
            f"These scorers go word by word: {able}.",
        ),
        (
            any(each["type"] == "reverse" for each in config.transforms),
            "transforms.right_to_left starts with the last word",
            "Leave it out.",
        ),
        (
            config.gold_tags,
            "gold tags were chosen with the whole sentence in view",
            "Leave out gold_tags.",
        ),
        (
            config.generative and config.lookahead,
            "with a lookahead it would see the words that it is to predict",
            "Leave out lookahead or generative.",
        ),
    ):
        if is_in_the_way:
            raise TreeshiftError(f"the model cannot parse word by word: {cause}", remedy)
    require_prefix_invariance(incremental(system, config.generative))
    if config.generative:
        encoder.learn_to_spell(trees)


def system_for(config: ModelConfig, system: System[Any], encoder: Encoder) -> System[Any]:
    """The system as it suits the encoder, which is given its lookahead."""
    if not isinstance(encoder, CausalEncoder):
        return system
    encoder.look_ahead(config.lookahead)
    return incremental(system, config.generative)


def predictor_for(scorer: Any, encoder: Any) -> WordPredictor | None:
    if not scorer.system.generative:
        return None
    embedding = encoder.subword_vectors()[0].shape[1]
    kinds = len(scorer.system.kinds)
    return WordPredictor(kinds, scorer.hidden, encoder.size, embedding, encoder.rank)
