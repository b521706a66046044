"""The perplexity that generative parsers find while they parse."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

PERPLEXITY = "perplexity"
SentenceSurprisal = tuple[float, int]
"""The surprisal of a sentence in bits, and its number of events: the words and the end."""
_THREAD = threading.local()


@contextmanager
def noting_surprisals() -> Iterator[list[SentenceSurprisal]]:
    """Yield a list that collects the surprisal of each sentence that this thread parses."""
    noted = _THREAD.noted = []
    try:
        yield noted
    finally:
        del _THREAD.noted


def note_surprisals(surprisals: Sequence[float]) -> None:
    getattr(_THREAD, "noted", []).append((sum(surprisals), len(surprisals)))


def perplexity_score(sentences: Iterable[SentenceSurprisal]) -> dict[str, float]:
    """The entry for a report. There is none if the parser predicts no words."""
    bits, events = map(sum, zip((0, 0), *sentences, strict=True))
    return {PERPLEXITY: 2 ** (bits / events)} if events else {}
