"""A frozen language model such as GPT-2, with word features and rightward LSTM layers on top."""

import json
from collections.abc import Mapping, Sequence
from itertools import accumulate, chain, pairwise
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from parsers.encoders.base import ENCODERS
from parsers.encoders.causal import CausalEncoder
from parsers.encoders.lexical import LexicalEmbedding, count_features
from parsers.encoders.open_vocabulary import Forecast, OpenVocabulary
from parsers.encoders.published import build_empty, load_published
from parsers.encoders.recurrent import RightwardLSTM
from parsers.encoders.subwords import AS_PRINTED, Spelling
from parsers.encoders.trials import hidden_states
from parsers.runtime.options import require
from parsers.runtime.path_keys import InputFolder
from systems.tensors import to_device
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

_LONGEST_WINDOW = 1024
_ODD_WORDS = ("a", "Unhyphenated's", "3.5%", "ꙮ🜁")
"""An open vocabulary can spell them all."""
_OTHER_MODELS = "Choose a language model such as openai-community/gpt2."


@ENCODERS.register("causal_lm")
class CausalLMEncoder(CausalEncoder):
    """conf/encoder/causal_lm.yaml explains the options."""

    batch_tokens = 800
    subwords: OpenVocabulary
    firsts: Tensor
    laters: Tensor

    def __init__(
        self,
        vocabulary: dict[str, Any],
        *,
        name: InputFolder[str | None],
        revision: str | None,
        embedding: int,
        hidden: int,
        layers: int,
        dropout: float,
        word_dropout: float,
        rank: int,
    ) -> None:
        super().__init__(vocabulary)
        require(rank, "encoder.rank", rank, "1 or more")
        self.transformer, self.rank = build_empty(vocabulary["config"]).requires_grad_(False), rank
        self.subwords = OpenVocabulary(vocabulary["tokenizer"], Spelling(**vocabulary["spelling"]))
        for kind in "firsts", "laters":
            self.register_buffer(kind, torch.tensor(getattr(self.subwords, kind)), persistent=False)
        config = self.transformer.config
        self.mixture = nn.Parameter(torch.zeros(config.num_hidden_layers + 1))
        self.lexical = LexicalEmbedding(vocabulary["features"], embedding, word_dropout)
        self.norm = nn.LayerNorm(embedding)
        self.lstm = RightwardLSTM(config.hidden_size + embedding, hidden, layers, dropout)
        self.size = self.lstm.size

    @classmethod
    def create(
        cls, sentences: Sequence[Sentence], columns: Sequence[str], options: Mapping[str, Any]
    ) -> Self:
        name = options["name"]
        require(name, "encoder.name", name, "a Hub name or the folder of a model")
        published = load_published(name, options["revision"], 0)
        model, tokenizer = published.model.eval(), published.tokenizer
        if tokenizer.eos_token_id is None or _sees_ahead(model):
            raise TreeshiftError(f"{name!r} does not read from left to right", _OTHER_MODELS)
        positions = getattr(model.config, "max_position_embeddings", _LONGEST_WINDOW)
        start = tokenizer.eos_token_id if tokenizer.bos_token_id is None else tokenizer.bos_token_id
        vocabulary = {
            "config": published.settings,
            "commit": published.commit,
            "tokenizer": json.loads(tokenizer.backend_tokenizer.to_str()),
            "spelling": vars(AS_PRINTED),
            "start": start,
            "end": tokenizer.eos_token_id,
            "limit": min(positions, _LONGEST_WINDOW),
            "features": count_features(sentences, columns),
        }
        encoder = cls(vocabulary, **options)
        if not all(map(encoder.subwords.can_spell, _ODD_WORDS)):
            raise TreeshiftError(f"the tokenizer of {name!r} cannot spell all words", _OTHER_MODELS)
        encoder.transformer.load_state_dict(model.state_dict())
        return encoder

    def learn_to_spell(self, sentences: Sequence[Sentence]) -> None:
        if not getattr(self.transformer.config, "tie_word_embeddings", False):
            raise TreeshiftError(
                "the language model predicts with other embeddings than it reads with",
                _OTHER_MODELS,
            )

    def widened(self, sentences: Sequence[Sentence]) -> dict[str, Any]:
        return self.vocabulary | {"features": self.lexical.counts_with(sentences)}

    def length(self, sentence: Sentence) -> int:
        return sum(map(len, self.subwords.of_words(sentence.words)))

    def read(self, sentences: Sequence[Sentence], memo: Any = None) -> tuple[Tensor, Any]:
        spelt = self.subwords.of_words(chain.from_iterable(each.words for each in sentences))
        vectors, _, _, memo = self._run(sentences, spelt, memo)
        return vectors, memo

    def predict(
        self, sentences: Sequence[Sentence], spelt: list[list[int]], memo: Any = None
    ) -> tuple[Tensor, Forecast, Any]:
        vectors, states, (before, inside, last), memo = self._run(sentences, spelt, memo)
        # Logits of this size need every bit of float32.
        with torch.no_grad(), torch.autocast(states.device.type, enabled=False):
            logits = states.float() @ self.transformer.get_input_embeddings().weight.T
            first, end = logits.index_select(1, self.firsts), logits[:, self.vocabulary["end"]]
            goes_on = first.logsumexp(1)
            stops = torch.logaddexp(goes_on, end)[:, None]
            later = torch.cat([logits.index_select(1, self.laters), stops], 1)
        return vectors, Forecast(first[before], later[inside], (end - goes_on)[last]), memo

    def subword_vectors(self) -> tuple[Tensor, Tensor]:
        table = self.transformer.get_input_embeddings().weight
        return table[self.firsts], table[self.laters]

    def _run(
        self, sentences: Sequence[Sentence], spelt: list[list[int]], memo: Any
    ) -> tuple[Tensor, Tensor, list[Tensor], Any]:
        """The words' vectors, the top layer's states, some rows of those states, and the memo.

        Each sentence has a state before its subwords, and one after each. The rows are those before
        each word, those after each subword, and those after each word.
        """
        earlier, cells = memo or ([], None)
        lengths = list(map(len, sentences))
        spans = pairwise(accumulate(lengths, initial=0))
        texts = [[*earlier, *chain.from_iterable(spelt[start:stop])] for start, stop in spans]
        layers = self._states(texts, len(earlier))
        sizes = np.array(list(map(len, spelt)))
        last = sizes.cumsum() + np.repeat(np.arange(len(lengths)), lengths)
        inside = np.arange(sizes.sum()) + np.repeat(last - sizes.cumsum() + 1, sizes)
        rows = [to_device(each, layers.device) for each in (last - sizes, inside, last)]
        # The layers of such a model differ in scale a hundredfold.
        normed = nn.functional.layer_norm(layers[rows[2]].float(), layers.shape[2:])
        mixed = (self.mixture.softmax(0)[:, None] * normed).sum(1)
        inputs = torch.cat([mixed, self.norm(self.lexical(sentences))], 1)
        vectors, cells = self.lstm(inputs, lengths, cells)
        return vectors, layers[:, -1], rows, (texts[0], cells)

    @torch.no_grad()
    def _states(self, texts: list[list[int]], skipped: int) -> Tensor:
        """[states, layers, size] for each text, from after its first `skipped` subwords.

        A long text gets windows that overlap by half. They are laid out from its start, so that
        what comes later does not move them.
        """
        half, windows, places = self.vocabulary["limit"] // 2, {}, []
        for number, text in enumerate(texts):
            whole = [self.vocabulary["start"], *text]
            for place in range(skipped, len(whole)):
                start = max(place // half - 1, 0) * half
                if (number, start) not in windows:
                    windows[number, start] = whole[start : start + 2 * half]
                places.append((len(windows) - 1, place - start))
        states = hidden_states(self.transformer.eval(), list(windows.values()))
        window, position = to_device(places, self.mixture.device).unbind(1)
        return torch.stack([each[window, position] for each in states], 1)


@torch.no_grad()
def _sees_ahead(model: Any) -> bool:
    one, other = hidden_states(model, [[1, 2, 3], [1, 2, 4]])[-1]
    return not torch.allclose(one[:2], other[:2], atol=1e-5)
