import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

from parsers import Parser
from parsers.serving.batching import SHORT, Batcher
from parsers.serving.service import Parsing
from tests.inflected import trees
from tests.parsers.serving.support import EVERYTHING, parsers, toy
from treebanks import TreeshiftError, dumps
from treebanks.formats.raw import text_of


class Shouting:
    """A step that records its batches. It refuses "bad", and waits for `go` at "slow"."""

    cost, may_share = 1, True

    def __init__(self):
        self.batches, self.go = [], threading.Event()

    def __call__(self, items):
        self.batches.append(items)
        if "bad" in items:
            raise TreeshiftError("bad")
        assert "slow" not in items or self.go.wait(60)
        return [each.upper() for each in items]


def together(step, *requests, size=1):
    async def run():
        batcher = Batcher()
        asked = (batcher.map(step, each, [size] * len(each)) for each in requests)
        return await asyncio.gather(*asked, return_exceptions=True)

    return asyncio.run(run())


def test_requests_that_arrive_together_share_a_batch():
    assert together(step := Shouting(), "ab", "", "c") == [["A", "B"], [], ["C"]]
    assert step.batches == [["a", "b", "c"]]


def test_no_batch_is_shared_where_that_could_change_a_tree(monkeypatch):
    step = Shouting()
    step.may_share = False
    together(step, "ab", "c")
    assert step.batches == [["a", "b"], ["c"]]
    assert Parsing(parsers()["arcs"]).may_share
    monkeypatch.setattr("parsers.pipeline.choose_precision", lambda asked, _: asked)
    assert not Parsing(Parser(parsers()["arcs"]._model, "bf16")).may_share


def test_one_requests_mistake_does_not_fail_the_others():
    first, second, third = together(Shouting(), "a", ["bad"], "c")
    assert (first, str(second), third) == (["A"], "bad.", ["C"])


def test_long_requests_take_turns():
    assert together(step := Shouting(), "abc", "xy", size=10**6) == [list("ABC"), list("XY")]
    assert step.batches == [["a"], ["x"], ["b"], ["y"], ["c"]]


def test_a_long_request_holds_up_no_short_one_and_stops_when_it_is_abandoned():
    async def run():
        batcher, step = Batcher(), Shouting()
        long = asyncio.create_task(batcher.map(step, ["slow", "rest"], [10**6] * 2))
        waiting = asyncio.create_task(batcher.map(step, ["waiting"], [10**6]))
        while not step.batches:
            await asyncio.sleep(0.001)
        assert await batcher.map(step, "a", [1]) == ["A"]
        assert not long.done()
        long.cancel(), waiting.cancel(), step.go.set()
        assert await batcher.map(step, "b", [SHORT + 1]) == ["B"]
        assert step.batches == [["slow"], ["a"], ["b"]]

    asyncio.run(run())


def test_each_client_gets_the_trees_that_it_would_get_alone(server):
    sentences = list(text_of(trees(10, seed=1)))
    texts = [" " * (n % 3) + "".join(sentences[n % 7 : n % 11])[: 150 - n] for n in range(32)]
    with ThreadPoolExecutor(16) as clients:
        found = list(clients.map(lambda text: server.result(text, **EVERYTHING), texts))
    alone = [dumps(toy().parse_text(text)) for text in texts]
    assert [each.removeprefix("# newdoc\n") for each in found] == alone
