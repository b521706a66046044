import pytest
import torch

from oracles import oracle_for
from parsers import Parser
from parsers.scorers import SCORERS
from parsers.search.beam import beam_search
from parsers.training.examples import Examples
from parsers.training.structured import EarlyUpdate, Global, MaxViolation, Race
from tests.support import untrained
from treebanks import Sentence

INF = torch.inf


def every_derivation(scorer, memory, sentence):
    """Each derivation's heads, labels and score, by trying every move and label in turn."""
    system, first = scorer.system, torch.tensor([0])

    def go(state, memory, previous, score):
        if system.finished(state):
            (tree,) = system.trees(state, [sentence])
            yield score, tree.heads, tree.deprels
            return
        view = system.view(state, scorer.reads_stacks)
        summary = scorer.step(memory, view, previous)
        for move in view.legal[0].nonzero():
            action = system.action(state, move)
            labels = (
                system.inventory.allowed["label"][action.context]
                if system.takes(action.kind)
                else [-1]
            )
            for label in labels:
                action.labels = torch.tensor([[label]])
                gain = scorer.move_scores(memory, summary, view)[0, move]
                gain += scorer.label_scores(memory, summary, action, action.labels)
                system.apply(after := state.select(first), action)
                yield from go(after, memory.select(first), action, score + float(gain))

    return sorted(go(system.initial([sentence]), memory.select(first), None, 0.0), reverse=True)


@pytest.mark.parametrize(
    ("system", "scorer"), [*(("swap", name) for name in SCORERS), ("hat", "mlp")]
)
@torch.no_grad()
def test_a_wide_beam_finds_what_exhaustive_search_finds(system, scorer):
    model, _ = untrained({"type": system}, scorer, 2)
    for parameter in model.scorer.parameters():
        parameter.data += 0.2 * torch.randn_like(parameter)
    # Two labels keep the search small. Swap's derivations differ in length.
    allowed = model.system.inventory.allowed["label"]
    model.scorer.allowed[0, allowed[0][2:]] = -INF
    del allowed[0][2:]
    sentence = Sentence(["She", "reads", "."][: 3 if scorer == "mlp" else 2])
    memory = model.scorer.start(model.encode([sentence]), [sentence])
    expected = every_derivation(model.scorer, memory, sentence)
    (found,) = beam_search(model.scorer, memory, [sentence], len(expected) + 3, len(expected) + 3)
    assert [score for _, score in found] == pytest.approx([each[0] for each in expected], abs=1e-4)
    assert (found[0][0].heads, found[0][0].deprels) == expected[0][1:]


def test_k_best_trees_are_distinct_and_ranked(model):
    (found,) = Parser.load(model).k_best([["She", "reads", "a", "book", "."]], 4)
    assert len({(*tree.heads, *tree.deprels) for tree, _ in found}) == 4
    assert [score for _, score in found] == sorted((score for _, score in found), reverse=True)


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
    return Race(
        torch.tensor(scores).float(),
        places[:, :, None] == torch.arange(2),
        torch.tensor(gold).float(),
    )


@pytest.mark.parametrize(
    ("objective", "steps", "losses"),
    [
        (MaxViolation(2), [2, 1], [5, 3, 0]),
        (EarlyUpdate(2), [1, 3], [2, 1, 0]),
        (Global(2), [1, 3], [2.4076, 1.3133, 0.1269]),
    ],
)
def test_a_worked_example(objective, steps, losses):
    race = worked_example()
    step, chosen = objective.rivals(race)
    assert step[:2].tolist() == steps
    rivals = torch.where(chosen, race.scores[range(3), step], -INF)
    assert objective.compare(race.gold_scores[range(3), step], rivals).tolist() == pytest.approx(
        losses, abs=1e-4
    )


@pytest.mark.parametrize("objective", [MaxViolation(3), EarlyUpdate(3), Global(3)])
def test_a_beam_objective_alone_makes_gold_win(objective):
    model, trees = untrained({"type": "arc_hybrid"}, size=40)
    trees = sorted(trees, key=len)[:2]
    batch = Examples(oracle_for(model.system), trees, model).batch(range(2), torch.device("cpu"))
    optimizer, lost = torch.optim.Adam(model.parameters(), 0.02), []
    while len(lost) < 150 and (not lost or lost[-1]):
        optimizer.step()
        optimizer.zero_grad()
        loss = objective(
            model.scorer, model.scorer.start(model.encoder(batch.trees), batch.trees), batch
        )
        loss.total.backward()
        lost.append(loss.counts["violation_rate"])
    assert (lost[0], lost[-1]) == (2, 0)
    assert all(
        gold.same_tree(found)
        for gold, found in zip(trees, Parser(model).parse(trees, 3), strict=True)
    )
