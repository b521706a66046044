import logging
from dataclasses import dataclass
from unittest.mock import Mock

import pytest
import torch

from parsers.compiling import remembering
from parsers.compiling import search as compiled_search
from parsers.compiling.search import CompiledSearch
from parsers.scorers.stack_lstm import StackLSTMScorer
from parsers.search.beam import beam_search
from parsers.search.greedy import Greedy
from parsers.search.sampling import Sampling
from systems import SYSTEMS
from systems.dependency.arc_hybrid import ArcHybrid
from systems.dependency.base import ArcState
from systems.tensors import columns
from systems.unroll import unroll_to_trees
from tests.support import randomized, tagged, variant_id
from treebanks import Sentence

OPTIONS = [{"type": "covington", "projective": True}, {"type": "hat", "compress": True}]


@torch.inference_mode()
def both_ways(model, trees, width=1):
    """What the compiled search finds, and the uncompiled one. The lengths are not those traced."""
    words = [word for tree in trees for word in tree.words]
    sentences = [Sentence(words[n : 2 * n]) for n in (13, 1, 2, 6)]
    vectors = model.encode(sentences)
    sentences = tagged(model.tagger, vectors, sentences)
    memory = model.scorer.start(vectors, sentences)
    search = CompiledSearch(model.scorer, model.encoder.size, logging.warning)
    if width > 1:
        expected = beam_search(model.scorer, memory, sentences, width, width)
        return search(memory, sentences, width, width), expected
    state, policy = model.system.initial(sentences), Greedy(model.scorer, memory)
    expected = unroll_to_trees(model.system, sentences, state, policy)
    found = search(memory, sentences, 1, None)
    return found and [each[0][0] for each in found], expected


def same_trees(found, expected):
    return all(a.same_tree(b) for a, b in zip(found, expected, strict=True))


@pytest.mark.parametrize("spec", [*({"type": name} for name in SYSTEMS), *OPTIONS], ids=variant_id)
def test_every_system_gives_its_uncompiled_trees(spec):
    assert same_trees(*both_ways(*randomized(spec, "mlp", 8)))


@pytest.mark.parametrize(
    ("system", "scorer"),
    [
        *((name, "stack_lstm") for name in ("arc_hybrid_swap", "covington", "hat_constituency")),
        *((name, "transformer") for name in ("arc_eager", "left_corner")),
    ],
)
def test_a_scorer_with_a_history_gives_its_uncompiled_trees(system, scorer, monkeypatch):
    monkeypatch.setattr(compiled_search, "_ROOM_FOR_A_WORD", 1)  # So its pools overflow at first.
    assert same_trees(*both_ways(*randomized({"type": system}, scorer, 8)))


@pytest.mark.optimized
def test_the_c_compilers_optimizer_changes_no_phrase_tree():
    assert same_trees(*both_ways(*randomized({"type": "in_order"}, "mlp", 8)))


# At 16, hat's moves are few beside the beam in one trace and many in another.
@pytest.mark.parametrize(
    ("system", "scorer", "width"),
    [
        *((name, "mlp", 3) for name in ("arc_eager", "hat", "left_corner")),
        ("hat", "mlp", 16),
        pytest.param("arc_hybrid_swap", "stack_lstm", 3, marks=pytest.mark.optimized),
        ("left_corner", "stack_lstm", 3),
        ("arc_hybrid", "transformer", 3),
    ],
)
def test_a_beam_gives_its_uncompiled_trees_and_scores(system, scorer, width):
    both = both_ways(*randomized({"type": system}, scorer, 8), width)
    for found, expected in zip(*both, strict=True):
        assert [s for _, s in found] == pytest.approx([s for _, s in expected], abs=1e-3)
        assert found[0][0].same_tree(expected[0][0])


@pytest.mark.parametrize(
    ("system", "scorer"),
    [*((name, "mlp") for name in ("arc_eager", "hat", "left_corner")), ("swap", "stack_lstm")],
)
@torch.inference_mode()
def test_sampling_gives_its_uncompiled_trees_at_any_temperature(system, scorer):
    model, trees = randomized({"type": system}, scorer, 8)
    sentences = [Sentence(trees[0].words[:5]), Sentence(["a"]), Sentence(trees[1].words[:3])]
    memory = model.scorer.start(model.encode(sentences), sentences)
    search = CompiledSearch(model.scorer, model.encoder.size, pytest.fail)
    for temperatures in (1e-4, 1.0), (0.2, 3.0):
        sampling = Sampling(temperatures, 4)
        found, expected = (
            [tree for samples in each for tree, _ in samples]
            for each in (
                search.sample(memory, sentences, sampling),
                sampling(model.scorer, memory, sentences),
            )
        )
        assert same_trees(found, expected)
        assert not found[4].same_tree(found[5])
    assert len(search._programs) == 1


@pytest.mark.parametrize("slot_bits", [1, 11])
@torch.inference_mode()
def test_samples_share_scores_only_within_a_sentence_and_a_call(slot_bits, monkeypatch):
    monkeypatch.setattr(remembering, "_SLOT_BITS", slot_bits)
    monkeypatch.setattr(compiled_search, "remembered", Mock(wraps=remembering.remembered))
    model, trees = randomized({"type": "arc_eager"}, "mlp", 8)
    search = CompiledSearch(model.scorer, model.encoder.size, pytest.fail)
    sampling = Sampling((0.3,), 6)
    for start in 0, 2:
        sentences = [Sentence(tree.words[:3]) for tree in trees[start : start + 2]]
        memory = model.scorer.start(model.encode(sentences), sentences)
        expected = sampling(model.scorer, memory, sentences)
        assert search.sample(memory, sentences, sampling) == expected
    assert compiled_search.remembered.called


@dataclass
class OwnState(ArcState):
    seen: torch.Tensor
    longest: int


class Own(ArcHybrid):
    """It looks at words by what it has counted, across the whole width of its state."""

    def extend(self, state, sentences):
        seen = torch.zeros_like(state.heads)
        return OwnState(**vars(state), seen=seen, longest=max(map(len, sentences)))

    def rearrange(self, state, action):
        state.seen = state.seen + (columns(state.seen) == action.head[:, None])
        super().rearrange(state, action)

    def focus(self, state):
        busiest = state.seen[:, : state.longest + 1].argmax(1, keepdim=True)
        return torch.cat([super().focus(state)[:, 1:], busiest], 1)


class Reads(Own):
    def focus(self, state):
        return super().focus(state).clamp(max=max(state.buffer.size.tolist()))


class Counts(Own):
    def rearrange(self, state, action):
        state.longest += 1
        super().rearrange(state, action)


class Branches(Own):
    def focus(self, state):
        return super().focus(state).flip(1) if state.longest > 20 else super().focus(state)


class Unusual(Own):
    def focus(self, state):
        return super().focus(state).cummax(1).values


def with_system(cls):
    model, trees = randomized({"type": "arc_hybrid"}, "mlp", 8)
    model.system = model.scorer.system = cls(model.system.inventory)
    return model, trees


def test_a_users_own_system_is_compiled():
    found, expected = both_ways(*with_system(Own))
    assert same_trees(found, expected)
    assert not same_trees(found, both_ways(*with_system(ArcHybrid))[1])


@pytest.mark.parametrize(
    ("cls", "reason"),
    [(Reads, "with tolist"), (Counts, "no tensor"), (Branches, "the length"), (Unusual, "cummax")],
)
def test_what_a_trace_cannot_hold_is_named_and_left_uncompiled(cls, reason, caplog):
    assert both_ways(*with_system(cls))[0] is None
    assert reason in caplog.text


class StartsOtherwise(StackLSTMScorer):
    def step(self, memory, view, previous):
        return super().step(memory, view, previous) * (previous is not None)


def test_a_scorer_that_looks_back_without_an_initial_history_is_left_uncompiled(caplog):
    model, trees = randomized({"type": "swap"}, "stack_lstm", 8)
    model.scorer.__class__ = StartsOtherwise
    assert both_ways(model, trees)[0] is None
    assert "history" in caplog.text
    model, trees = randomized({"type": "swap"}, "mlp", 8)
    step = model.scorer.step
    model.scorer.step = lambda m, v, last: step(m, v, last) * (last.kind[:, None] if last else 1)
    assert both_ways(model, trees)[0] is None
    assert "earlier steps" in caplog.text
