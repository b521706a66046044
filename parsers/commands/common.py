"""The config keys that several commands share."""

import gc
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from omegaconf import MISSING

from parsers.inference.reading import Paths, Reading
from parsers.inference.settings import Running
from parsers.model.transform_settings import TransformSettings
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input
from parsers.training.objectives.oracle_settings import OracleSettings
from treebanks.errors import TreeshiftError

if TYPE_CHECKING:
    from oracles.base import Oracle
    from parsers.model.preparation import Prepared


def claim_process(threads: int | None) -> None:
    """Tune the whole process for speed, as a command may and a library may not."""
    import torch

    from parsers.runtime.devices import keep_freed_memory

    keep_freed_memory()
    # A treebank is millions of small objects. By default, Python looks for cycles after each 700,
    # and looks through the survivors again each tenth time.
    gc.set_threshold(100_000, 100)
    if threads is not None:
        torch.set_num_threads(threads)


@dataclass
class Parsing(Running):
    model: Input[Any] = None
    """A model's folder, or a list of folders to blend."""
    weights: list[float] = field(default_factory=list)
    """The weight of each blended model's votes. Each is 1 by default."""
    precision: str = "auto"
    """The precision of the encoder's products: fp32, bf16, or auto for the fastest."""
    segmenter: Input[str | None] = None
    """Another model, whose segmenter is to find the sentences and words of raw text."""
    confidence: bool = False
    """Give each arc or phrase, and each sentence, the probability that it is right."""
    compile: Any = "auto"
    """Turn the parser into machine code: auto where that pays, true always, or false never."""
    lexicon: Input[str | None] = None
    """A file of your own abbreviations, tokens and lemmas, which are added to the model's."""
    treebank: str | None = None
    """For a model of several treebanks: the one whose labels, tags, lemmas and tokens to use."""

    def load(self) -> Any:
        """A `Parser`, or a `Blend` if there is a list of folders."""
        from parsers.parser import Parser, open_model

        claim_process(self.threads)

        folders = [self.model] if isinstance(self.model, str) else self.model
        require(isinstance(folders, list), "model", self.model, "a folder or a list of them")
        if isinstance(self.model, str) and self.weights:
            raise TreeshiftError("weights= is for a blend", "Give a list, as in model=[a,b].")
        options = self.device, self.segmenter, self.lexicon, self.treebank
        models = [open_model(folder, *options) for folder in folders]
        # In a blend, treebank= is for the models that have several.
        named = [model for model in models if model.treebanks] or models
        parsers = [
            Parser(model, self.precision, self.compile, self.treebank if model in named else None)
            for model in models
        ]
        if isinstance(self.model, str):
            return parsers[0]
        from parsers.blend import Blend

        return Blend(parsers, self.weights)


@dataclass
class Scoring:
    metric: str = "auto"
    """The scorer to follow: ud, conllx, evalb or discodop. auto chooses by the gold trees."""
    punctuation: bool = True
    """Whether punctuation counts in the scores of dependencies."""
    prm: Input[str | None] = None
    """A parameter file of EVALB or disco-dop."""

    def scoring(self) -> dict[str, Any]:
        """The settings of `treebanks.metrics.score`."""
        return {"metric": self.metric, "punctuation": self.punctuation, "prm": self.prm}


@dataclass
class Deriving(Reading):
    input: Input[Paths] = MISSING
    """The trees to read: a file, a folder, a glob or a list of them."""
    system: dict[str, Any] = MISSING
    """The transition system."""
    oracle: OracleSettings = field(default_factory=OracleSettings)
    """The oracle that derives the trees."""
    # Lifting would hide what the system itself covers.
    transforms: TransformSettings = field(default_factory=lambda: TransformSettings("none"))
    """How the trees are changed before the system sees them."""

    def make_oracle(self, trees: list[Any]) -> "tuple[Oracle[Any], Prepared]":
        from oracles.base import oracle_class
        from parsers.model.config import build_system
        from parsers.model.preparation import prepare

        cls = oracle_class(self.system["type"], self.oracle.type)
        prepared = prepare(trees, self.system, self.transforms)
        return cls(build_system(self.system, prepared.trees)), prepared


def find_sentence(sentences: list[Any], name: str) -> int:
    """The index of the sentence with this id, or else with this number from 1."""
    for index, sentence in enumerate(sentences):
        if sentence.id == name:
            return index
    known = name.isdecimal() and 1 <= int(name) <= len(sentences)
    if not known:
        raise TreeshiftError(
            f"there is no sentence {name!r}",
            f"Give an id, or a number from 1 to {len(sentences):,}.",
        )
    return int(name) - 1
