"""Any Hugging Face encoder, with word features and optional BiLSTM layers on top of it."""

import json
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from itertools import chain, islice
from typing import Any

import torch
from torch import Tensor, nn

from parsers.encoders.base import ENCODERS, Encoder
from parsers.encoders.characters import CharacterEncoder, list_characters
from parsers.encoders.layers import checkpoint_layers, count_layers, freeze_lowest, rates_by_layer
from parsers.encoders.lexical import LexicalEmbedding, count_features
from parsers.encoders.lora import add_adapters, merged_weights
from parsers.encoders.published import build_empty, load_published
from parsers.encoders.recurrent import BiLSTM
from parsers.encoders.side import SideNetwork
from parsers.encoders.subwords import AS_PRINTED, ENDING_PIECES, Spelling, Subwords, word_prefix
from parsers.encoders.trials import check_padded_batch, hidden_states, runs_under_autocast
from parsers.runtime.dropout import Dropout
from parsers.runtime.int8 import Int8Products, has_fast_int8
from parsers.runtime.options import require, require_one_of
from parsers.runtime.path_keys import InputFolder
from systems.tensors import to_device
from treebanks.sentence import Sentence

_LONGEST_WINDOW = 512
_SAMPLE_WORDS = 200
_NARROWEST_LARGE_MATRIX = 256


@ENCODERS.register("pretrained")
class PretrainedEncoder(Encoder):
    """conf/encoder/pretrained.yaml explains the options.

    The vocabulary holds the model's config and its tokenizer, so a saved model is complete.
    """

    batch_tokens = 800

    def __init__(
        self,
        vocabulary: dict[str, Any],
        *,
        name: InputFolder[str | None],
        pooling: str,
        mix: int,
        freeze: bool,
        learning_rate: float,
        embedding: int,
        hidden: int,
        layers: int,
        dropout: float,
        word_dropout: float,
        layer_decay: float,
        checkpointing: bool,
        revision: str | None,
        drop_layers: float,
        freeze_embeddings: bool,
        freeze_layers: float,
        lora_rank: int,
        characters: int,
        side_layers: int,
        side_weights: list[float],
        side_updates: int,
    ) -> None:
        super().__init__(vocabulary)
        require_one_of("encoder.pooling", pooling, ("mean", "first", "last"))
        require(0 < layer_decay <= 1, "encoder.layer_decay", layer_decay, "above 0 and at most 1")
        require(not (freeze and lora_rank), "encoder.lora_rank", lora_rank, "0 with freeze=true")
        self.transformer = build_empty(vocabulary["config"])
        config = self.transformer.config
        depth = config.num_hidden_layers
        self.frozen_layers = count_layers("encoder.freeze_layers", freeze_layers, depth, most=depth)
        for module in list(self.transformer.modules()):
            for child_name, child in module.named_children():
                if type(child) is nn.Dropout:
                    setattr(module, child_name, Dropout(child.p))
        self.transformer.requires_grad_(not freeze)
        if freeze_embeddings or freeze_layers:
            freeze_lowest(self.transformer, self.frozen_layers)
        if checkpointing:
            checkpoint_layers(self.transformer)
        self.subwords = Subwords(
            json.dumps(vocabulary["tokenizer"]),
            vocabulary["unknown"],
            vocabulary["limit"],
            vocabulary["prefix"],
            vocabulary["ending_pieces"],
            Spelling(**vocabulary["spelling"]),
        )
        self.pooling, self.freeze, self.learning_rate = pooling, freeze, learning_rate
        self.layer_decay, self.lora_rank = layer_decay, lora_rank
        self.mixture = nn.Parameter(torch.zeros(min(mix or depth + 1, depth + 1)))
        # An uncased model cannot see capitals; the word features can.
        self.lexical = LexicalEmbedding(vocabulary["features"], embedding, word_dropout)
        self.norms = nn.ModuleList([nn.LayerNorm(config.hidden_size), nn.LayerNorm(embedding)])
        self.lstm = BiLSTM(config.hidden_size + embedding, hidden, layers, dropout)
        self.size = self.lstm.size
        self.characters = None
        if characters:
            self.characters = CharacterEncoder(vocabulary["characters"], characters, embedding)
        self.side = None
        if side_layers:
            self.side = SideNetwork(vocabulary, self.size, side_layers, characters, side_weights)
            self.side_updates = side_updates
        self._frozen_products: Int8Products | None = None
        self._takes_autocast: bool | None = None

    @classmethod
    def create(
        cls, sentences: Sequence[Sentence], columns: Sequence[str], options: Mapping[str, Any]
    ) -> "PretrainedEncoder":
        name = options["name"]
        require(name, "encoder.name", name, "a Hub name or the folder of a model")
        published = load_published(name, options["revision"], options["drop_layers"])
        model, tokenizer = published.model, published.tokenizer
        # RoBERTa and its kin spend their first two positions on padding. XLNet's -1 means no limit.
        positions = getattr(model.config, "max_position_embeddings", -1)
        positions = positions - 2 if positions > 0 else _LONGEST_WINDOW
        words = list(islice(chain.from_iterable(each.words for each in sentences), _SAMPLE_WORDS))
        vocabulary = {
            "config": published.settings,
            "commit": published.commit,
            "tokenizer": json.loads(tokenizer.backend_tokenizer.to_str()),
            "prefix": word_prefix(tokenizer.backend_tokenizer, words),
            "spelling": asdict(AS_PRINTED),
            "ending_pieces": ENDING_PIECES,
            "unknown": tokenizer.unk_token_id or 0,
            "limit": min(positions, tokenizer.model_max_length, _LONGEST_WINDOW),
            "features": count_features(sentences, columns),
        }
        if options["characters"]:
            vocabulary["characters"] = list_characters(sentences)
        pieces = tokenizer(" ".join(["a test of 2 rows"] * 3))["input_ids"][:14]
        check_padded_batch(model, name, pieces[:7], pieces)
        encoder = cls(vocabulary, **options)
        encoder.transformer.load_state_dict(model.state_dict())
        return encoder

    def widened(self, sentences: Sequence[Sentence]) -> dict[str, Any]:
        vocabulary = self.vocabulary | {"features": self.lexical.counts_with(sentences)}
        if self.characters:
            vocabulary["characters"] = list_characters(sentences, self.vocabulary["characters"])
        return vocabulary

    def length(self, sentence: Sentence) -> int:
        return sum(len(self.subwords.of_word(word)) for word in sentence.words)

    def embeddings_of(self, words: Sequence[str]) -> Tensor:
        """[words, size] The mean of the input embeddings of each word's subwords."""
        pieces = list(map(self.subwords.of_word, words))
        sizes = torch.tensor(list(map(len, pieces)))
        table = self.transformer.get_input_embeddings().weight.detach()
        rows = torch.tensor(list(chain.from_iterable(pieces)))
        return nn.functional.embedding_bag(rows, table, sizes.cumsum(0) - sizes)

    def own_rates(self) -> list[tuple[list[nn.Parameter], float]]:
        return rates_by_layer(self.transformer, self.learning_rate, self.layer_decay)

    def large_matrices(self) -> list[Tensor]:
        return [
            module.weight
            for module in self.transformer.modules()
            if isinstance(module, nn.Linear) and min(module.weight.shape) >= _NARROWEST_LARGE_MATRIX
        ]

    def run_typical_input(self) -> None:
        """Run the transformer on the commonest words of the training data, in a random order."""
        words = list(islice(self.vocabulary["features"]["word"], _SAMPLE_WORDS)) or ["a"]
        random.Random(0).shuffle(words)
        sentences = [words[start : start + 20] for start in range(0, len(words), 20)]
        hidden_states(self.transformer.eval(), self.subwords.windows(sentences).pieces)

    def begin_training(self, exact: bool) -> None:
        if self.lora_rank and not hasattr(self.transformer, "peft_config"):
            add_adapters(self.transformer, self.lora_rank, self.frozen_layers)
        frozen = [each for each in self.large_matrices() if not each.requires_grad]
        if frozen and not exact and has_fast_int8(self.mixture.device):
            self._frozen_products = Int8Products(frozen, self.run_typical_input)

    def weights_to_save(self) -> dict[str, Tensor]:
        ours = {k: v for k, v in self.state_dict().items() if not k.startswith("transformer.")}
        return ours | {f"transformer.{k}": v for k, v in merged_weights(self.transformer).items()}

    def try_side_weights(self) -> Iterator[float]:
        return self.side.try_weights() if self.side else iter(())

    def fill_cache(self, sentences: Sequence[Sentence]) -> None:
        if self.side:
            self.side.encoder.fill_cache(sentences)

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        if not self.side:
            return self._pretrained(sentences)
        if self.runs_side_alone:
            return self.side(sentences)
        return self.side.mixed_into(self._pretrained(sentences), sentences)

    def _pretrained(self, sentences: Sequence[Sentence]) -> Tensor:
        device = self.mixture.device
        windows = self.subwords.windows([each.words for each in sentences])
        states = self._hidden_states(windows.pieces)[-len(self.mixture) :]
        mixed: Any = sum(
            w * state for w, state in zip(self.mixture.softmax(0), states, strict=True)
        )
        window, position = to_device(windows.places, device).unbind(1)
        words = self._pool(mixed[window, position], to_device(windows.word_sizes, device))
        spelt = self.lexical(sentences)
        if self.characters:
            spelt = spelt + self.characters([word for each in sentences for word in each.words])
        parts = self.norms[0](words), self.norms[1](spelt)
        return self.lstm(torch.cat(parts, 1), list(map(len, sentences)))

    def _hidden_states(self, rows: list[list[int]]) -> tuple[Tensor, ...]:
        self.transformer.train(self.training and not self.freeze)
        device = self.mixture.device.type
        with ExitStack() as contexts:
            if torch.is_autocast_enabled(device):
                if self._takes_autocast is None:
                    self._takes_autocast = runs_under_autocast(self.transformer, rows[0][:4])
                if not self._takes_autocast:
                    contexts.enter_context(torch.autocast(device, enabled=False))
            if self.training and self._frozen_products:
                contexts.enter_context(self._frozen_products)
            return hidden_states(self.transformer, rows)

    def _pool(self, pieces: Tensor, sizes: Tensor) -> Tensor:
        if self.pooling == "mean":
            sums = pieces.new_zeros(len(sizes), pieces.shape[1])
            owners = torch.repeat_interleave(sizes, output_size=len(pieces))
            return sums.index_add(0, owners, pieces) / sizes[:, None]
        return pieces[sizes.cumsum(0) - (sizes if self.pooling == "first" else 1)]
