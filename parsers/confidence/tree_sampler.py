"""Polls: the trees that a model gives for sentences when it parses them many times, by chance.

This is a pass of its own, so it cannot change the parser's trees. It uses no bfloat16.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch

from parsers.confidence.features import ConfidenceFeatures, Poll, signs
from parsers.confidence.sampling import sample
from parsers.constraints.keep import Constraints
from parsers.model.network import Model
from systems.unroll import by_length
from treebanks.sentence import Sentence

TEMPERATURES = (0.75, 1.1, 1.6)
"""Multiples of the model's temperature. Hot samples tell the sure parts from the very sure."""
SAMPLES = 12
"""At each heat."""


@dataclass
class TreeSampler:
    """Its results come in any order, each with the index of its sentence, if that has words."""

    model: Model
    respell: Callable[[Sentence], Sentence]
    keep: Constraints

    def signs(
        self, trees: Sequence[Any], inputs: Sequence[Sentence], temperature: float
    ) -> Iterator[tuple[int, list[ConfidenceFeatures]]]:
        """Of each part of the trees that were parsed from the inputs."""
        for index, polls in self.polls(
            inputs, [temperature * heat for heat in TEMPERATURES], SAMPLES
        ):
            yield index, signs(trees[index], polls)

    def polls(
        self, inputs: Sequence[Sentence], temperatures: Sequence[float], samples: int
    ) -> Iterator[tuple[int, Sequence[Poll]]]:
        """One for each temperature."""
        for group in by_length(list(map(len, inputs)), self.model.scorer.step_tokens // samples):
            if group := [index for index in group if inputs[index].words]:
                polls = self._sample([inputs[index] for index in group], temperatures, samples)
                yield from zip(group, zip(*polls, strict=True), strict=True)

    @torch.inference_mode()
    def _sample(
        self, sentences: list[Sentence], temperatures: Sequence[float], samples: int
    ) -> list[list[Poll]]:
        model, sentences = self.model, list(map(self.respell, sentences))
        for transform in model.transforms:
            sentences = list(map(transform.prepare, sentences))
        vectors = model.encode(sentences)
        tagged = self.keep.restore(model.tagger.tag(vectors, sentences), sentences)
        memory = model.scorer.start(vectors, tagged)
        polls: list[list[Poll]] = []
        for seed, temperature in enumerate(temperatures):
            search = partial(sample, samples=samples, temperature=temperature, seed=seed)
            found = self.keep.search(search, memory, tagged)
            polls.append([[model.restored(tree) for tree, _ in each] for each in found])
        return polls
