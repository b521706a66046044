"""Drawing sentences with their trees from a generative parser."""

from typing import Any

import torch
from torch import Tensor

from parsers.incremental.pipeline import IncrementalPipeline
from parsers.model.language_model import LanguageModel
from parsers.model.word_predictor import Words
from parsers.runtime.options import require
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.scorers.base import Memory
from parsers.search.greedy import Greedy
from systems.base import Action
from systems.tensors import NONE, count
from systems.unroll import unroll_to_trees
from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK, MAX_WORDS, Sentence

_TRIES, _MOST_SUBWORDS = 100, 30


@torch.inference_mode()
@usual_torch_defaults()
def generate(pipeline: IncrementalPipeline, sentences: int, seed: int, max_words: int) -> list[Any]:
    if not pipeline.model.predictor:
        raise TreeshiftError("the model does not predict words", "Train it with generative=true.")
    require(1 <= max_words < MAX_WORDS, "max_words", max_words, f"1 to {MAX_WORDS - 1:,}")
    language_model, chance = LanguageModel(pipeline.model), torch.Generator().manual_seed(seed)
    trees = []
    for _ in range(sentences):
        tries = (_sample(pipeline, language_model, chance, max_words) for _ in range(_TRIES))
        if (tree := next(filter(None, tries), None)) is None:
            raise TreeshiftError(
                f"none of {_TRIES} sentences that were drawn has ended within {max_words} words",
                "Raise max_words, or train the model for longer.",
            )
        trees.append(tree)
    return trees


def _sample(
    pipeline: IncrementalPipeline, language_model: LanguageModel, chance: Any, max_words: int
) -> Any:
    """A tree, or None if the sentence has grown too long."""
    model, blank = pipeline.model, Sentence([BLANK] * (max_words + 1))
    vectors = torch.zeros(len(blank), model.encoder.size, device=pipeline.device)
    writer = _Writer(language_model, model.scorer.start(vectors, [blank]), chance)
    state = model.system.initial([blank], pipeline.device)
    while not writer.has_ended:
        if len(writer.words) == max_words:
            return None
        model.system.apply(state, writer.act(state))
    # Now that the length is known, the same draws are made on the real sentence, and then the rest.
    vectors = torch.cat(writer.vectors)
    tagged = [pipeline.tagged(vectors, Sentence(writer.words))]
    finisher = _Drawing(model.scorer, model.scorer.start(vectors, tagged), chance, writer.drawn)
    state = model.system.initial(tagged, pipeline.device)
    return model.restored(unroll_to_trees(model.system, tagged, state, finisher)[0])


class _Drawing(Greedy):
    """Draws the moves and labels of one sentence, once it has repeated the `given` ones."""

    def __init__(self, scorer: Any, memory: Memory, chance: Any, given: list[int]) -> None:
        super().__init__(scorer, memory)
        self._chance, self._given = chance, iter(given)
        self.drawn: list[int] = []

    def draw(self, logits: Tensor) -> int:
        return int(torch.multinomial(logits.softmax(-1).cpu(), 1, generator=self._chance))

    def choose_move(self, logits: Tensor) -> Tensor:
        given = next(self._given, None)
        self.drawn.append(self.draw(logits) if given is None else given)
        return count(1, logits.device) + self.drawn[-1]

    def choose_labels(self, summary: Tensor, action: Action) -> Tensor:
        fields = self.scorer.label_logits(self.memory, summary, action)
        labels = torch.stack(list(map(self.choose_move, fields)), 1)
        return labels.where(self.system.takes(action.kind), NONE)


class _Writer(_Drawing):
    """Also draws each word, between the move that reads it and that move's labels."""

    system: Any

    def __init__(self, language_model: LanguageModel, memory: Memory, chance: Any) -> None:
        super().__init__(language_model.model.scorer, memory, chance, [])
        self._language_model, self._memo = language_model, None
        self.words: list[str] = []
        self.vectors: list[Tensor] = []
        self.has_ended = False

    def act(self, state: Any) -> Action:
        self._unread = self.system.unread(state)
        return super().act(state)

    def choose_labels(self, summary: Tensor, action: Action) -> Tensor:
        if self._unread & self.system.reads(action.kind):
            while not (word := self._draw_word(summary, action.kind)):
                pass
            alone = Sentence([word])
            encoded, self._memo = self._language_model.words([alone], self._memo)
            self.words.append(word)
            self.vectors.append(encoded.vectors)
            self.scorer.add_word(self.memory, len(self.words), encoded.vectors, alone)
            _, end = self._language_model.predictor(encoded, self.rows, summary, action.kind)
            self.has_ended = bool(self.draw(torch.cat([0 * end, end])))
        return super().choose_labels(summary, action)

    def _draw_word(self, summary: Tensor, kind: Tensor) -> str:
        """It is empty if the subwords spell nothing but a space."""
        language_model, subwords = self._language_model, self._language_model.encoder.subwords

        def after(spelt: list[int]) -> Words:
            return language_model.words([Sentence([BLANK])], self._memo, [spelt])[0]

        words = after(subwords.firsts[:1])
        first, later = language_model.predictor.corrections(words, summary, kind)
        spelt = [subwords.firsts[self.draw(words.forecast.first + first)]]
        while len(spelt) < _MOST_SUBWORDS:
            if (column := self.draw(after(spelt).forecast.later[-1] + later)) == len(
                subwords.laters
            ):
                break
            spelt.append(subwords.laters[column])
        return "".join(subwords.word_of(spelt).split())
