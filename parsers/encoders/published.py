"""Loading a published model and its tokenizer with `transformers`, and building one again."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

from parsers.encoders.layers import count_layers
from treebanks.errors import TreeshiftError, gist

OTHER_MODELS = "Choose a model such as BERT, RoBERTa, XLM-R, ELECTRA, DeBERTa, XLNet or T5."
# These can name code to fetch or import, which a saved model must never cause.
_UNSAFE_KEYS = ("auto_map", "implementation", "custom_pipelines", "quantization", "_name_or_path")
_WITH_DECODER = ("t5", "mt5", "umt5")
"""The kinds of encoder-decoder model whose encoder `transformers` can build alone."""
_RANDOM_FILLS = ("normal_", "uniform_", "trunc_normal_", "kaiming_uniform_")


@dataclass
class Published:
    model: Any
    tokenizer: Any
    commit: str | None
    """The Hub's commit that the files came from. A folder has none."""

    @property
    def settings(self) -> dict[str, Any]:
        """The model's config, as `build_empty` takes it."""
        return _without_code(json.loads(self.model.config.to_json_string(use_diff=False)))


def load_published(name: str, revision: str | None, drop_layers: float) -> Published:
    """The model of a Hub name or a folder, in float32 and without its top `drop_layers` layers."""
    import transformers

    with _quiet(transformers):
        try:
            commit = _commit(transformers, name, revision)
            config = _published_config(transformers, name, commit or revision)
            _drop_layers(config, drop_layers)
            options = {"config": config, "revision": commit or revision, "trust_remote_code": False}
            model = _load_weights(transformers, name, options)
        except (OSError, ValueError, NotImplementedError) as error:
            raise TreeshiftError(
                f"cannot load the encoder {name!r} ({gist(error)})",
                "Without a network, give the folder of a downloaded model as encoder.name.",
            ) from None
        return Published(model, _load_tokenizer(transformers, name, options), commit)


def build_empty(settings: dict[str, Any]) -> Any:
    """The model of a stored config, in float32, with weights that are still to be filled in."""
    import transformers

    settings = {k: v for k, v in _without_code(settings).items() if not k.endswith("dtype")}
    config = transformers.AutoConfig.for_model(**settings)
    # A decoder would keep its keys and values for a next token, which breaks checkpointing.
    config.use_cache = False
    with _WithoutRandomWeights():
        model = _model_class(transformers, config).from_config(config, trust_remote_code=False)
    return model.float()


class _WithoutRandomWeights(TorchFunctionMode):
    """Drawing the weights of a base-size model takes several seconds."""

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if getattr(func, "__name__", "") in _RANDOM_FILLS:
            return args[0] if args else kwargs["tensor"]
        return func(*args, **kwargs or {})


@contextmanager
def _quiet(transformers: Any) -> Iterator[None]:
    """Hide the report of unused weights, such as a masked-word head. We check the missing ones."""
    logging = transformers.logging
    verbosity, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if had_bars:
            logging.enable_progress_bar()


def _commit(transformers: Any, name: str, revision: str | None) -> str | None:
    """The Hub's cache keeps each commit's files in `snapshots/COMMIT/`."""
    path = Path(transformers.utils.cached_file(name, "config.json", revision=revision) or "")
    return path.parent.name if path.parent.parent.name == "snapshots" else None


def _published_config(transformers: Any, name: str, revision: str | None) -> Any:
    settings, _ = transformers.BertConfig.get_config_dict(name, revision=revision)
    classes = settings.get("architectures") or ["BertModel"]
    is_bert = "type_vocab_size" in settings and classes[0].startswith("Bert")
    # Early BERT models name no type, and transformers does not guess it from their names.
    if is_bert and "model_type" not in settings:
        config = transformers.BertConfig.from_dict(settings)
    else:
        config = transformers.AutoConfig.from_pretrained(
            name, revision=revision, trust_remote_code=False
        )
    if config.is_encoder_decoder and config.model_type not in _WITH_DECODER:
        raise TreeshiftError(f"the encoder of {name!r} does not load by itself", OTHER_MODELS)
    config.dtype = torch.float32  # Otherwise the weights are rounded to the type that it names.
    return config


def _drop_layers(config: Any, given: float) -> None:
    layers = getattr(config, "num_hidden_layers", 1)
    if dropped := count_layers("encoder.drop_layers", given, layers, most=layers - 1):
        config.num_hidden_layers = layers - dropped
        if getattr(config, "layer_types", None):
            config.layer_types = config.layer_types[:-dropped]


def _model_class(transformers: Any, config: Any) -> Any:
    halved = config.model_type in _WITH_DECODER
    return transformers.AutoModelForTextEncoding if halved else transformers.AutoModel


def _load_weights(transformers: Any, name: str, options: dict[str, Any]) -> Any:
    model, report = _model_class(transformers, options["config"]).from_pretrained(
        name, output_loading_info=True, ignore_mismatched_sizes=True, **options
    )
    misshapen = [key for key, *_ in report["mismatched_keys"]]
    # The pooler sums up a whole text for a classifier, and we never read it.
    if random := sorted(k for k in (*report["missing_keys"], *misshapen) if "pooler" not in k):
        raise TreeshiftError(
            f"{name!r} has no weights that fit {len(random)} of its model's tensors, such as "
            f"{random[0]}, so those would be random",
            "Check that its config.json belongs to its weights, or save it with save_pretrained.",
        )
    return model


def _load_tokenizer(transformers: Any, name: str, options: dict[str, Any]) -> Any:
    remedy = "Save the model's own tokenizer beside it, with tokenizer.save_pretrained(folder)."
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, **options)
    except (OSError, ValueError, TypeError, ImportError) as error:
        raise TreeshiftError(
            f"{name!r} has no tokenizer that loads ({gist(error)})", remedy
        ) from None
    if not hasattr(tokenizer, "backend_tokenizer"):
        raise TreeshiftError(f"{name!r} has no tokenizer of the `tokenizers` library", OTHER_MODELS)
    # Without files, transformers makes up a tokenizer of special tokens and at most a word mark.
    pieces = tokenizer.get_vocab()
    ordinary = pieces.keys() - tokenizer.get_added_vocab().keys() - {*tokenizer.all_special_tokens}
    if len(ordinary) <= 1:
        raise TreeshiftError(f"{name!r} has no tokenizer files, so it would know no word", remedy)
    rows = getattr(options["config"], "vocab_size", len(pieces))
    if max(pieces[each] for each in ordinary) >= rows:
        raise TreeshiftError(f"{name!r} has no tokenizer that fits its embeddings", remedy)
    return tokenizer


def _without_code(config: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_code(value) if isinstance(value, dict) else value
        for key, value in config.items()
        if not any(unsafe in key for unsafe in _UNSAFE_KEYS)
    }
