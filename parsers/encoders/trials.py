"""Trying a pretrained model on a small batch, to learn what it can do before a run relies on it."""

from typing import Any

import torch
from torch import Tensor

from parsers.encoders.published import OTHER_MODELS
from systems.tensors import NONE, padded
from treebanks.errors import TreeshiftError, gist


def hidden_states(model: Any, rows: list[list[int]]) -> tuple[Tensor, ...]:
    """[rows, longest row, size] for the embeddings and for each layer, from rows of subwords."""
    pieces = padded(rows, max(map(len, rows)), model.device)
    return model(
        input_ids=torch.where(
            pieces == NONE, getattr(model.config, "pad_token_id", 0) or 0, pieces
        ),
        attention_mask=(pieces != NONE).long(),
        output_hidden_states=True,
    ).hidden_states


@torch.no_grad()
def check_padded_batch(model: Any, name: str, short: list[int], long: list[int]) -> None:
    """Refuse a model that cannot give each subword of a padded batch a vector of its own."""

    def refusal(reason: str) -> TreeshiftError:
        return TreeshiftError(f"{name!r} cannot be an encoder: {reason}", OTHER_MODELS)

    widths = []
    try:
        with model.get_input_embeddings().register_forward_hook(
            lambda _, __, embedded: widths.append(max(embedded.shape[:2]))
        ):
            together = hidden_states(model.eval(), [short, long])
        alone = hidden_states(model, [short])
        expected = 2, len(long), model.config.hidden_size
    except Exception as error:  # Each family of models fails in its own way.
        raise refusal(f"it does not run on subwords alone ({gist(error)})") from None
    if max(widths, default=0) > len(long):
        raise refusal(f"it pads every sentence to {max(widths)} subwords, which is too slow")
    if any(each.shape != expected for each in together):
        raise refusal("its layers do not all give a vector of one size for each subword")
    if (together[-1][0, : len(short)] - alone[-1][0]).norm() > 1e-4 * alone[-1].norm():
        raise refusal("it reads the padding, so a tree would depend on the rest of its batch")


@torch.no_grad()
def runs_under_autocast(model: Any, row: list[int]) -> bool:
    """Whether the model runs in half precision. The attention mask of DeBERTa v1 overflows."""
    training = model.training
    try:
        # The cache would keep this trial's copies of the weights, which pass on no gradient.
        with torch.autocast(
            model.device.type, torch.get_autocast_dtype(model.device.type), cache_enabled=False
        ):
            hidden_states(model.eval(), [row, row + row])
    except RuntimeError as error:
        if "overflow" not in str(error):
            raise
        return False
    finally:
        model.train(training)
    return True
