"""The curves of training: the loss and its parts, rates, gradient norm, speed and memory.

Sums stay on the device, and many points are read from it at once, so the host seldom waits.
"""

import math
from collections import Counter
from typing import Any

import psutil
import torch
from accelerate import Accelerator
from accelerate.utils import gather_object

from parsers.training.records.checkpoint import TrainerState
from parsers.training.records.tracking import Tracker
from treebanks.errors import TreeshiftError

_POINTS_AT_EACH_SPACING = _WIDEST_SPACING = 50
_UPDATES_BETWEEN_READS = 25


class Curves:
    def __init__(self, state: TrainerState, tracker: Tracker, accelerator: Accelerator) -> None:
        self._state, self._tracker, self._accelerator = state, tracker, accelerator
        self._unread: list[tuple[int, dict[str, Any], dict[str, Any], dict[str, Any]]] = []
        self._recent: Counter[str] = Counter()

    def count(self, sums: dict[str, Any]) -> None:
        for key, value in sums.items():
            self._state.sums[key] = self._state.sums.get(key, 0) + value

    def is_due(self) -> bool:
        """A point is due at each of a stage's first 50 updates, and then ever less often."""
        spacing = min(1 + self._state.stage_updates // _POINTS_AT_EACH_SPACING, _WIDEST_SPACING)
        return bool(self._state.sums["updates"] >= spacing)

    def add_point(
        self, general: dict[str, Any], learning_rates: dict[str, float], **groups: Any
    ) -> None:
        """Add one point for all the updates that were counted since the last point."""
        state = self._state
        groups["train"] = learning_rates | _memory(self._accelerator.device)
        self._unread.append((state.updates, general, state.sums, groups))
        state.sums = {}
        if state.updates - self._unread[0][0] >= _UPDATES_BETWEEN_READS:
            self.flush()

    def flush(self) -> None:
        """Log the points that wait, and bring all sums to the host."""
        points, self._unread = self._unread, []
        _read([self._state.sums, *(sums for _, _, sums, _ in points)])
        everyone = gather_object([[sums for _, _, sums, _ in points]])
        for (step, general, _, groups), *shares in zip(points, *everyone, strict=True):
            total: Counter[str] = Counter()
            for share in shares:
                total.update(share)
            if not math.isfinite(total["loss"]):
                raise TreeshiftError("training diverged", "Lower trainer.learning_rate.")
            self._recent.update(total)
            groups["train"] |= _averages(dict(total), len(shares))
            self._tracker.log(step, general, **groups)

    def take_mean_loss(self) -> float:
        """The loss per word, over the points that were logged since the last call."""
        recent, self._recent = self._recent, Counter()
        return recent["loss"] / recent["words"]


def _read(all_sums: list[dict[str, Any]]) -> None:
    """Turn every tensor among the values into a number, with one read from the device."""
    places = [(sums, key) for sums in all_sums for key in sums if torch.is_tensor(sums[key])]
    if places:
        device = next(s[key] for s, key in places if key == "loss").device
        numbers = torch.stack([sums[key].to(device, torch.float32) for sums, key in places])
        for (sums, key), number in zip(places, numbers.tolist(), strict=True):
            sums[key] = number


def _averages(sums: dict[str, float], processes: int) -> dict[str, float]:
    """Each loss for a word, and each of the objective's events as a percentage of the sentences."""
    words, sentences, updates = sums.pop("words"), sums.pop("sentences"), sums.pop("updates")
    seconds = sums.pop("seconds") / processes
    averages = {"seconds": seconds, "words_per_second": words / seconds}
    if "gradient_norm" in sums:
        averages["gradient_norm"] = sums.pop("gradient_norm") / updates
    return averages | {
        key: value / words if key.startswith("loss") else 100 * value / sentences
        for key, value in sums.items()
    }


def _memory(device: torch.device) -> dict[str, float]:
    sizes = {"memory_gb": psutil.Process().memory_info().rss}
    if device.type == "cuda":
        sizes["gpu_peak_memory_gb"] = torch.cuda.max_memory_allocated(device)
    return {key: size / 1e9 for key, size in sizes.items()}
