import pytest
import torch

from oracles import oracle_for
from parsers import Parser
from parsers.runtime.records import read_record
from parsers.training.data.examples import Examples
from parsers.training.objectives.beam_history import BeamHistory, search_beside_gold
from parsers.training.objectives.beam_oracles import ByDerivation
from parsers.training.objectives.choice import OracleSettings, choose_objective
from parsers.training.objectives.local import Local
from parsers.training.objectives.structured import EarlyUpdate, Global, MaxViolation
from systems.unroll import CHECK_EVERY
from tests.support import QUICK, metrics, report, treeshift, untrained

INF, CPU = torch.inf, torch.device("cpu")


def plain(cls, beam, **options):
    """The objective as its paper has it, but for the given options."""
    as_published = {"local_weight": 0.0, "margin": 0.0, "lookahead": 1, "like_lengths": False}
    return cls(beam, **as_published | options)


def worked_example():
    """Three sentences, four steps, a beam of two.

    In the first, gold falls off at step 1 and is furthest behind at step 2. In the second, it
    survives and comes second, and is furthest behind at step 1. In the third, it wins in the end.
    """
    scores = [
        [[2, 1], [5, 4], [9, 8], [10, 9]],
        [[2, 1], [6, 3], [7, 5], [8, 7]],
        [[2, 1], [4, 3], [6, 5], [9, 7]],
    ]
    gold = [[1, 3, 4, 8], [2, 3, 7, 7], [1, 3, 6, 9]]
    places = torch.tensor([[1, -1, -1, -1], [0, 1, 0, 1], [1, 1, 0, 0]])
    errors = (places[:, :, None] != torch.arange(3)) & (torch.arange(3) < 2)
    scores = torch.cat([torch.tensor(scores), torch.tensor(gold)[:, :, None]], 2)
    return BeamHistory(scores.float(), errors.long(), None, None)


def one_batch(model, trees, oracle="static"):
    return Examples(oracle_for(model.system, oracle), trees, model).batch(range(len(trees)), CPU)


def loss_of(objective, model, batch):
    memory = model.scorer.start(objective.encode(model, batch), batch.trees)
    return objective(model.scorer, memory, batch)


def perceptron(system, size):
    options = "scorer.learner=perceptron", "scorer.features=phi5"
    return untrained({"type": system}, "templates", size, options)


@pytest.mark.parametrize(
    ("objective", "steps", "losses"),
    [
        (plain(MaxViolation, 2), [2, 1], [5, 3, 0]),
        (plain(EarlyUpdate, 2), [1, 3], [2, 1, 0]),
        (plain(Global, 2), [1, 3], [2.4076, 1.3133, 0.1269]),
    ],
)
def test_a_worked_example(objective, steps, losses):
    history = worked_example()
    step, chosen = objective.rivals(history)
    assert step[:2].tolist() == steps
    scores = history.scores[range(3), step]
    rivals = torch.where(chosen, scores[:, :2], -INF)
    assert objective.compare(scores[:, 2], rivals).tolist() == pytest.approx(losses, abs=1e-4)


@pytest.mark.parametrize(
    "objective", [plain(MaxViolation, 1), plain(MaxViolation, 4), plain(EarlyUpdate, 2)]
)
@pytest.mark.parametrize("neural", [False, True])
def test_every_lost_search_gives_an_update(objective, neural):
    """Labels weigh most, so gold is often dropped for a move whose whole action scores lower."""
    model, trees = untrained({"type": "arc_eager"}, size=40) if neural else perceptron("swap", 40)
    for parameter in model.scorer.parameters():
        parameter.data.normal_()
    for parameter in model.scorer.labels.parameters():
        parameter.data *= 10
    for tree in sorted(trees, key=len)[:12:2]:
        batch = one_batch(model, [tree])
        loss = loss_of(objective, model, batch)
        assert loss.counts["violation_rate"] == 1
        assert loss.total > 0
        weights = list(model.scorer.parameters())
        gradients = torch.autograd.grad(loss.total, weights, allow_unused=True)
        assert any(each is not None and each.any() for each in gradients)


def test_a_perceptrons_local_loss_does_not_reward_raising_all_scores():
    model, trees = perceptron("arc_eager", 20)
    batch = one_batch(model, trees[:3])
    before = loss_of(Local(), model, batch).total.item()
    for parameter in model.scorer.parameters():
        parameter.data += 1
    assert loss_of(Local(), model, batch).total.item() == pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize("objective", [plain(MaxViolation, 1), plain(EarlyUpdate, 2)])
def test_the_perceptron_fits_separable_data(objective):
    model, trees = perceptron("arc_eager", 20)
    batch = one_batch(model, sorted(trees, key=len)[:3])
    optimizer = torch.optim.SGD(model.scorer.parameters(), 1)
    for _ in range(60):
        loss = loss_of(objective, model, batch)
        if not loss.counts["violation_rate"]:
            break
        optimizer.zero_grad()
        loss.total.backward()
        optimizer.step()
    model.config.gold_tags, model.tagger.tags = ["upos", "xpos"], {}
    found = Parser(model).parse(batch.trees, objective.beam)
    assert all(gold.same_tree(tree) for gold, tree in zip(batch.trees, found, strict=True))


def test_a_dynamic_oracle_accepts_every_derivation_of_the_gold_tree():
    """The model is taught to reduce early, where the static oracle reduces late."""
    model, trees = untrained({"type": "arc_eager"}, size=40)

    def kinds(tree, oracle):
        return one_batch(model, [tree], oracle).trace.steps.action.kind.tolist()

    trees = [next(tree for tree in trees if kinds(tree, "eager") != kinds(tree, "static"))]
    early = one_batch(model, trees, "eager")
    optimizer = torch.optim.Adam(model.parameters(), 0.02)
    for _ in range(60):
        optimizer.zero_grad()
        loss_of(Local(), model, early).total.backward()
        optimizer.step()
    objective, late = plain(EarlyUpdate, 1), one_batch(model, trees)
    assert loss_of(objective, model, late).counts["violation_rate"] > 0
    objective.oracle = oracle_for(model.system, "dynamic")
    assert loss_of(objective, model, late).counts["violation_rate"] == 0
    # With a margin, there is still something to learn, and more for each further error.
    objective = plain(MaxViolation, 2, margin=1000)
    assert 900 < loss_of(objective, model, early).total < 1000
    objective.oracle = oracle_for(model.system, "dynamic")
    assert loss_of(objective, model, late).total > 3000


@pytest.mark.parametrize("cls", [MaxViolation, Global])
def test_searching_ahead_gives_the_same_losses_under_dropout(cls):
    model, trees = untrained({"type": "swap"}, size=12, overrides=["encoder.dropout=0.5"])
    batches = [one_batch(model, trees[start : start + 4]) for start in (0, 4, 8)]
    objective = plain(cls, 3, lookahead=3, margin=1)
    objective.prepare(model.train(), batches, 0)
    ahead = [loss_of(objective, model, batch).total.item() for batch in batches]
    afresh = [loss_of(objective, model, batch).total.item() for batch in batches]
    assert ahead == pytest.approx(afresh, rel=1e-3)


def test_features_that_were_extracted_ahead_give_the_same_losses():
    model, trees = perceptron("arc_eager", 12)
    for parameter in model.scorer.parameters():
        parameter.data.normal_()
    batches = [one_batch(model, trees[start : start + 4]) for start in (0, 4, 8)]
    objective = plain(MaxViolation, 3, lookahead=3, local_weight=1)
    objective.prepare(model, batches, 0)
    ahead = [loss_of(objective, model, batch).total.item() for batch in batches]
    model.scorer.fixed_summaries = False
    afresh = [loss_of(objective, model, batch).total.item() for batch in batches]
    assert ahead == pytest.approx(afresh, rel=1e-3)


@pytest.mark.parametrize("system", ["arc_eager", "left_corner"])
@pytest.mark.parametrize("lookahead", [1, 2])
def test_the_local_part_of_a_beam_loss_follows_the_dynamic_oracle(system, lookahead):
    model, trees = untrained({"type": system}, size=6)
    oracle, settings = oracle_for(model.system, "dynamic"), OracleSettings("dynamic", explore=1)

    def loss(spec):
        objective, batch = choose_objective(spec, 2, oracle, settings), one_batch(model, trees)
        objective.prepare(model.eval(), [batch], 1)
        return loss_of(objective, model, batch)

    options = {"local_weight": 1, "margin": 0, "lookahead": lookahead, "like_lengths": False}
    part = loss({"type": "max_violation", **options}).parts["transitions"].item()
    assert part == pytest.approx(loss({"type": "local"}).total.item())
    assert part != pytest.approx(loss_of(Local(), model, one_batch(model, trees)).total.item())


def test_a_lost_search_ends_when_gold_has_finished():
    model, trees = untrained({"type": "left_corner"}, size=12)
    opens = [number for number, kind in enumerate(model.system.kinds) if kind.opens]
    model.scorer.kinds.bias.data[opens] = 100  # Rivals open all the phrases that they may.
    batch = one_batch(model, [max(trees, key=len)])
    memory = model.scorer.start(model.encode(batch.trees), batch.trees)
    history = search_beside_gold(
        model.scorer, memory, batch.trees, 2, ByDerivation(model.system, batch.trace)
    )
    steps = history.scores.shape[1] // (1 + len(model.system.fields))
    assert history.lost().all()
    assert 0 <= steps - batch.trace.lengths.item() < CHECK_EVERY


@pytest.mark.parametrize(
    "objective", [plain(MaxViolation, 3), plain(EarlyUpdate, 3), plain(Global, 3)]
)
def test_a_beam_objective_alone_makes_gold_win(objective):
    model, trees = untrained({"type": "arc_hybrid"}, size=40)
    trees = sorted(trees, key=len)[:2]
    batch = one_batch(model, trees)
    optimizer, lost = torch.optim.Adam(model.parameters(), 0.02), []
    while len(lost) < 150 and (not lost or lost[-1]):
        optimizer.step()
        optimizer.zero_grad()
        loss = loss_of(objective, model, batch)
        loss.total.backward()
        lost.append(loss.counts["violation_rate"])
    assert (lost[0], lost[-1]) == (2, 0)
    assert all(
        gold.same_tree(found)
        for gold, found in zip(trees, Parser(model).parse(trees, 3), strict=True)
    )


@pytest.mark.parametrize("objective", ["max_violation", "early_update", "global"])
def test_a_beam_objective_from_a_warm_start(model, tmp_path, objective):
    options = (
        f"objective={objective}",
        "search.beam=2",
        "trainer.averaging=exponential",
        "trainer.accumulate=2",
    )
    scores = report(
        "train",
        *QUICK,
        *options,
        "trainer.learning_rate=1e-3",
        f"init={model}",
        f"output={tmp_path}",
    )
    assert scores["las"] > 90
    assert "train/violation_rate" in metrics(tmp_path)[-1]
    assert read_record(tmp_path, "config.json")["beam"] == 2


@pytest.mark.precision
@pytest.mark.parametrize("scorer", ["mlp", "stack_lstm", "transformer"])
def test_left_corner_trains_with_max_violation(tmp_path, scorer):
    options = f"scorer={scorer}", "objective=max_violation", "search.beam=2", "data.limit=3"
    treeshift(
        "train",
        "experiment=ptb",
        *QUICK,
        *options,
        "trainer.eval_every=1",
        "trainer.precision=bf16",
        f"output={tmp_path}",
    ).succeeds()
    assert metrics(tmp_path)[-1]["train/violation_rate"] > 0
    # Nothing but a beam objective trains these weights, which start at zero.
    assert Parser.load(tmp_path)._model.scorer.state_value.any()
