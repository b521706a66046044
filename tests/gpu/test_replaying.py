"""Replayed searches, against the plain searches of a CPU."""

import copy
import gc
import logging
from functools import partial
from itertools import product

import pytest
import torch

from oracles import oracle_for
from oracles.base import oracle_names
from parsers.compiling.replaying import ReplayedSearch
from parsers.scorers.mlp import WindowScorer
from parsers.search.beam import beam_search
from parsers.search.greedy import greedy_search
from parsers.search.sampling import Sampling
from parsers.training.data.examples import Examples
from parsers.training.objectives.beam_history import search_beside_gold
from parsers.training.objectives.beam_oracles import ByDerivation, ByOracle
from parsers.training.objectives.compiled_beam import BesideGold
from parsers.training.objectives.exploration import Exploration
from systems import SYSTEMS, tensors
from systems.dependency.arc_hybrid import ArcHybrid
from systems.unroll import unroll_to_trace
from tests.parsers.compiling.test_search import Counts, Own, with_system
from tests.support import randomized, tagged
from treebanks import Sentence

CPU = torch.device("cpu")
SCORERS = "mlp", "stack_lstm", "transformer"
# With no bound on its pushes, covington makes a stack-LSTM wait, so it cannot be replayed.
PAIRS = sorted(set(product(SYSTEMS, SCORERS)) - {("covington", "stack_lstm")})
WITH_DYNAMIC_ORACLES = [name for name in SYSTEMS if "dynamic" in oracle_names(name)]


def fail(reason):
    raise reason


def sentences_for(model, trees, lengths=(7, 1, 2)):
    words = [word for tree in trees for word in tree.words]
    sentences = [Sentence(words[n : 2 * n]) for n in lengths]
    return tagged(model.tagger, model.encode(sentences), sentences)


class Twin:
    """A model's scorer on the device, with a replayed search. Vectors come from the CPU's model."""

    def __init__(self, model, device, on_failure=fail):
        self.model, self.device = model, device
        self.scorer = copy.deepcopy(model.scorer).to(device.name)
        self.search = ReplayedSearch(self.scorer, model.encoder.size, on_failure)

    def memories(self, sentences):
        vectors = self.model.encode(sentences)
        ours = self.scorer.start(vectors.to(self.device.name), sentences)
        return ours, self.model.scorer.start(vectors, sentences)

    @torch.inference_mode()
    def check(self, sentences, width=1):
        ours, theirs = self.memories(sentences)
        plain = partial(beam_search, width=width, best=width) if width > 1 else greedy_search
        with self.device:
            found = self.search(ours, sentences, width, width if width > 1 else None)
        for trees, expected in zip(found, plain(self.model.scorer, theirs, sentences), strict=True):
            assert [s for _, s in trees] == pytest.approx([s for _, s in expected], abs=1e-3)
            assert trees[0][0].same_tree(expected[0][0])


@pytest.mark.parametrize(("system", "scorer"), PAIRS)
def test_greedy_search_gives_the_cpus_trees(device, system, scorer):
    model, trees = randomized({"type": system}, scorer, 8)
    Twin(model, device).check(sentences_for(model, trees))


@pytest.mark.parametrize(
    ("system", "scorer"),
    [*product(SYSTEMS, ["mlp"]), ("left_corner", "stack_lstm"), ("arc_hybrid_swap", "transformer")],
)
def test_a_beam_gives_the_cpus_trees_and_scores(device, system, scorer):
    model, trees = randomized({"type": system}, scorer, 8)
    Twin(model, device).check(sentences_for(model, trees), width=3)


@pytest.mark.parametrize("scorer", SCORERS)
def test_groups_share_their_memory_as_it_grows(device, scorer, monkeypatch):
    """The deep stack of a long sentence takes a second reach, and its steps fill the pools."""
    model, trees = randomized({"type": "hat"}, scorer, 8)
    with torch.no_grad():
        model.scorer.kinds.bias[1] += 9  # SHIFT
    monkeypatch.setattr(type(model.scorer), "step_tokens", 4)
    twin = Twin(model, device)
    for lengths in (3,), (5, 18, 2, 4), (3,):
        twin.check(sentences_for(model, trees, lengths))
    assert {key[1][2] for key in twin.search._steps} >= {16, 32}


def test_a_graph_serves_other_sentences_and_weights_and_outlives_the_constants_cache(device):
    model, trees = randomized({"type": "arc_eager"}, "stack_lstm", 8)
    twin = Twin(model, device)
    twin.check(sentences_for(model, trees, (7, 3, 2)))
    graphs = list(twin.search._steps.values())
    for cache in tensors.count, tensors._constant, tensors._row_numbers:
        cache.cache_clear()
    gc.collect()
    with torch.no_grad():
        for ours, theirs in zip(twin.scorer.parameters(), model.scorer.parameters(), strict=True):
            ours.copy_(theirs.add_(0.1 * torch.randn_like(theirs)))
    twin.check(sentences_for(model, trees, (1, 6, 2, 3)))
    assert list(twin.search._steps.values()) == graphs
    for ours, theirs in zip(twin.scorer.parameters(), model.scorer.parameters(), strict=True):
        theirs.data = theirs.data + 0.1 * torch.randn_like(theirs)
        ours.data = theirs.data.to(ours.device, copy=True)
    twin.check(sentences_for(model, trees, (1, 6, 2, 3)))


@pytest.mark.parametrize(("system", "scorer"), [("left_corner", "mlp"), ("swap", "stack_lstm")])
@torch.inference_mode()
def test_sampling_gives_the_cpus_trees(device, system, scorer):
    model, trees = randomized({"type": system}, scorer, 8)
    twin, sentences = Twin(model, device), sentences_for(model, trees, (5, 1, 3))
    (ours, theirs), sampling = twin.memories(sentences), Sampling((0.2, 3.0), 3)
    with device:
        found = twin.search.sample(ours, sentences, sampling)
    for samples, expected in zip(found, sampling(model.scorer, theirs, sentences), strict=True):
        assert all(a.same_tree(b) for (a, _), (b, _) in zip(samples, expected, strict=True))
    assert not found[0][-1][0].same_tree(found[0][-2][0])


def shortest(trees, how_many=3):
    return sorted(trees, key=len)[:how_many][::-1]


@pytest.mark.parametrize(
    ("system", "scorer"),
    [("arc_hybrid_swap", "stack_lstm"), *((name, "mlp") for name in WITH_DYNAMIC_ORACLES)],
)
@torch.no_grad()
def test_rollouts_are_the_cpus_as_the_rate_changes(device, system, scorer):
    model, trees = randomized({"type": system}, scorer, 8)
    twin, trees, oracle = Twin(model, device), shortest(trees), oracle_for(model.system, "dynamic")
    on_device, on_cpu = twin.memories(trees)
    for rate in 1, 0:
        with device:
            ours = Exploration(twin.scorer, oracle, rate, 0, 0).trace(twin.search, on_device, trees)
        policy = Exploration(model.scorer, oracle, rate, 0, 0).policy(on_cpu, trees)
        ours, theirs = (
            ours.to(CPU),
            unroll_to_trace(model.system, model.system.initial(trees), policy),
        )
        assert ours.lengths.equal(theirs.lengths)
        both = type(ours.steps).concatenate([ours.steps, theirs.steps])
        both.map(lambda each: torch.testing.assert_close(*each.chunk(2)))


@torch.no_grad()
def test_sampled_rollouts_follow_the_seed_whether_or_not_a_graph_is_recorded(device):
    model, trees = randomized({"type": "arc_eager"}, "mlp", 8)
    twin, trees = Twin(model, device), shortest(trees) * 5
    exploration = Exploration(twin.scorer, oracle_for(model.system, "dynamic"), 1, 2, 0)
    memory, kinds = twin.memories(trees)[0], []
    for seed in 0, 0, 1:
        torch.manual_seed(seed)
        with device:
            kinds.append(exploration.trace(twin.search, memory, trees).steps.action.kind.cpu())
    assert kinds[0].equal(kinds[1])
    assert not kinds[0].equal(kinds[2])


@pytest.mark.parametrize(
    ("system", "scorer", "dynamic"),
    [("arc_hybrid_swap", "stack_lstm", True), ("left_corner", "mlp", False)],
)
@torch.no_grad()
def test_a_training_beam_is_the_cpus(device, system, scorer, dynamic):
    model, trees = randomized({"type": system}, scorer, 8)
    gold = Examples(oracle_for(model.system), shortest(trees), model).batch(range(3), CPU)
    twin, trees = Twin(model, device), gold.trees
    on_device, on_cpu = twin.memories(trees)

    def search(where):
        if dynamic:
            return 3, ByOracle(oracle_for(model.system, "dynamic"), trees, where), 0.5, True
        return 3, ByDerivation(model.system, gold.trace.to(where)), 0.5, True

    with device as where:
        ours = BesideGold(twin.scorer, *search(where)).history(twin.search, on_device, trees)
    ours = type(ours)(*(each.cpu() for each in vars(ours).values()))
    theirs = search_beside_gold(model.scorer, on_cpu, trees, *search(CPU))
    assert ours.lost().equal(theirs.lost())
    assert ours.falls_off().equal(theirs.falls_off())
    # The plain search looks only now and then whether it is over, so it may go further.
    last = ours.worst_violation()
    for row, end in enumerate(last.tolist()):
        scores = (each.scores[row, : end + 1, [0, -1]] for each in (ours, theirs))
        torch.testing.assert_close(*scores, atol=1e-3, rtol=1e-4)
        assert torch.equal(*(each.paths(last)[row, : end + 1, [0, -1]] for each in (ours, theirs)))


class WholeTable(WindowScorer):
    """It multiplies by a whole table, which stale rows would spoil."""

    def tables(self, vectors, sentences):
        return super().tables(vectors, sentences) | {"kinds": self.kinds.weight * 2}

    def raw_moves(self, memory, summary, view):
        return summary @ memory.tables["kinds"].T


def test_a_users_own_system_and_scorer_are_replayed(device):
    model, trees = with_system(Own)
    model.scorer.__class__ = WholeTable
    Twin(model, device).check(sentences_for(model, trees))


class Reads(ArcHybrid):
    def focus(self, state):
        return super().focus(state).clamp(max=int(state.buffer.size.max()))


class Masks(ArcHybrid):
    def focus(self, state):
        return super().focus(state) + 0 * state.lengths[state.lengths > 0].sum()


class Copies(ArcHybrid):
    def focus(self, state):
        return super().focus(state) * torch.tensor([1], device=state.lengths.device)


@pytest.mark.parametrize(
    ("cls", "reason"),
    [(Reads, "reads"), (Masks, "with index"), (Copies, "the host"), (Counts, "no tensor")],
)
@torch.inference_mode()
def test_what_a_graph_cannot_hold_is_named_once_and_not_replayed(device, cls, reason, caplog):
    model, trees = with_system(cls)
    twin, sentences = Twin(model, device, logging.warning), sentences_for(model, trees)
    memory = twin.memories(sentences)[0]
    with device:
        assert [twin.search(memory, sentences, 1, None) for _ in "12"] == [None, None]
    assert caplog.text.count(reason) == 1
