"""`treeshift serve` with `ud_fast` on one core, under a load that comes from another core.

It measures the delay beside a long request, and the memory over 100,000 requests. Some of those are
bad or abandoned, and each has new words, so the parser's caches fill and are emptied again. It
needs Linux and two cores. `benchmarks.features` has the server's speed.
"""

import asyncio
import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import urlencode

import psutil

from benchmarks.harness import PRESETS, Benchmark, print_markdown
from treebanks import read
from treebanks.formats.raw import text_of

CLIENTS, REQUESTS, ROWS = 32, 100_000, 10
Connection = tuple[asyncio.StreamReader, asyncio.StreamWriter]


def post(path: str, kind: str, body: str) -> bytes:
    head = f"Host: localhost\r\nContent-Type: {kind}\r\nContent-Length: {len(body.encode())}"
    return f"POST {path} HTTP/1.1\r\n{head}\r\n\r\n{body}".encode()


def process(data: str, **fields: str) -> bytes:
    form = urlencode({"tokenizer": "", "tagger": "", "parser": "", "data": data} | fields)
    return post("/process", "application/x-www-form-urlencoded", form)


def parse(text: str | None, **keys: object) -> bytes:
    return post("/parse", "application/json", json.dumps({"text": text} | keys))


async def ask(connection: Connection, request: bytes) -> int:
    """Send a request, read the whole response, and return its status."""
    reader, writer = connection
    writer.write(request)
    head = await reader.readuntil(b"\r\n\r\n")
    await reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))
    return int(head.split()[1])


@contextmanager
def serving(model: Path) -> Iterator[tuple[int, psutil.Process]]:
    """The port and the process of a server."""
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, cores[:1])
    command = sys.executable, "-m", "parsers", "serve", f"model={model}", "port=0", "threads=1"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            os.sched_setaffinity(0, cores[-1:])
            line = next(each for each in server.stderr or () if each.startswith("Serving"))
            yield int(line.rpartition(":")[2]), psutil.Process(server.pid)
        finally:
            os.sched_setaffinity(0, cores)
            server.terminate()
            print(server.communicate()[1], end="", file=sys.stderr)


async def connect(port: int) -> Connection:
    return await asyncio.open_connection("127.0.0.1", port)


async def delays(port: int, requests: Sequence[bytes]) -> list[float]:
    """The milliseconds that each request takes, when they are sent one after another."""
    connection, found = await connect(port), []
    for request in requests:
        started = time.perf_counter()
        assert await ask(connection, request) == 200
        found.append(1e3 * (time.perf_counter() - started))
    connection[1].close()
    return found


async def beside_a_long_one(port: int, sentences: Sequence[str]) -> None:
    long_one = asyncio.create_task(delays(port, [process((" ".join(sentences) * 7)[:800_000])]))
    found: list[float] = []
    while not long_one.done():
        found += await delays(port, [process(sentences[len(found) % len(sentences)])])
    row = [long_one.result()[0], len(found), statistics.median(found), max(found)]
    header = ["ms for 800,000 characters", "Sentences meanwhile", "Their median ms", "Longest ms"]
    print_markdown(header, [row])


def mixed_request(number: int, text: str) -> bytes:
    """One in ten is bad."""
    if number % 10:
        return (process if number % 2 else parse)(text)
    return [
        process(text, model="../other"),
        process(text, output="matxin"),
        post("/process", "application/x-www-form-urlencoded", urlencode({"data": text})),
        post("/process", "multipart/form-data; boundary=b", text),
        post("/parse", "application/json", text),
        parse(text, beam=1000),
        parse(None, sentences=[{"words": ["a", "b"], "heads": [2, 1]}], keep=["heads"]),
    ][number // 10 % 7]


async def endurance(port: int, server: psutil.Process, sentences: Sequence[str]) -> None:
    numbers, statuses, rows = count(1), Counter[int | str](), []

    async def client() -> None:
        connection = await connect(port)
        while (number := next(numbers)) <= REQUESTS:
            new_words = " ".join(f"{start}{number:x}" for start in ("Ka", "lo", "mi"))
            request = mixed_request(number, f"{new_words} {sentences[number % len(sentences)]}")
            if number % 19:
                statuses.update([await ask(connection, request)])
            else:  # The client leaves before the answer, or even before the end of its request.
                connection[1].write(request[: len(request) - 5 * (number % 2)])
                connection[1].close()
                connection = await connect(port)
                statuses["abandoned"] += 1
            if number % (REQUESTS // ROWS) == 0:
                rows.append([number, server.memory_info().rss // 10**6])
        connection[1].close()

    await asyncio.gather(*(client() for _ in range(CLIENTS)))
    print_markdown(["Requests", "Resident MB"], rows)
    print_markdown(["Status", "Requests"], sorted((str(k), v) for k, v in statuses.items()))


def main() -> None:
    bench = Benchmark(__doc__)
    bench.train([fast := PRESETS["ud_fast_english"]])
    splits = (read(bench.path(fast, split)) for split in ("dev", "test"))
    sentences = [text.strip() for split in splits for text in text_of(split)]
    with serving(bench.folder(fast)) as (port, server):
        asyncio.run(beside_a_long_one(port, sentences))
    with serving(bench.folder(fast)) as (port, server):
        asyncio.run(endurance(port, server, sentences))


if __name__ == "__main__":
    main()
