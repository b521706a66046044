"""The pipeline of a model that parses word by word. It also tells what happens at each word."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor

from parsers.constraints.keep import Constraints
from parsers.inference.perplexity import note_surprisals
from parsers.model.language_model import LanguageModel
from parsers.model.network import Model
from parsers.pipeline import Pipeline
from parsers.runtime.devices import autocast
from parsers.runtime.out_of_memory import in_halves
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.search.beam import scored_trees
from parsers.search.k_best import KBest, Scored
from parsers.search.sampling import Sampling
from parsers.search.word_beam import Analysis, Analyst, WordBeam
from systems.tensors import count
from systems.unroll import by_length
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

_WORDS_AT_ONCE, _WORDS_FOR_ALL_HYPOTHESES = 1_000, 100_000
"""A forecast has a number for each subword of the vocabulary, and a search keeps every step."""
Analysed = tuple[list[Analysis], list[Scored]]
"""The analysis at each word of a sentence and at its end, and the best trees."""


def pipeline_for(model: Model, precision: str, compile: bool | str) -> Pipeline:
    if model.system.generative:  # Its beam changes its size as it goes, so it is not compiled.
        return GenerativePipeline(model, precision, False)
    cls = IncrementalPipeline if model.system.is_incremental else Pipeline
    return cls(model, precision, compile)


def word_by_word(pipeline: Any) -> "IncrementalPipeline":
    if not isinstance(pipeline, IncrementalPipeline):
        raise TreeshiftError(
            "the model sees the whole sentence, so it cannot parse word by word",
            "Train one with experiment=ud_incremental, ptb_incremental or ptb_rnng.",
        )
    return pipeline


class IncrementalPipeline(Pipeline):
    def respelled(self, sentence: Sentence) -> Sentence:
        return self._respeller.respelled(sentence)

    def tagged(self, vectors: Tensor, sentence: Sentence) -> Sentence:
        return self._annotated(vectors, [sentence], self.constraints())[0]

    @torch.inference_mode()
    @usual_torch_defaults()
    def analyses(self, sentences: Sequence[Sentence], width: int) -> list[list[Analysis]]:
        """For each sentence, the analysis at each of its words and then at its end."""
        respelled = list(map(self.respelled, sentences))
        return [each for each, _ in self._in_groups(respelled, width, 1, self.constraints())]

    def _in_groups(
        self, sentences: list[Sentence], width: int, best: int, keep: Constraints
    ) -> list[Analysed]:
        results: dict[int, Analysed] = {}
        analyse = partial(self._analyse, width=width, best=best, keep=keep)
        tokens = min(_WORDS_AT_ONCE, _WORDS_FOR_ALL_HYPOTHESES // width)
        for group in by_length(list(map(len, sentences)), tokens):
            found = in_halves(analyse, [sentences[index] for index in group])
            results.update(zip(group, found, strict=True))
        return [results[index] for index in range(len(sentences))]

    def _analyse(
        self, sentences: list[Sentence], width: int, best: int, keep: Constraints
    ) -> list[Analysed]:
        """A word is analysed as soon as one hypothesis needs the next, just as a reader does it."""
        memory, tagged = self._start(sentences, keep, self._bfloat16)
        beam = WordBeam(self.model.scorer, memory, tagged, width)
        analyst, every = Analyst(beam), count(len(tagged), self.device)
        found: list[list[Analysis]] = [[] for _ in sentences]
        done = torch.zeros_like(every)
        while not beam.finished().all():
            beam.advance()
            before, done = done, torch.maximum(done, beam.words_done().amax(1))
            if len(some := (done > before).nonzero()[:, 0]):
                analyses = analyst(beam.caught_up(some, done[some]), some, done[some])
                for index, analysis in zip(some.tolist(), analyses, strict=True):
                    found[index].append(analysis)
        ends = analyst(beam, every, memory.lengths + 1)
        trees = scored_trees(beam.system, beam.state, beam.scores, tagged, best)
        return [([*each, end], own) for each, end, own in zip(found, ends, trees, strict=True)]


class GenerativePipeline(IncrementalPipeline):
    """A tree's score is the log-probability of its derivation together with the sentence."""

    def compile_search_only(self, compile: bool | str) -> None:
        pass

    def _search(
        self, sentences: list[Sentence], width: int, k: int | None, keep: Constraints
    ) -> KBest:
        found = self._in_groups(sentences, width, width if k else 1, keep)
        for analyses, _ in found:
            note_surprisals([each.surprisal or 0 for each in analyses])
        return [trees for _, trees in found]

    def _sample(
        self, sentences: list[Sentence], sampling: Sampling, keep: Constraints
    ) -> list[list[Any]]:
        """Drawing actions would ignore the words, so trees are drawn from a search's last beam."""
        width, size = max(self.model.config.beam, sampling.samples), sampling.samples
        quantiles, temperatures = (
            (torch.arange(size) + 0.5) / size,
            torch.tensor(sampling.temperatures),
        )
        samples = []
        for _, found in self._in_groups(sentences, width, width, keep):
            scores = torch.tensor([score for _, score in found])
            totals = (scores / temperatures[:, None]).softmax(1).cumsum(1)
            drawn = (totals[:, None] < quantiles[:, None]).sum(2).flatten().tolist()
            trees = {place: self.model.restored(found[place][0]) for place in set(drawn)}
            samples.append([trees[place] for place in drawn])
        return samples

    def _analyse(
        self, sentences: list[Sentence], width: int, best: int, keep: Constraints
    ) -> list[Analysed]:
        model, language_model = self.model, LanguageModel(self.model)
        with autocast(self.device, self._bfloat16):
            words, _ = language_model.words(sentences)
        tagged = self._annotated(words.vectors, sentences, keep)
        memory = model.scorer.start(words.vectors, tagged)
        beam = WordBeam(model.scorer, memory, tagged, width)
        analyst, running = Analyst(beam), count(len(tagged), self.device)
        predict = partial(language_model.predictor.predict, words)
        results: list[Analysed] = [([], []) for _ in sentences]
        for word in range(1, memory.longest + 2):
            beam.read(word, predict, memory.offsets[running] + word - 1, best)
            analyses = analyst(beam, running, torch.full_like(running, word))
            for place, index in enumerate(running.tolist()):
                results[index][0].append(analyses[place])
                if word > len(tagged[index]):
                    final = beam.state.select(beam.best_rows()[place] + count(best, self.device))
                    scores = beam.scores[place, None, :best]
                    (trees,) = scored_trees(model.system, final, scores, [tagged[index]], best)
                    results[index][1].extend(trees)
            if len(staying := (memory.lengths[running] >= word).nonzero()[:, 0]) < len(running):
                beam.keep(staying)
                running = running[staying]
        return results
