"""The features of `treeshift serve`. Its clients are on another core, so these are wall times."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from benchmarks.costs.serving import CLIENTS, delays, parse, process, serving
from benchmarks.features.inputs import Feature, Input
from benchmarks.features.models import FAST


def _served(route: Callable[[str], bytes], clients: int, given: Input) -> float:
    requests = list(map(route, given.paragraphs))

    async def ask(port: int, requests: list[bytes]) -> float:
        started = time.perf_counter()
        await asyncio.gather(*(delays(port, requests[n::clients]) for n in range(clients)))
        return time.perf_counter() - started

    with serving(given.model) as (port, _):
        asyncio.run(ask(port, requests[: len(requests) // given.copies]))
        return asyncio.run(ask(port, requests))


def _in_python(together: bool, given: Input) -> float:
    parser, paragraphs = given.parser, given.paragraphs
    parser.parse_texts(paragraphs)
    started = time.perf_counter()
    parser.parse_texts(paragraphs) if together else list(map(parser.parse_text, paragraphs))
    return time.perf_counter() - started


ALONE, TOGETHER = "a `parse_text` for each paragraph", "one `parse_texts`"
FEATURES = [
    Feature(ALONE, FAST, partial(_in_python, False)),
    Feature(TOGETHER, FAST, partial(_in_python, True)),
    Feature("the server's `/parse`, one client", FAST, partial(_served, parse, 1), ALONE),
    Feature(
        f"the server's `/process`, {CLIENTS} clients",
        FAST,
        partial(_served, process, CLIENTS),
        TOGETHER,
        2,
    ),
]
