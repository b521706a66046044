"""A reader has no later words to look at. So whatever agrees with it cannot depend on them."""

import pickle
from dataclasses import asdict, fields

import pytest
import torch
from torch.overrides import TorchFunctionMode

from parsers import Parser
from parsers.incremental import reader as reader_module
from parsers.search.word_beam import Analysis
from systems import SYSTEMS
from tests.parsers.incremental.models import random_model
from tests.support import sample
from treebanks import PhraseTree, Sentence, TreeshiftError

WORDS = ["The", "old", "dog", "sleeps", "."]


def numbers(step):
    return {each.name: getattr(step, each.name) for each in fields(Analysis)}


def assert_agrees(parser, width, endings, shared=3, delay=0):
    """The analyses of whole sentences, in one batch, are those of a reader of their prefix."""
    reader = parser.start(width)
    steps = [reader.feed(word) for word in WORDS[:shared]][delay:]
    sentences = [Sentence(WORDS[:shared] + ending) for ending in endings]
    for analyses, sentence in zip(
        parser._pipeline.analyses(sentences, width), sentences, strict=True
    ):
        assert len(analyses) == len(sentence) + 1
        for step, analysis in zip(steps, analyses, strict=False):
            assert numbers(step) == pytest.approx(asdict(analysis), abs=1e-3)
    return reader, steps


@pytest.fixture(autouse=True)
def _little_room(monkeypatch):
    monkeypatch.setattr(reader_module, "_FIRST_ROOM", 8)


@pytest.mark.parametrize("generative", [False, True])
@pytest.mark.parametrize("system", list(SYSTEMS))
def test_nothing_said_about_a_prefix_depends_on_what_follows(system, generative):
    parser = Parser(random_model(system, generative=generative))
    reader, steps = assert_agrees(parser, 12 if generative else 3, [[], ["!"], ["a", "b"]])
    for length, step in enumerate(steps, 1):
        assert step.tree.words == WORDS[:length]
        assert all(word in step.tree.draw() for word in WORDS[:length])
        assert (step.surprisal is not None) == generative
        if isinstance(step.tree, PhraseTree):
            leaves = [node.word for node in step.tree.root.postorder() if node.word is not None]
            assert sorted(leaves) == list(range(length))
    tree = reader.finish()
    assert tree.words == WORDS[:3]
    assert isinstance(tree, PhraseTree) or tree.heads.count(0) == 1


@pytest.mark.parametrize("system", ["arc_eager", "in_order"])
def test_the_beam_that_is_analysed_is_the_one_that_parses(system):
    parser = Parser(random_model(system, "mlp"))
    pipeline, sentences = parser._pipeline, [each.bare() for each in sample()[:6]]
    with torch.inference_mode():
        found = pipeline._in_groups(sentences, 3, 1, pipeline.constraints())
    for (_, ((tree, _),)), parsed in zip(found, parser.parse(sentences, 3), strict=True):
        assert parser._model.restored(tree).same_tree(parsed)


def test_the_compiled_search_gives_the_same_trees(caplog):
    model, sentences = random_model("left_corner"), [each.words for each in sample()[:8]]
    expected = Parser(model).parse(sentences)
    assert Parser(model, compile=True).parse(sentences) == expected
    assert "uncompiled" not in caplog.text


def test_a_greedy_reader_keeps_its_arcs_to_the_end():
    reader = Parser(random_model("arc_eager")).start(1)
    steps = [reader.feed(word) for word in WORDS]
    tree = reader.finish()
    arcs = [{(w, h) for w, h in enumerate(step.tree.heads) if h is not None} for step in steps]
    assert not any(step.revised or step.entropy for step in steps)
    assert arcs[-1]
    assert all(a <= b for a, b in zip(arcs, [*arcs[1:], set(enumerate(tree.heads))], strict=True))
    assert steps[0].tree.heads == [None]
    assert steps[-1].tree.upos == tree.upos


def test_a_revision_is_reported_when_an_arc_is_withdrawn():
    parser, seen = Parser(random_model("arc_eager")), set()
    for sentence in sample()[:5]:
        reader, before = parser.start(4), set()
        for step in map(reader.feed, sentence.words):
            arcs = enumerate(zip(step.tree.heads, step.tree.deprels, strict=True))
            now = {(word, arc) for word, arc in arcs if arc[0] is not None}
            assert step.revised or before <= now
            seen.add(step.revised)
            before = now
    assert seen == {False, True}


def test_a_lookahead_sees_just_that_many_words():
    model = random_model("arc_eager", lookahead=2)
    _, steps = assert_agrees(Parser(model), 3, [[], ["!", "a"]], shared=5, delay=2)
    assert [step.word for step in steps] == WORDS[:3]
    assert Parser(model).start().feed("The").tree.words == []
    one, other = (model.encode([Sentence([*WORDS[:4], last])]) for last in ("dog", "the"))
    assert torch.isclose(one, other).all(1).tolist() == [True, True, False, False, False]


@pytest.mark.parametrize("generative", [False, True])
def test_a_sentence_may_outgrow_the_room_of_its_search(generative, monkeypatch):
    monkeypatch.setattr(reader_module, "_FIRST_ROOM", 2)
    assert_agrees(Parser(random_model("arc_hybrid", generative=generative)), 3, [[]], shared=5)


def test_the_hundredth_word_costs_what_the_tenth_does(monkeypatch):
    monkeypatch.undo()
    reader, costs = Parser(random_model("attach_juxtapose", "mlp")).start(2), []

    class Counting(TorchFunctionMode):
        def __torch_function__(self, func, types, args=(), kwargs=None):
            if func in (torch.lstm, torch.nn.functional.linear):
                costs[-1] += args[0].numel()
            return func(*args, **kwargs or {})

    for _ in range(100):
        costs.append(0)
        with Counting():
            reader.feed("dog")
    assert 0 < costs[99] <= 2 * costs[9]


def test_a_copy_of_a_parser_reads_alike():
    parser = Parser(random_model("left_corner", generative=True, beam=10))
    assert pickle.loads(pickle.dumps(parser)).start().feed("The") == parser.start().feed("The")


def test_mistakes(model):
    with pytest.raises(TreeshiftError, match="sees the whole sentence"):
        Parser.load(model, compile=False).start()
    parser = Parser(random_model("arc_eager"))
    reader = parser.start()
    for word in "", ["The"], None:
        with pytest.raises(TreeshiftError, match="is not a word"):
            reader.feed(word)
    assert reader.finish().words == []
    with pytest.raises(TreeshiftError, match="is finished"):
        reader.feed("The")
    with pytest.raises(TreeshiftError, match="does not predict words"):
        parser.generate(1)
    with pytest.raises(TreeshiftError, match="goes word by word cannot"):
        parser.parse([WORDS], keep=["heads"])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"scorer": "transformer"}, "takes in the whole sentence"),
        ({"gold_tags": ["upos"]}, "gold tags"),
        ({"generative": True, "lookahead": 1}, "words that it is to predict"),
    ],
)
def test_what_would_see_the_future_is_refused(options, reason):
    with pytest.raises(TreeshiftError, match=reason):
        random_model("arc_eager", **options)
