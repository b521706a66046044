"""The loop that steps a batch to its end under some policy, and the trace that it can leave."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from systems.base import IDLE, Action, State, System, View
from systems.tensors import Rows, all_to_device, count
from treebanks.sentence import Sentence

CHECK_EVERY = 4
"""The number of steps between checks for finished rows. Each check waits for the device."""
_FEWEST_TO_DROP = 32


@dataclass
class Steps(Rows):
    """A row for each step: the scorer's view, the action taken, and the oracle's advice."""

    view: View
    action: Action
    wanted: Tensor
    """[steps, M] the moves that were right."""
    wanted_labels: Tensor
    """[steps, F] the right labels for `lesson`, or `NONE` where any will do."""

    @property
    def lesson(self) -> Action:
        """The action whose labels are taught."""
        return self.action


@dataclass
class Trace:
    """The steps of several derivations, one derivation after another, without `IDLE`."""

    steps: Steps
    """A row for each step, with the view of its state and the action that was taken."""
    lengths: Tensor
    """[derivations] the number of steps in each."""

    def starts(self) -> Tensor:
        """For each derivation, the row of its first step."""
        return self.lengths.cumsum(0) - self.lengths

    def owners(self) -> Tensor:
        """For each step, the number of the derivation that it belongs to."""
        return torch.repeat_interleave(self.lengths, output_size=len(self.steps.wanted))

    def times(self) -> Tensor:
        """How many steps of its derivation come before each step."""
        owners = self.owners()
        return torch.arange(len(owners), device=owners.device) - self.starts()[owners]

    def take(self, derivations: Tensor) -> "Trace":
        lengths = self.lengths[derivations]
        new_starts = lengths.cumsum(0) - lengths
        shifts = (self.starts()[derivations] - new_starts).repeat_interleave(lengths)
        steps = shifts + torch.arange(len(shifts), device=shifts.device)
        return Trace(self.steps.select(steps), lengths)

    def map(self, change: Callable[[Tensor], Tensor]) -> "Trace":
        """A copy with `change` applied to every tensor of the steps."""
        return Trace(self.steps.map(change), self.lengths)

    def to(self, device: torch.device) -> "Trace":
        lengths, *parts = all_to_device([self.lengths, *self.steps.tensors()], device)
        return Trace(self.steps.with_tensors(parts), lengths)

    @classmethod
    def concatenate(cls, traces: Sequence["Trace"]) -> "Trace":
        steps = type(traces[0].steps).concatenate([trace.steps for trace in traces])
        return cls(steps, torch.cat([trace.lengths for trace in traces]))


class Policy(ABC):
    """Whatever chooses actions: an oracle, a model, a script. It may keep a record of them."""

    def __init__(self, size: int, device: torch.device) -> None:
        self.size = size
        self.rows = count(size, device)
        """The place in the original batch of each row that is still being stepped."""
        self._record: list[tuple[Tensor, Steps]] = []

    @abstractmethod
    def act(self, state: Any) -> Action: ...

    def keep(self, rows: Tensor) -> None:
        """Go on with these rows only."""
        self.rows = self.rows[rows]

    def record(self, steps: Steps) -> None:
        self._record.append((self.rows, steps))

    def trace(self) -> Trace:
        """What has been recorded, with a derivation for each row of the original batch."""
        rows = torch.cat([rows for rows, _ in self._record])
        steps = type(self._record[0][1]).concatenate([steps for _, steps in self._record])
        real = (steps.action.kind != IDLE).nonzero()[:, 0]
        order = real[rows[real].argsort(stable=True)]
        return Trace(steps.select(order), torch.bincount(rows[real], minlength=self.size))


def unroll(system: System[Any], state: State, policy: Policy) -> Iterator[tuple[Tensor, State]]:
    """Step until every row has finished. Yields rows, and their final states, as they leave."""
    limit = system.max_steps(int(state.lengths.max()))
    for _ in range(0, limit + CHECK_EVERY, CHECK_EVERY):
        system.narrow(state, CHECK_EVERY)
        for _ in range(CHECK_EVERY):
            system.apply(state, policy.act(state))
        finished = system.finished(state)
        done = int(finished.sum())
        if done == len(finished):
            yield policy.rows, state
            return
        # Dropping rows copies the state, so wait until it saves enough.
        if done >= max(_FEWEST_TO_DROP, len(finished) // 8):
            leaving, staying = finished.nonzero()[:, 0], (~finished).nonzero()[:, 0]
            yield policy.rows[leaving], state.select(leaving)
            state = state.select(staying)
            policy.keep(staying)
    raise RuntimeError(f"{type(system).__name__} did not finish within its {limit} steps")


def unroll_to_trees(
    system: System[Any], sentences: Sequence[Sentence], state: State, policy: Policy
) -> list[Any]:
    """The tree that the policy builds for each sentence."""
    trees: dict[int, Any] = {}
    for rows, final in unroll(system, state, policy):
        numbers = rows.tolist()
        built = system.trees(final, [sentences[number] for number in numbers])
        trees.update(zip(numbers, built, strict=True))
    return [trees[number] for number in range(len(sentences))]


def unroll_to_trace(system: System[Any], state: State, policy: Policy) -> Trace:
    for _ in unroll(system, state, policy):
        pass
    return policy.trace()


def by_length(lengths: Sequence[int], tokens: int) -> list[list[int]]:
    """Indices in order of length, cut into batches of at most `tokens`, padding included.

    A batch costs the steps of its longest sentence, so batches are filled from the long end.
    """
    order = sorted(range(len(lengths)), key=lengths.__getitem__)
    batches = []
    while order:
        size = max(tokens // max(lengths[order[-1]], 1), 1)
        batches.append(order[-size:])
        del order[-size:]
    return batches[::-1]
