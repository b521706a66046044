"""Fitting a model's confidence to gold trees."""

import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from statistics import fmean
from typing import Any

from parsers.confidence.features import sentence_features, vote
from parsers.confidence.regression import SUREST, fit, probability
from parsers.confidence.tree_sampler import TreeSampler
from parsers.model.calibration import Calibration
from parsers.runtime.garbage_collection import without_garbage_collection
from parsers.search.sampling import Sampling
from treebanks.errors import TreeshiftError
from treebanks.metrics.confidence import is_flawless, verdicts
from treebanks.sentence import Sentence

UNCALIBRATED = Calibration(1.0, [1.0], 24, {"votes 0": 1}, {"product": 1})
"""Weights that report the share of agreeing samples as it is. Calibration starts from them.

Over four dev sets, 36 samples at three temperatures gain only 0.1 AUROC over these 24 at one.
"""
_COLD, _TEMPERATURES = 1e-3, [2.0**power for power in range(-2, 11)]
_WORDS_FOR_TEMPERATURE = 2_000


def excerpt(trees: Sequence[Any], words: float) -> list[Any]:
    """A random sample of the trees that has about this many words."""
    shuffled = random.Random(0).sample(trees, len(trees))
    return shuffled[: _enough(shuffled, words)]


def _enough(trees: Sequence[Any], words: float) -> int:
    return 1 + sum(total < words for total in accumulate(map(len, trees)))


@without_garbage_collection()
def calibration(
    sampler: TreeSampler, trees: Sequence[Any], inputs: Sequence[Sentence], gold: Sequence[Any]
) -> Calibration:
    """Fit the temperature and both regressions. `trees` are the parses of `inputs`."""
    judged = list(map(verdicts, gold, trees))
    if not (known := [right for each in judged for right in each if right is not None]):
        raise TreeshiftError(
            "the trees have no labelled arc or phrase to calibrate on", "Give annotated trees."
        )
    some = inputs[: _enough(inputs, _WORDS_FOR_TEMPERATURE)]
    tempered = replace(UNCALIBRATED, temperature=_temperature(sampler, trees, some, fmean(known)))
    found = dict(sampler.features(trees, inputs, tempered))
    pairs = (
        pair for index, rows in found.items() for pair in zip(rows, judged[index], strict=True)
    )
    weights = fit([(row, right) for row, right in pairs if right is not None], UNCALIBRATED.parts)
    wholes = [
        (sentence_features([probability(weights, row) for row in rows]), right)
        for index, rows in found.items()
        if (right := is_flawless(gold[index], trees[index])) is not None
    ]
    return replace(tempered, parts=weights, sentence=fit(wholes, UNCALIBRATED.sentence))


def _temperature(
    sampler: TreeSampler, trees: Sequence[Any], inputs: Sequence[Sentence], accuracy: float
) -> float:
    """The temperature at which samples differ from the parser's trees as much as gold does.

    This suits scores of any scale, such as a perceptron's, and corrects an overconfident model.
    """

    def agreement(temperature: float) -> float:
        drawn = sampler.samples(inputs, Sampling((temperature,), samples=2))
        polls = (poll for index, samples in drawn for poll in vote(trees[index], samples))
        return fmean([share for poll in polls for share in poll.votes] or [0])

    # Cold samples are greedy, and so differ a little from the trees of a beam.
    above = agreement(_COLD)
    target = above * min(accuracy, SUREST)
    for temperature in _TEMPERATURES:
        if (below := agreement(temperature)) < target:
            return round(temperature / 2 ** ((target - below) / (above - below)), 3)
        above = below
    return UNCALIBRATED.temperature
