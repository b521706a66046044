"""Breaking a blend's ties, by each member's own scores for the tied candidates."""

from collections.abc import Sequence
from itertools import product

import torch
from torch import Tensor

from parsers.confidence.calibrating import UNCALIBRATED
from parsers.confidence.tree_sampler import TreeSampler
from parsers.inference.voting import COLUMNS, STRUCTURE, Election
from parsers.model.network import Model
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.search.sampling import Sampling
from systems.tensors import to_device
from treebanks.sentence import Sentence
from treebanks.transforms import Reverse

_SAMPLES, _HEAT = 8, 1.1
"""On Hungarian dev, two models of LAS 76.0 and 75.3 blend to 76.7, and to 76.8 with 32 samples."""


def add_support(
    member: int, sampler: TreeSampler, inputs: Sequence[Sentence], elections: Sequence[Election]
) -> None:
    """Add one member's scores to the elections that have ties. It has parsed `inputs`."""
    model = sampler.pipeline.model

    def tied_in(kinds: Sequence[str]) -> list[int]:
        return [n for n, each in enumerate(elections) if any(k in kinds for k, _ in each.ties)]

    tied = tied_in(STRUCTURE)
    sampling = Sampling((_HEAT * (model.calibration or UNCALIBRATED).temperature,), _SAMPLES)
    for index, (samples,) in sampler.samples([inputs[n] for n in tied], sampling):
        elections[tied[index]].add_samples(member, samples)
    if tied := tied_in(COLUMNS):
        _add_tags_and_lemmas(member, model, [inputs[n] for n in tied], [elections[n] for n in tied])


@torch.inference_mode()
@usual_torch_defaults()
def _add_tags_and_lemmas(
    member: int, model: Model, inputs: Sequence[Sentence], elections: Sequence[Election]
) -> None:
    for election, vectors in zip(elections, _vectors(model, inputs), strict=True):
        own = election.trees[member]
        tied = sorted({word for kind, word in election.ties if kind in COLUMNS})
        probabilities = _tag_probabilities(model, vectors[to_device(tied, vectors.device)])
        for (row, word), column in product(enumerate(tied), COLUMNS):
            candidates = {getattr(tree, column)[word] for tree in election.trees}
            for value in candidates if len(candidates) > 1 else ():
                # A member is sure of a value that it was given, or that it has no scores for.
                p = float(value == getattr(own, column)[word])
                if column in probabilities:
                    number = model.tagger.numbers[column].get(value)
                    p = 0 if number is None else float(probabilities[column][row, number])
                elif p and column == "lemmas" and model.lemmatizer:
                    entry = own.words[word], own.tags[word], value
                    p = model.lemmatizer.probability(vectors[word], entry)
                election.add_probability(member, column, word, value, p)


def _vectors(model: Model, sentences: Sequence[Sentence]) -> Sequence[Tensor]:
    """[words, size] for each sentence, in the order in which its words are written."""
    sentences = model.prepared(sentences)
    parts = model.encode(sentences).float().split(list(map(len, sentences)))
    is_reversed = any(isinstance(each, Reverse) for each in model.transforms)
    return [each.flip(0) for each in parts] if is_reversed else parts


def _tag_probabilities(model: Model, vectors: Tensor) -> dict[str, Tensor]:
    """[words, tags] for each column that the model predicts."""
    tags = model.tagger.tags
    return {
        column: scores.softmax(1).cpu()
        for layer in model.tagger.word_layers()
        for column, scores in zip(
            tags, layer(vectors).split(list(map(len, tags.values())), 1), strict=True
        )
    }
