"""Sharing batches among requests, so that no short request waits for a long one.

Each step, such as greedy parsing with one model, has a queue for short requests and another for
long ones. A queue runs one batch at a time in a thread, and whatever arrives meanwhile forms its
next batch. A request that arrives alone is run at once. A long request joins its queue
with one slice at a time, so long requests take turns.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, TypeVar

T = TypeVar("T")
SHORT = 5_000
"""A request with no more characters than this is short."""
_BATCH = 30_000
"""The characters of a batch or a slice, for a step whose cost is 1."""
_SLOW_THREADS = 4
_PAUSE_SECONDS, _MOST_PAUSES = 0.001, 8


class Step(Protocol):
    """A function from items to their results. Requests whose steps are equal share a queue."""

    @property
    def cost(self) -> int:
        """About how many times as long as greedy parsing it takes."""

    @property
    def may_share(self) -> bool:
        """Whether an item gets the same result in any batch."""

    def __call__(self, items: list[Any], /) -> list[Any]: ...


class _Slice(NamedTuple):
    items: Sequence[Any]
    size: int
    results: asyncio.Future[list[Any]]


class Batcher:
    def __init__(self) -> None:
        self._queues: dict[tuple[Step, bool], deque[_Slice]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        # Slow work has threads of its own, so it cannot take them all.
        self._quick, self._slow = ThreadPoolExecutor(), ThreadPoolExecutor(_SLOW_THREADS)

    async def map(self, step: Step, items: Sequence[Any], sizes: Sequence[int]) -> list[Any]:
        """The step's result for each item. `sizes` has the items' numbers of characters."""
        key, results = (step, sum(sizes) <= SHORT), []
        for some, size in _slices(items, sizes, _BATCH // step.cost):
            if key not in self._queues:
                self._queues[key] = deque()
                self._tasks.add(task := asyncio.create_task(self._work_off(*key)))
                task.add_done_callback(self._tasks.discard)
            future = asyncio.get_running_loop().create_future()
            self._queues[key].append(_Slice(some, size, future))
            results += await future
        return results

    async def call(self, size: int, function: Callable[..., T], *arguments: Any) -> T:
        """Do work that needs no batch. Only a long request's work is worth a thread."""
        if size <= SHORT:
            return function(*arguments)
        return await asyncio.get_running_loop().run_in_executor(self._slow, function, *arguments)

    async def _work_off(self, step: Step, is_short: bool) -> None:
        threads = self._quick if is_short and step.cost == 1 else self._slow
        queue, loop = self._queues[step, is_short], asyncio.get_running_loop()
        while batch := await _next_batch(queue, _BATCH // step.cost if step.may_share else 0):
            outcomes = await loop.run_in_executor(threads, _outcomes, step, batch)
            for (_, _, future), outcome in zip(batch, outcomes, strict=True):
                if not future.cancelled():
                    failed = isinstance(outcome, Exception)
                    (future.set_exception if failed else future.set_result)(outcome)
        del self._queues[step, is_short]


def _slices(
    items: Sequence[Any], sizes: Sequence[int], room: int
) -> Iterator[tuple[Sequence[Any], int]]:
    start = total = 0
    for stop, size in enumerate(sizes, 1):
        total += size
        if total >= room or stop == len(items):
            yield items[start:stop], total
            start, total = stop, 0


async def _next_batch(queue: deque[_Slice], room: int) -> list[_Slice]:
    """The slices at the front of the queue, without those whose clients have gone."""
    # A batch has a large fixed cost, so it waits a moment while a crowd is still arriving.
    waiting = 1
    for _ in range(_MOST_PAUSES):
        if len(queue) <= waiting or sum(each.size for each in queue) >= room:
            break
        waiting = len(queue)
        await asyncio.sleep(_PAUSE_SECONDS)
    batch: list[_Slice] = []
    while queue and (not batch or queue[0].size < room):
        if not (first := queue.popleft()).results.cancelled():
            batch.append(first)
            room -= first.size
    return batch


def _outcomes(step: Step, batch: list[_Slice]) -> list[Any]:
    """The results of each slice, or its error. One request's mistake must not fail the others."""
    try:
        results = iter(step([item for each in batch for item in each.items]))
        return [[next(results) for _ in each.items] for each in batch]
    except Exception as error:
        if len(batch) == 1:
            return [error]
    return [_outcomes(step, [each])[0] for each in batch]
