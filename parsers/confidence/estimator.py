"""Giving finished trees their confidence.

Many trees are sampled for each sentence (`tree_sampler.py`). Features measure how far those trees
agree with the parser's tree (`features.py`), and a logistic regression turns the features into a
probability (`regression.py`).
"""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from parsers.confidence.calibrating import UNCALIBRATED, calibration, excerpt
from parsers.confidence.features import sentence_features
from parsers.confidence.given import given_parts
from parsers.confidence.regression import probability
from parsers.confidence.tree_sampler import TreeSampler
from parsers.constraints.keep import Constraints
from parsers.inference.reading import checked_trees
from parsers.inference.sources import sentences_of
from parsers.pipeline import Pipeline
from parsers.runtime.garbage_collection import without_garbage_collection
from treebanks.dependency import DependencyTree, tree_kind
from treebanks.errors import TreeshiftError
from treebanks.formats.confidence import with_confidence
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
_MOST_WORDS = 50_000


class ConfidenceEstimator:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._model = pipeline, pipeline.model
        self._has_warned = False

    @without_garbage_collection()
    def assess(
        self, trees: Sequence[Any], inputs: Sequence[Sentence], keep: Constraints
    ) -> list[Any]:
        """Copies of the trees that were parsed from the inputs, with their confidence."""
        if not self._model.calibration and not self._has_warned:
            self._has_warned = True
            log.warning(
                "The model is uncalibrated: its confidence ranks, but is no probability. "
                "Train it anew, or call parser.calibrate(dev) and parser.save(folder)."
            )
        weights = self._model.calibration or UNCALIBRATED
        assessed = [tree if tree.words else with_confidence(tree, [], 1) for tree in trees]
        sampler = TreeSampler(self._pipeline, keep)
        for index, rows in sampler.features(trees, inputs, weights):
            tree = trees[index]
            given = given_parts(self._model, inputs[index], tree)
            values = [
                1 if is_given else probability(weights.parts, row)
                for row, is_given in zip(rows, given, strict=True)
            ]
            whole = min([probability(weights.sentence, sentence_features(values)), *values])
            # Given phrases may not be all the phrases, but given arcs are all the arcs.
            is_settled = all(given) and isinstance(tree, DependencyTree)
            assessed[index] = with_confidence(tree, values, 1 if is_settled else whole)
        return assessed

    def calibrate(self, parse: Callable[[list[Sentence]], list[Any]], data: Any) -> None:
        gold = checked_trees(list(sentences_of(data)), "the gold data", partial=True)
        if tree_kind(gold[0]) is not self._model.tree_type:
            raise TreeshiftError(
                "the model builds another kind of tree",
                "Give trees of the kind that it was trained on.",
                gold[0].source,
            )
        gold = excerpt(gold, _MOST_WORDS)
        inputs = [tree.bare(self._model.config.gold_tags) for tree in gold]
        sampler = TreeSampler(self._pipeline, self._pipeline.constraints())
        self._model.calibration = calibration(sampler, parse(inputs), inputs, gold)
