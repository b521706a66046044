"""What the processes of a run tell each other. Every process must make each of these calls."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import torch
from accelerate import Accelerator
from accelerate.utils import broadcast, gather_object
from torch import nn

from parsers.model.network import Model
from parsers.parser import Parser
from treebanks.metrics import score


def largest(accelerator: Accelerator, *values: float) -> list[float]:
    """The largest of each value over all processes."""
    if accelerator.num_processes == 1:
        return list(values)
    ours = torch.tensor([values], dtype=torch.float32, device=accelerator.device)
    return accelerator.gather(ours).amax(0).tolist()


def from_main_process(value: Any) -> Any:
    return gather_object([value])[0]


@torch.no_grad()
def share_weights(accelerator: Accelerator, module: nn.Module) -> None:
    """Give every process the weights that the main one has."""
    if accelerator.num_processes > 1:
        for weights in module.to(accelerator.device).parameters():
            weights.copy_(broadcast(weights.detach()))


def parse_together(
    accelerator: Accelerator, model: Model, gold: Sequence[Any], compile: bool | str = False
) -> list[Any]:
    """Parse the words of each tree in exactly one process, and give all results to every one."""
    processes, ours = accelerator.num_processes, accelerator.process_index
    parser = Parser(model.to(accelerator.device).eval())
    parser._pipeline.compile_search_only(compile)
    share = [tree.bare(parser.gold_tags) for tree in gold[ours::processes]]
    shares = gather_object([parser.parse(share)])
    return [shares[i % processes][i // processes] for i in range(len(gold))]


def score_model(accelerator: Accelerator, model: Model, gold: Sequence[Any]) -> dict[str, Any]:
    return score(gold, parse_together(accelerator, model, gold))


def gather_shards(
    accelerator: Accelerator, work: Callable[[int, int], Iterator[Any]]
) -> Iterator[Any]:
    """A result of `work(rank, processes)` from each rank in turn, until one has no more.

    Every process must run this to its end, but only the first is given the results.
    """
    processes = accelerator.num_processes
    ours, over = work(accelerator.process_index, processes), False
    while not over:
        result = next(ours, None)
        results = [None] * processes if accelerator.is_main_process else None
        torch.distributed.gather_object(result, results, dst=0)
        ended = torch.tensor(int(result is None), device=accelerator.device)
        over = bool(accelerator.reduce(ended, "sum"))
        for each in results or ():
            if each is None:
                return
            yield each
