"""The perplexity that generative parsers find while they parse."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

PERPLEXITY = "perplexity"
Cost = tuple[float, int]
"""The surprisal of a sentence in bits, and its number of events: the words and the end."""
_THREAD = threading.local()


@contextmanager
def noting_costs() -> Iterator[list[Cost]]:
    """Gives a list, which gets the cost of each sentence that this thread parses meanwhile."""
    costs = _THREAD.costs = []
    try:
        yield costs
    finally:
        del _THREAD.costs


def note_cost(surprisals: Sequence[float]) -> None:
    getattr(_THREAD, "costs", []).append((sum(surprisals), len(surprisals)))


def perplexity_score(costs: Iterable[Cost]) -> dict[str, float]:
    """The entry for a report. There is none if the parser predicts no words."""
    bits, events = map(sum, zip((0, 0), *costs, strict=True))
    return {PERPLEXITY: 2 ** (bits / events)} if events else {}
