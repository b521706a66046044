"""The objective of a generative parser: the probability of each gold tree with its words."""

import torch
from torch import Tensor

from parsers.model.language_model import LanguageModel
from parsers.model.network import Model
from parsers.scorers.base import Memory, Scorer
from parsers.search.word_beam import score_of_end
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import Loss, Objective, ScoredTrace
from systems.tensors import count


class Generative(Objective):
    """`encode` comes before each call, and keeps the batch's words for it."""

    def encode(self, model: Model, batch: Batch) -> Tensor:
        language_model = LanguageModel(model)
        self._encoded = language_model.predictor, language_model.words(batch.trees)[0]
        return self._encoded[1].vectors

    def __call__(self, scorer: Scorer, memory: Memory, batch: Batch) -> Loss:
        predictor, words = self._encoded
        del self._encoded
        scored, steps = ScoredTrace(scorer, memory, batch.trace), batch.trace.steps
        # Each word is read by one step, and the steps come in the order of the words.
        reads = steps.view.unread & scorer.system.reads(steps.action.kind)  # type: ignore[attr-defined]
        reading = torch.nonzero_static(reads, size=len(words.first))[:, 0]
        scores, end = predictor(words, None, scored.summary[reading], steps.action.kind[reading])
        is_last = torch.isin(count(len(end), end.device), memory.lengths.cumsum(0) - 1)
        parts = {
            "transitions": scored.local_loss(),
            "words": -(scores + score_of_end(end, is_last)).sum(),
        }
        return Loss(parts["transitions"] + parts["words"], parts=parts)
