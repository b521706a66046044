"""Any Hugging Face encoder, with word features and optional BiLSTM layers on top of it."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from parsers.encoders.base import ENCODERS, Encoder
from parsers.encoders.layers import checkpoint_layers, rates_by_layer
from parsers.encoders.lexical import LexicalEmbedding, count_features, spelling
from parsers.encoders.recurrent import BiLSTM
from parsers.encoders.subwords import Subwords, word_prefix
from parsers.runtime.dropout import Dropout
from parsers.runtime.options import require, require_one_of
from systems.tensors import NONE, padded
from treebanks.errors import TreeshiftError, gist
from treebanks.extras import import_extra
from treebanks.sentence import Sentence

# These can name code to fetch or import, which a saved model must never cause.
_UNSAFE_KEYS = ("auto_map", "implementation", "custom_pipelines", "quantization", "_name_or_path")
_LONGEST_WINDOW = 512
_WITH_DECODER = ("t5", "mt5", "umt5")
"""The kinds of encoder-decoder model whose encoder `transformers` can build alone."""
_PRINTED = {"``": '"', "''": '"', "-LCB-": "{", "-RCB-": "}", "-LSB-": "[", "-RSB-": "]"}


@ENCODERS.register("pretrained")
class PretrainedEncoder(Encoder):
    """The vocabulary holds the model's config and its tokenizer, so a saved model is complete."""

    def __init__(
        self,
        vocabulary: dict[str, Any],
        *,
        name: str | None,
        pooling: str,
        mix: int,
        freeze: bool,
        learning_rate: float,
        embedding: int,
        hidden: int,
        layers: int,
        dropout: float,
        word_dropout: float,
        layer_decay: float = 1.0,
        checkpointing: bool = False,
    ) -> None:
        super().__init__(vocabulary)
        require_one_of("encoder.pooling", pooling, ("mean", "first", "last"))
        require(0 < layer_decay <= 1, "encoder.layer_decay", layer_decay, "above 0 and at most 1")
        self.transformer = _untrained(vocabulary["config"])
        config = self.transformer.config
        for module in list(self.transformer.modules()):
            for child_name, child in module.named_children():
                if type(child) is nn.Dropout:
                    setattr(module, child_name, Dropout(child.p))
        self.transformer.requires_grad_(not freeze)
        if checkpointing:
            checkpoint_layers(self.transformer)
        self.subwords = Subwords(
            json.dumps(vocabulary["tokenizer"]),
            vocabulary["unknown"],
            vocabulary["limit"],
            # Models of format 1 were trained with a space before each word, whatever the tokenizer.
            vocabulary.get("prefix", " "),
        )
        # Models of format 1 were trained on words as they came.
        self.respells = vocabulary.get("respells", False)
        self.padding = config.pad_token_id or 0
        self.pooling, self.freeze, self.learning_rate = pooling, freeze, learning_rate
        self.layer_decay = layer_decay
        available = config.num_hidden_layers + 1
        self.mixture = nn.Parameter(torch.zeros(min(mix or available, available)))
        # An uncased model cannot see capitals; the word features can.
        self.lexical = LexicalEmbedding(vocabulary["features"], embedding, word_dropout)
        self.norms = nn.ModuleList([nn.LayerNorm(config.hidden_size), nn.LayerNorm(embedding)])
        self.lstm = BiLSTM(config.hidden_size + embedding, hidden, layers, dropout)
        self.size = self.lstm.size

    @classmethod
    def create(
        cls, sentences: Sequence[Sentence], columns: Sequence[str], options: Mapping[str, Any]
    ) -> "PretrainedEncoder":
        name = options["name"]
        require(name, "encoder.name", name, "a Hub name or the folder of a model")
        model, tokenizer = _load(name)
        # RoBERTa and its kin spend their first two positions on padding. XLNet's -1 means no limit.
        positions = getattr(model.config, "max_position_embeddings", -1)
        positions = positions - 2 if positions > 0 else _LONGEST_WINDOW
        described = json.loads(tokenizer.backend_tokenizer.to_str())
        vocabulary = {
            "config": _without_code(json.loads(model.config.to_json_string(use_diff=False))),
            "tokenizer": described,
            "prefix": word_prefix(described),
            "respells": True,
            "unknown": tokenizer.unk_token_id or 0,
            "limit": min(positions, tokenizer.model_max_length, _LONGEST_WINDOW),
            "features": count_features(sentences, columns),
        }
        encoder = cls(vocabulary, **options)
        encoder.transformer.load_state_dict(model.state_dict())
        return encoder

    def widened(self, sentences: Sequence[Sentence]) -> dict[str, Any]:
        return self.vocabulary | {"features": self.lexical.counts_with(sentences)}

    def length(self, sentence: Sentence) -> int:
        return sum(len(self.subwords.of_word(word)) for word in self._words(sentence))

    def own_rates(self) -> list[tuple[list[nn.Parameter], float]]:
        return rates_by_layer(self.transformer, self.learning_rate, self.layer_decay)

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        device = self.mixture.device
        windows = self.subwords.windows(list(map(self._words, sentences)))
        pieces = padded(windows.pieces, max(map(len, windows.pieces)), device)
        self.transformer.train(self.training and not self.freeze)
        states = self.transformer(
            input_ids=torch.where(pieces == NONE, self.padding, pieces),
            attention_mask=(pieces != NONE).long(),
            output_hidden_states=True,
        ).hidden_states[-len(self.mixture) :]
        mixed: Any = sum(
            w * state for w, state in zip(self.mixture.softmax(0), states, strict=True)
        )
        window, position = torch.tensor(windows.places, device=device).unbind(1)
        words = self._pool(mixed[window, position], torch.tensor(windows.word_sizes, device=device))
        parts = self.norms[0](words), self.norms[1](self.lexical(sentences))
        return self.lstm(torch.cat(parts, 1), list(map(len, sentences)))

    def _words(self, sentence: Sentence) -> Sequence[str]:
        return list(map(_as_printed, sentence.words)) if self.respells else sentence.words

    def _pool(self, pieces: Tensor, sizes: Tensor) -> Tensor:
        if self.pooling == "mean":
            sums = pieces.new_zeros(len(sizes), pieces.shape[1])
            return sums.index_add(0, torch.repeat_interleave(sizes), pieces) / sizes[:, None]
        return pieces[sizes.cumsum(0) - (sizes if self.pooling == "first" else 1)]


def _as_printed(word: str) -> str:
    """As in the text that the model was pretrained on: composed, and without Penn's escapes."""
    return _PRINTED.get(word) or spelling(word).replace("\\/", "/").replace("\\*", "*")


def _model_class(transformers: Any, config: Any) -> Any:
    halved = config.model_type in _WITH_DECODER
    return transformers.AutoModelForTextEncoding if halved else transformers.AutoModel


def _untrained(settings: dict[str, Any]) -> Any:
    """The model of a stored config, in float32 whatever its weights were published in."""
    transformers = import_extra("transformers", "pretrained")
    settings = {k: v for k, v in _without_code(settings).items() if not k.endswith("dtype")}
    config = transformers.AutoConfig.for_model(**settings)
    return _model_class(transformers, config).from_config(config, trust_remote_code=False).float()


def _published_config(transformers: Any, name: str) -> Any:
    """Early BERT models name no type, and transformers 5 does not guess it from their names."""
    settings, _ = transformers.BertConfig.get_config_dict(name)
    classes = settings.get("architectures") or ["BertModel"]
    is_bert = "type_vocab_size" in settings and classes[0].startswith("Bert")
    if is_bert and "model_type" not in settings:
        return transformers.BertConfig.from_dict(settings)
    return transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)


def _load(name: str) -> tuple[Any, Any]:
    """A published encoder and its tokenizer."""
    transformers = import_extra("transformers", "pretrained")
    transformers.logging.disable_progress_bar()
    others = "Choose a model such as BERT, RoBERTa, XLM-R, ELECTRA, DeBERTa, XLNet or T5."
    try:
        config = _published_config(transformers, name)
        if config.is_encoder_decoder and config.model_type not in _WITH_DECODER:
            raise TreeshiftError(f"the encoder of {name!r} does not load by itself", others)
        options = {"config": config, "trust_remote_code": False}
        model = _model_class(transformers, config).from_pretrained(name, **options)
    except (OSError, ValueError) as error:
        raise TreeshiftError(
            f"cannot load the encoder {name!r} ({gist(error)})",
            "Without a network, give the folder of a downloaded model as encoder.name.",
        ) from None
    remedy = "Save the model's own tokenizer beside it, with tokenizer.save_pretrained(folder)."
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, **options)
    except (OSError, ValueError, TypeError, ImportError) as error:
        raise TreeshiftError(
            f"{name!r} has no tokenizer that loads ({gist(error)})", remedy
        ) from None
    if not hasattr(tokenizer, "backend_tokenizer"):
        raise TreeshiftError(f"{name!r} has no tokenizer of the `tokenizers` library", others)
    # Without files, transformers 5 makes up a tokenizer of special tokens and at most a word mark.
    pieces = tokenizer.get_vocab()
    ordinary = pieces.keys() - tokenizer.get_added_vocab().keys() - {*tokenizer.all_special_tokens}
    if len(ordinary) <= 1:
        raise TreeshiftError(f"{name!r} has no tokenizer files, so it would know no word", remedy)
    if max(pieces[each] for each in ordinary) >= getattr(config, "vocab_size", len(pieces)):
        raise TreeshiftError(f"{name!r} has no tokenizer that fits its embeddings", remedy)
    return model, tokenizer


def _without_code(config: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_code(value) if isinstance(value, dict) else value
        for key, value in config.items()
        if not any(unsafe in key for unsafe in _UNSAFE_KEYS)
    }
