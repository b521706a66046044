"""Rollouts and training beams in machine code, against the uncompiled ones."""

import pytest
import torch
from safetensors.torch import load_file

from oracles import oracle_for
from parsers.compiling.program import Program
from parsers.compiling.search import CompiledSearch
from parsers.training.data.examples import Examples
from parsers.training.objectives.beam_history import search_beside_gold
from parsers.training.objectives.beam_oracles import ByDerivation, ByOracle
from parsers.training.objectives.compiled_beam import BesideGold
from parsers.training.objectives.exploration import Exploration
from systems.unroll import unroll_to_trace
from tests.parsers.training.watching import SHORT, stopped
from tests.support import randomized, treeshift

CPU = torch.device("cpu")


@pytest.fixture(autouse=True)
def _small_groups(monkeypatch):
    monkeypatch.setattr("parsers.compiling.search._GROUP_TOKENS", 20)


def fail(reason):
    raise reason


def prepared(system, scorer):
    features = ["scorer.features=kato_nd", "scorer.pairs=false"] * (scorer == "templates")
    model, trees = randomized({"type": system}, scorer, 8, features)
    model.scorer.train(scorer == "templates")
    compiled = CompiledSearch(model.scorer, model.encoder.size, fail, learns=True)
    return model, trees, compiled


def memory_of(model, trees):
    return model.scorer.start(model.encode(trees), trees)


@pytest.mark.parametrize(
    ("system", "scorer"), [("arc_hybrid_swap", "stack_lstm"), ("left_corner", "mlp")]
)
@torch.no_grad()
def test_rollouts_are_the_uncompiled_ones_as_the_weights_and_the_rate_change(system, scorer):
    model, trees, compiled = prepared(system, scorer)
    oracle = oracle_for(model.system, "dynamic")
    for rate in 1, 0, 1:
        exploration, memory = Exploration(model.scorer, oracle, rate, 0, 0), memory_of(model, trees)
        ours, policy = exploration.trace(compiled, memory, trees), exploration.policy(memory, trees)
        theirs = unroll_to_trace(model.system, model.system.initial(trees), policy)
        assert ours.lengths.equal(theirs.lengths)
        both = type(ours.steps).concatenate([ours.steps, theirs.steps])
        both.map(lambda each: torch.testing.assert_close(*each.chunk(2)))
        for parameter in model.scorer.parameters():
            parameter += 0.1 * torch.randn_like(parameter)
    assert len(compiled._programs) == 1


@torch.no_grad()
def test_sampled_rollouts_follow_the_seed_and_the_probabilities():
    model, trees, compiled = prepared("arc_eager", "mlp")
    trees, oracle = [trees[0]] * 400, oracle_for(model.system, "dynamic")
    exploration, memory = Exploration(model.scorer, oracle, 0.5, 2, 0), memory_of(model, trees)
    kinds = []
    for seed in 0, 0, 1:  # The first call also compiles, which must use up no random numbers.
        torch.manual_seed(seed)
        kinds.append(exploration.trace(compiled, memory, trees).steps.action.kind)
    assert kinds[0].equal(kinds[1])
    assert not kinds[0].equal(kinds[2])
    policy = exploration.policy(memory, trees)
    plain = unroll_to_trace(model.system, model.system.initial(trees), policy).steps.action.kind
    shares = [each.bincount() / len(each) for each in (kinds[0], plain)]
    torch.testing.assert_close(*shares, atol=0.02, rtol=0)


@pytest.mark.parametrize(
    ("system", "scorer", "dynamic"),
    [("arc_hybrid_swap", "stack_lstm", True), ("left_corner", "templates", False)],
)
@torch.no_grad()
def test_a_training_beam_is_the_uncompiled_one(system, scorer, dynamic):
    model, trees, compiled = prepared(system, scorer)
    gold = Examples(oracle_for(model.system), trees, model).batch(range(len(trees)), CPU)
    trees, memory = gold.trees, memory_of(model, gold.trees)

    def search():
        if dynamic:
            return 3, ByOracle(oracle_for(model.system, "dynamic"), trees, CPU), 0.5, True
        return 3, ByDerivation(model.system, gold.trace), 0.5, True

    ours = BesideGold(model.scorer, *search()).history(compiled, memory, trees)
    theirs = search_beside_gold(model.scorer, memory, trees, *search())
    assert ours.lost().equal(theirs.lost())
    assert ours.falls_off().equal(theirs.falls_off())
    # The uncompiled search looks only now and then whether it is over, so it may go further.
    last = ours.worst_violation()
    assert (last > ours.falls_off()).any()
    for row, end in enumerate(last.tolist()):
        for name in "scores", "errors":
            parts = (getattr(each, name)[row, : end + 1, [0, -1]] for each in (ours, theirs))
            torch.testing.assert_close(*parts, atol=1e-3, rtol=1e-4)
        paths = (each.paths(last)[row, : end + 1, [0, -1]] for each in (ours, theirs))
        assert torch.equal(*paths)


EXPLORING = *SHORT, "system=arc_eager", "oracle=dynamic", "oracle.temperature=1", "oracle.warmup=0"
COMPILED = "trainer.compile=true", "trainer.min_evaluations=1"


@pytest.fixture
def built(monkeypatch):
    """The title of each program that is built."""
    titles, build = [], Program.build
    monkeypatch.setattr(Program, "build", lambda p, title: (titles.append(title), build(p, title)))
    return titles


def test_a_beam_objective_and_its_dev_score_are_compiled(built, tmp_path):
    options = "objective=max_violation", "objective.lookahead=1", "search.beam=2", *COMPILED
    log = treeshift("train", *EXPLORING, *options, f"output={tmp_path}").succeeds().err
    assert "uncompiled" not in log
    assert built == ["rollouts", "a beam of 2 for training", "a beam of 2"]


def test_a_compiled_run_resumes_to_the_weights_of_an_unbroken_one(built, tmp_path):
    options = *EXPLORING, "oracle.lookahead=1", *COMPILED
    log = treeshift("train", *options, f"output={tmp_path}/whole").succeeds().err
    assert "uncompiled" not in log
    assert built == ["rollouts", "greedy search"]
    stopped(*options, f"output={tmp_path}/parts", after=1)
    treeshift("train", *options, "resume=true", f"output={tmp_path}/parts").succeeds()
    whole, parts = (
        load_file(tmp_path / each / "weights.safetensors") for each in ("whole", "parts")
    )
    torch.testing.assert_close(whole, parts, atol=0, rtol=0)


def test_without_a_compiler_training_goes_on_and_says_so_only_if_asked(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setattr("parsers.compiling.policy._WORDS_TO_TRAIN_COMPILED", 0)
    for compile, notices in ("auto", 0), ("true", 1):
        options = f"trainer.compile={compile}", "trainer.min_evaluations=1"
        run = treeshift("train", *EXPLORING, *options, f"output={tmp_path}/{compile}").succeeds()
        assert run.err.count("no C compiler") == notices
