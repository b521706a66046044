import math
from functools import cache

import pytest
import torch

from oracles import oracle_for
from parsers import Parser
from parsers.checking.corpora import Subject
from parsers.checking.scorer_checks import check_scorer
from parsers.commands.launch import config_of
from parsers.scorers import SCORERS, base
from parsers.search.beam import beam_search
from parsers.training.data.examples import Examples
from parsers.training.objectives.base import ScoredTrace
from parsers.training.objectives.beam_history import search_beside_gold
from parsers.training.objectives.beam_oracles import ByDerivation
from parsers.training.objectives.local import Local
from parsers.training.objectives.replay import replay
from systems import SYSTEMS
from tests.support import pairwise, randomized, untrained


@pytest.mark.parametrize("system", list(SYSTEMS))
def test_scoring_labels_only_where_they_are_taken(system, monkeypatch):
    model, trees = untrained({"type": system}, size=8)
    sentences, parser = [tree.words for tree in trees], Parser(model, "fp32")
    plain = parser.parse(sentences)
    monkeypatch.setattr(base, "_FEWEST_TO_FILTER", 1)
    assert all(a.same_tree(b) for a, b in zip(plain, parser.parse(sentences), strict=True))


def pairs(share=None):
    """Every system with every scorer, or one of three shares that each have every one of both."""
    combinations = pairwise(SYSTEMS, SCORERS, range(3))
    return pytest.mark.parametrize(
        ("system", "scorer"),
        [({"type": y}, c) for y, c, part in combinations if share in (None, part)],
        ids=lambda v: v["type"] if isinstance(v, dict) else v,
    )


@cache
def subject(system):
    return Subject({"type": system})


@cache
def small_options(scorer):
    options = config_of("check", [f"scorer={scorer}"]).scorer
    small = {"hidden": 32, "label_hidden": 24, "hash_bits": 16}
    return {key: small.get(key, value) for key, value in options.items()}


@pairs()
def test_stepwise_scores_equal_whole_trace_scores(system, scorer):
    assert list(check_scorer(subject(system["type"]), small_options(scorer)))


@pairs(0)
@torch.no_grad()
def test_scores_survive_beam_reordering_and_ignore_batch_mates(system, scorer, monkeypatch):
    # A search that loses gold would end with it, before the hypotheses of a plain beam.
    monkeypatch.setattr(
        "parsers.training.objectives.beam_history.OracleBeam.gold_finished", lambda _: False
    )
    model, trees = randomized(system, scorer, 20)
    trees = sorted(trees, key=len)[0:12:5]
    memory = model.scorer.start(model.encode(trees), trees)
    gold = Examples(oracle_for(model.system), trees, model).batch(range(3), torch.device("cpu"))
    history = search_beside_gold(
        model.scorer, memory, trees, 3, ByDerivation(model.system, gold.trace)
    )
    # The first sentence to its end, and the others to the middle of an action.
    last = torch.tensor([history.scores.shape[1] - 1, 7, 12])
    scores = history.scores[range(3), last]
    sentence, place = (scores > -torch.inf).nonzero().unbind(1)
    paths = history.paths(last)[sentence, :, place].unflatten(1, (-1, 1 + len(model.system.fields)))
    trace = replay(model.scorer, model.system.initial(trees).select(sentence), paths)
    again = ScoredTrace(model.scorer, memory.select(sentence), trace).totals()
    torch.testing.assert_close(again, scores[sentence, place], atol=1e-3, rtol=1e-4)

    alone = model.scorer.start(model.encode(trees[:1]), trees[:1])
    found = beam_search(model.scorer, alone, trees[:1], 3, 3)[0]
    assert [score for _, score in found] == pytest.approx(scores[0, :3].tolist(), abs=1e-3)


@pairs(1)
def test_a_beam_of_one_is_greedy(system, scorer):
    model, trees = randomized(system, scorer, 4)
    parser = Parser(model)
    assert parser.parse(trees, beam=1) == [found[0][0] for found in parser.k_best(trees, 1, beam=1)]


@pairs(2)
def test_a_small_corpus_is_learnt(system, scorer):
    model, trees = untrained(system, scorer, 4)
    batch = Examples(oracle_for(model.system), trees, model).batch(range(4), torch.device("cpu"))
    optimizer = torch.optim.Adam(model.parameters(), 0.03, fused=True)
    for _ in range(150):
        vectors = model.encoder(batch.trees)
        loss = Local()(model.scorer, model.scorer.start(vectors, batch.trees), batch).total
        loss = loss + model.tagger.loss(vectors, batch.trees)
        if loss < math.log(2):  # Then every right choice is likelier than all others together.
            break
        loss.backward()
        optimizer.step()
        optimizer.zero_grad()
    for gold, parsed in zip(trees, Parser(model).parse(trees), strict=True):
        assert gold.same_tree(parsed)


@pytest.mark.parametrize("scorer", list(SCORERS))
def test_a_model_whose_weights_are_not_numbers_still_gives_trees(scorer):
    model, trees = untrained({"type": "arc_eager"}, scorer, 3)
    for parameter in model.parameters():
        parameter.data.fill_(torch.nan)
    for beam in 1, 2:
        assert [tree.heads.count(0) for tree in Parser(model).parse(trees, beam)] == [1, 1, 1]
