"""A running average of a model's weights."""

import copy
from typing import Any

import torch
from torch import Tensor, nn

from parsers.model.network import Model


class Average(nn.Module):
    """An exponential average starts out uniform, so that the first weights do not dominate it.

    torch's `AveragedModel` keeps its count on the device, and so waits for it at each update.
    """

    def __init__(self, model: Model, decay: float) -> None:
        super().__init__()
        frozen = {id(each): each for each in model.parameters() if not each.requires_grad}
        self.module, self.decay, self.count = copy.deepcopy(model, frozen), decay, 0

    @torch.no_grad()
    def add(self, model: Model) -> None:
        self.count += 1
        pairs = zip(self.module.parameters(), model.parameters(), strict=True)
        averages, weights = zip(*(pair for pair in pairs if pair[0] is not pair[1]), strict=True)
        torch._foreach_lerp_(averages, weights, max(1 - self.decay, 1 / self.count))

    def _save_to_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        state[prefix + "n_averaged"] = torch.tensor(self.count)

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        self.count = int(state[prefix + "n_averaged"])
