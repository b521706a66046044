"""Breaking a blend's ties, by each member's own scores for the tied candidates."""

from collections.abc import Sequence
from itertools import accumulate, pairwise, product

import numpy as np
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
    words = [sorted({word for kind, word in e.ties if kind in COLUMNS}) for e in elections]
    tied = [
        (election, word) for election, some in zip(elections, words, strict=True) for word in some
    ]
    vectors = _vectors(model, inputs, words)
    probabilities = _tag_probabilities(model, vectors)
    if model.lemmatizer:
        owns = ((election.trees[member], word) for election, word in tied)
        entries = [(own.words[word], own.tags[word], own.lemmas[word]) for own, word in owns]
        of_lemmas = model.lemmatizer.probabilities(vectors, entries)
    for (row, (election, word)), column in product(enumerate(tied), COLUMNS):
        candidates = {getattr(tree, column)[word] for tree in election.trees}
        for value in candidates if len(candidates) > 1 else ():
            # A member is sure of a value that it was given, or that it has no scores for.
            p = float(value == getattr(election.trees[member], column)[word])
            if column in probabilities:
                number = model.tagger.numbers[column].get(value)
                p = 0 if number is None else float(probabilities[column][row, number])
            elif p and column == "lemmas" and model.lemmatizer:
                p = of_lemmas[row]
            election.add_probability(member, column, word, value, p)


def _vectors(model: Model, sentences: Sequence[Sentence], words: Sequence[list[int]]) -> Tensor:
    """[words, size] for the given words of each sentence."""
    is_reversed = any(isinstance(each, Reverse) for each in model.transforms)
    spans = pairwise(accumulate(map(len, sentences), initial=0))
    rows = [
        stop - 1 - word if is_reversed else start + word
        for (start, stop), some in zip(spans, words, strict=True)
        for word in some
    ]
    vectors = model.encode(model.prepared(sentences))
    return vectors[to_device(rows, vectors.device)].float()


def _tag_probabilities(model: Model, vectors: Tensor) -> dict[str, np.ndarray]:
    """[words, tags] for each column that the model predicts."""
    tags = model.tagger.tags
    return {
        column: scores.softmax(1).cpu().numpy()
        for layer in model.tagger.word_layers()
        for column, scores in zip(
            tags, layer(vectors).split(list(map(len, tags.values())), 1), strict=True
        )
    }
