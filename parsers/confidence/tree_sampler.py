"""Sampling many trees for each sentence.

Sampling is a separate pass, so it cannot change the parser's own trees.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from parsers.confidence.features import ConfidenceFeatures, Samples, part_features
from parsers.constraints.keep import Constraints
from parsers.model.calibration import Calibration
from parsers.pipeline import Pipeline
from parsers.search.sampling import Sampling
from systems.unroll import by_length
from treebanks.sentence import Sentence


@dataclass
class TreeSampler:
    """Yields results in any order, each with the index of its sentence. Skips empty sentences."""

    pipeline: Pipeline
    keep: Constraints

    def features(
        self, trees: Sequence[Any], inputs: Sequence[Sentence], calibration: Calibration
    ) -> Iterator[tuple[int, list[ConfidenceFeatures]]]:
        """The features of each part of the trees that were parsed from the inputs."""
        temperatures = tuple(calibration.temperature * heat for heat in calibration.heats)
        for index, samples in self.samples(inputs, Sampling(temperatures, calibration.samples)):
            yield index, part_features(trees[index], samples)

    def samples(
        self, inputs: Sequence[Sentence], sampling: Sampling
    ) -> Iterator[tuple[int, list[Samples]]]:
        """A sentence's samples at each temperature."""
        tokens, size = self.pipeline.model.scorer.step_tokens // sampling.size, sampling.samples
        for group in by_length(list(map(len, inputs)), tokens):
            if group := [index for index in group if inputs[index].words]:
                found = self.pipeline.sample([inputs[i] for i in group], sampling, self.keep)
                for index, trees in zip(group, found, strict=True):
                    yield index, [trees[at : at + size] for at in range(0, len(trees), size)]
