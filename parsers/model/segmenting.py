"""Joining a segmenter to the pretrained encoder whose low layers it reads."""

from dataclasses import replace
from typing import Any

from parsers.annotators.segments.segmenter import Segmenter, SegmenterSizes
from parsers.encoders.low_layers import LowLayers
from parsers.encoders.pretrained import PretrainedEncoder
from parsers.model.config import restore_encoder
from parsers.runtime.options import require

_SHARE_OF_LAYERS, _MOST_LAYERS = 0.4, 4
"""With more, raw text would take over 1.5 times as long to parse as tokens do."""


def _layers_to_read(asked: int | None, encoder: Any) -> int:
    """What `segmenter.encoder_layers` means for this encoder."""
    is_pretrained = isinstance(encoder, PretrainedEncoder)
    depth = encoder.transformer.config.num_hidden_layers if is_pretrained else 0
    if asked is None:
        return min(round(_SHARE_OF_LAYERS * depth), _MOST_LAYERS)
    allowed = f"at most {depth}, the number of the encoder's pretrained layers"
    require(asked <= depth, "segmenter.encoder_layers", asked, allowed)
    return asked


def new_segmenter(
    vocabulary: dict[str, Any], sizes: SegmenterSizes, encoder: Any = None
) -> Segmenter:
    layers = _layers_to_read(sizes.encoder_layers, encoder)
    low_layers = LowLayers(encoder, layers) if layers else None
    return Segmenter(vocabulary, replace(sizes, encoder_layers=layers), low_layers)


def restore_segmenter(record: dict[str, Any], encoder: Any) -> Segmenter:
    """`encoder` is the model's. A segmenter that came from another model has brought its own."""
    if not (layers := record["sizes"].get("encoder_layers")):
        return Segmenter.restore(record)
    own = record["encoder"]
    read: Any = restore_encoder(own["options"], own["vocabulary"]) if own else encoder
    low_layers = LowLayers(read, layers)
    if own:
        low_layers.keep_encoder(own["options"])
    return Segmenter.restore(record, low_layers)


def lent(segmenter: Segmenter, encoder_options: dict[str, Any]) -> Segmenter:
    """The segmenter as another model can hold it: with the encoder that it reads, if any."""
    if segmenter.low_layers and not segmenter.low_layers.record:
        # Nothing is loaded by this name, which may be a private path.
        segmenter.low_layers.keep_encoder(encoder_options | {"name": None})
    return segmenter
