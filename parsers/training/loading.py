"""From a run's config to its corpus: reading the treebank, and asking the teacher."""

from collections.abc import Mapping
from typing import Any

from parsers.training.config import TrainConfig
from parsers.training.data.corpus import Corpus
from parsers.training.data.distillation import Teacher
from parsers.training.data.splits import load_splits
from parsers.training.enhancing import require_graphs
from systems import SYSTEMS, System
from treebanks import DependencyTree
from treebanks.errors import TreeshiftError


def load_corpus(
    config: TrainConfig, system: str, device: str, data: Mapping[str, Any] | None = None
) -> Corpus:
    """`data` has trees from Python by the name of their split, in place of the config's paths."""
    if config.data.unlabelled and not config.teacher:
        raise TreeshiftError("data.unlabelled needs a model to parse it", "Give teacher=.")
    splits = load_splits(config, config.data, _sample_for(SYSTEMS[system]), data)
    if config.enhanced:
        require_graphs(splits.train, splits.dev)
    corpus = Corpus.of(splits, system)
    if config.teacher:
        teacher = Teacher(config.teacher, device, like=corpus.surveyed[0])
        text = config.read(config.data.unlabelled, trees=False) if config.data.unlabelled else ()
        corpus.add_model_labelled(teacher, text, config.distillation, config.seed)
    return corpus


def _sample_for(system: type[System[Any]]) -> str:
    if system.tree_type is DependencyTree:
        return "conllu"
    return "mrg" if system.projective else "export"
