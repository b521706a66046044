"""What a model is made of, and building each part from its name and options."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from parsers.encoders import ENCODERS, Encoder
from parsers.runtime.options import choose
from systems import SYSTEMS, Inventory, System
from treebanks.transforms import TRANSFORMS, Transform


@dataclass
class ModelConfig:
    """Each part is a dictionary of its registered name, under "type", and its options."""

    system: dict[str, Any]
    encoder: dict[str, Any]
    scorer: dict[str, Any]
    transforms: list[dict[str, Any]] = field(default_factory=list)
    gold_tags: list[str] = field(default_factory=list)
    """Columns that are read from the input rather than predicted."""
    beam: int = 1
    tagger: dict[str, Any] = field(default_factory=dict)
    grown: bool = False
    """Whether labels or tags were added after its first training, which are masked until learnt."""
    lookahead: int = 0
    """With a causal encoder, how many further words each word's vector sees."""
    generative: bool = False
    """Whether reading a word also predicts it."""


def build_system(spec: dict[str, Any], trees: Sequence[Any]) -> System[Any]:
    cls, options = choose(SYSTEMS, spec)
    return cls(cls.survey(trees), **options)


def build_transform(spec: dict[str, Any]) -> Transform:
    cls, options = choose(TRANSFORMS, spec)
    return cls(**options)


def restore_system(spec: dict[str, Any], inventory: Inventory) -> System[Any]:
    cls, options = choose(SYSTEMS, spec)
    return cls(inventory, **options)


def restore_encoder(spec: dict[str, Any], vocabulary: dict[str, Any]) -> Encoder:
    cls, options = choose(ENCODERS, spec)
    return cls(vocabulary, **options)
