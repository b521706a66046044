"""The lowest layers of a pretrained encoder, run on running text for the segmenter."""

import copy
import json
import math
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from parsers.encoders.lora import merged_weights
from parsers.encoders.pretrained import PretrainedEncoder
from parsers.encoders.published import build_empty
from parsers.encoders.trials import hidden_states, runs_under_autocast
from parsers.runtime.devices import choose_precision
from parsers.runtime.int8 import Int8Products, has_fast_int8
from systems.unroll import by_length

_WINDOW = 128
"""The most subwords that are read together. Attention over more would cost more than it tells."""
_CONTEXT = 1 / 16
"""The share of a window, at each side, that only gives context to its neighbour's subwords."""


class _Shared(NamedTuple):
    """Hides an encoder from torch. A deep copy keeps it, unless the whole model is being copied."""

    encoder: PretrainedEncoder

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Shared":
        return _Shared(memo.get(id(self.encoder), self.encoder))


class LowLayers(nn.Module):
    """Shares the encoder's weights, which are neither copied nor part of this module's state."""

    def __init__(self, encoder: PretrainedEncoder, layers: int) -> None:
        super().__init__()
        self._shared, self.layers = _Shared(encoder), layers
        self.size: int = encoder.transformer.config.hidden_size
        self.precision = "auto"
        """As in `Parser.load`."""
        self.record: dict[str, Any] | None = None
        """The options and vocabulary of the encoder, if it is not that of the segmenter's model."""
        self._runner: _Runner | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_runner": None}

    def keep_encoder(self, options: dict[str, Any]) -> None:
        """Make the encoder part of this module's state, to be saved with another model."""
        self.encoder = self._shared.encoder
        self.record = {"options": options, "vocabulary": self.encoder.vocabulary}

    def release(self) -> None:
        """Drop what was prepared from the encoder's weights, before those change or are freed."""
        self._runner = None

    def are_trained(self) -> bool:
        """Whether training the parser changes these layers."""
        transformer = self._shared.encoder.transformer
        ours = _empty_layers(transformer, self.layers).state_dict()
        trained = (name for name, each in transformer.named_parameters() if each.requires_grad)
        return not self.record and any(name in ours and "pooler" not in name for name in trained)

    @torch.inference_mode()
    def forward(self, text: str) -> tuple[Tensor, NDArray[Any]]:
        """The vectors [subwords, size] of a text, and the offset at which each subword starts.

        Each line is a paragraph, and is read by itself.
        """
        encoder = self._shared.encoder
        subwords, room = encoder.subwords, min(encoder.subwords.room, _WINDOW)
        rows, own_parts, starts, offset = [], [], [], 0
        for line in text.split("\n"):
            cut = subwords.tokenizer.encode(subwords.prefix + line, add_special_tokens=False)
            pieces = cut.ids or [subwords.unknown]
            shift = offset - len(subwords.prefix)
            starts += [offset, *(max(shift + start, offset) for start, _ in cut.offsets[1:])]
            offset += len(line) + 1
            for window, own in _windows(len(pieces), room):
                rows.append(subwords.before + pieces[window] + subwords.after)
                own_parts.append(slice(*(len(subwords.before) + each for each in own)))
        wanted = encoder.mixture.device, self.precision
        if not self._runner or self._runner.made_for != wanted:
            self._runner = _Runner(encoder, self.layers, *wanted)
        vectors: dict[int, Tensor] = {}
        for batch in by_length(list(map(len, rows)), encoder.batch_tokens):
            states = self._runner([rows[index] for index in batch])
            vectors |= {n: each[own_parts[n]] for n, each in zip(batch, states, strict=True)}
        return torch.cat([vectors[n] for n in range(len(rows))]).float(), np.array(starts)


def _windows(length: int, room: int) -> list[tuple[slice, tuple[int, int]]]:
    """Windows of even size, each with the start and stop of the subwords that it stands for."""
    context = int(_CONTEXT * room)
    count = 1 if length <= room else math.ceil(length / (room - 2 * context))
    found = []
    for start, stop in pairwise(length * number // count for number in range(count + 1)):
        first = max(start - context, 0)
        found.append((slice(first, stop + context), (start - first, stop - first)))
    return found


def _empty_layers(transformer: Any, layers: int) -> Any:
    config = copy.deepcopy(transformer.config)
    config.num_hidden_layers = layers
    if getattr(config, "layer_types", None):
        config.layer_types = config.layer_types[:layers]
    return build_empty(json.loads(config.to_json_string(use_diff=False)))


class _Runner:
    """A shallower model on the encoder's tensors, since `transformers` cannot stop at a layer."""

    @torch.inference_mode(False)
    def __init__(
        self, encoder: PretrainedEncoder, layers: int, device: torch.device, precision: str
    ) -> None:
        self.made_for = device, precision
        self._model = model = _empty_layers(encoder.transformer, layers)
        weights = merged_weights(encoder.transformer)
        model.load_state_dict({name: weights[name] for name in model.state_dict()}, assign=True)
        model.to(device).eval().requires_grad_(False)
        shallow = copy.copy(encoder)
        shallow._modules = encoder._modules | {"transformer": model}
        large = shallow.large_matrices()
        self._products: AbstractContextManager[Any] = nullcontext()
        if precision == "auto" and large and has_fast_int8(device):
            self._products, precision = Int8Products(large, shallow.run_typical_input), "fp32"
        self._bfloat16 = bool(large) and choose_precision(precision, device) == "bf16"
        with self._autocast():
            self._bfloat16 = self._bfloat16 and runs_under_autocast(
                model, encoder.subwords.of_word("a")
            )

    def _autocast(self) -> torch.autocast:
        return torch.autocast(self.made_for[0].type, torch.bfloat16, enabled=self._bfloat16)

    def __call__(self, rows: list[list[int]]) -> Tensor:
        with self._autocast(), self._products:
            return hidden_states(self._model, rows)[-1]
