"""Gradient descent: the update that every network makes, and the loop for the small ones."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from parsers.runtime.progress import progress_bar

_WARMUP_OF_AN_ANNOTATOR = 0.05


@contextmanager
def updating(optimizer: torch.optim.Optimizer, spent: float, warmup: float) -> Iterator[None]:
    """Make one update with the gradient that the block computes.

    `spent` is the share of the budget that has been used. A group's learning rate rises linearly
    from 0 to its `peak` over the first `warmup` of the budget, and then falls linearly to 0.
    """
    share = spent / warmup if spent < warmup else max((1 - spent) / (1 - warmup), 0)
    for group in optimizer.param_groups:
        if "peak" in group:  # A perceptron's rate is constant.
            group["lr"] = group["peak"] * share
    yield
    optimizer.step()
    optimizer.zero_grad()


def fit_annotator(
    name: str,
    network: nn.Module,
    losses: Iterator[tuple[Tensor, int]],
    *,
    batch_words: int,
    learning_rate: float,
    weight_decay: float,
    updates: int,
    seconds: float = math.inf,
    after_update: Callable[[Tensor, float], None] | None = None,
) -> None:
    """Train a network that shares no weights with the parser, and leave it frozen.

    For each batch, `losses` computes the summed loss and the number of words. `after_update` is
    given each update's loss per word, and its learning rate.
    """
    group = {"params": network.train().requires_grad_().parameters(), "peak": learning_rate}
    optimizer = torch.optim.AdamW([group], betas=(0.9, 0.98), weight_decay=weight_decay, fused=True)
    started = time.monotonic()
    with progress_bar(f"Training the {name}") as show:
        for update in range(updates):
            spent = max((update + 0.5) / updates, (time.monotonic() - started) / seconds)
            if spent >= 1:
                break
            with updating(optimizer, spent, _WARMUP_OF_AN_ANNOTATOR):
                loss, words = next(losses)
                (loss / batch_words).backward()
            show(spent)
            if after_update:
                after_update(loss.detach() / words, optimizer.param_groups[0]["lr"])
    network.eval().requires_grad_(False)
