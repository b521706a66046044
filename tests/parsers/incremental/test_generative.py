import itertools
import math
from collections import Counter

import pytest
import torch

from parsers import Parser
from parsers.checking.walks import Walk
from parsers.model.language_model import LanguageModel
from parsers.runtime.records import read_metrics
from parsers.search.sampling import Sampling
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import ScoredTrace
from parsers.training.objectives.generative import Generative
from parsers.training.objectives.replay import replay
from parsers.training.records.report import is_better
from systems import IDLE, NONE
from tests.parsers.incremental.models import random_model
from tests.support import QUICK, brackets, report, treeshift
from treebanks import DependencyTree, Sentence

ARCS = [DependencyTree(["a", "b", "c"], heads=[2, 0, 2], deprels=["x", "root", "y"])]
PHRASES = "(S (S (N a) (N b)) (N c))"


def all_derivations(system, sentence):
    """[derivations, steps, 1 + F], found breadth first with no scores at all."""
    walk = Walk(system, [sentence])
    while not (legal := system.legal(walk.state))[:, IDLE].all():
        choices = []
        for row, move in legal.nonzero().tolist():
            action = system.action(walk.state.select(torch.tensor([row])), torch.tensor([move]))
            fields = zip(
                system.inventory.allowed.values(), system.takes(action.kind)[0], strict=True
            )
            labels = [allowed[action.context] if takes else [NONE] for allowed, takes in fields]
            choices += [(row, move, *each) for each in itertools.product(*labels)]
        walk.keep(torch.tensor(choices)[:, 0])
        walk.repeat(torch.tensor(choices)[:, 1:])
    return walk.history


@torch.no_grad()
def enumerated_prefixes(model, sentence):
    """The log-probability of each prefix and of the sentence, scored as in training."""
    system, paths = model.system, all_derivations(model.system, sentence)
    words, _ = LanguageModel(model).words([sentence])
    rows = torch.zeros(len(paths), dtype=torch.long)
    memory = model.scorer.start(words.vectors, [sentence]).select(rows)
    trace = replay(model.scorer, system.initial([sentence]).select(rows), paths)
    scored, kinds = ScoredTrace(model.scorer, memory, trace), trace.steps.action.kind
    reads = trace.steps.view.unread & system.reads(kinds)
    which = torch.arange(len(sentence)).repeat(len(paths))
    lexical, end = model.predictor(words, which, scored.summary[reads], kinds[reads])
    predictions = iter(zip(lexical.tolist(), end.sigmoid().tolist(), strict=True))
    steps = iter(zip(scored.step_scores().tolist(), reads.tolist(), strict=True))
    prefixes = [{} for _ in range(len(sentence) + 1)]
    for path, length in zip(paths.tolist(), trace.lengths.tolist(), strict=True):
        total, read = 0, 0
        for time, (score, is_reading) in enumerate(itertools.islice(steps, length), 1):
            total += score
            if is_reading:
                word, ends = next(predictions)
                prefixes[read][str(path[:time])] = total + word
                read += 1
                total += word + math.log(ends if read == len(sentence) else 1 - ends)
        prefixes[read][str(path)] = total
    # The objective is that same joint probability.
    objective, batch = Generative(), Batch([sentence], trace.take(torch.tensor([len(paths) - 1])))
    alone = model.scorer.start(objective.encode(model, batch), [sentence])
    assert objective(model.scorer, alone, batch).total == pytest.approx(-total, rel=1e-4)
    return [float(torch.tensor([*each.values()]).logsumexp(0)) for each in prefixes]


@pytest.mark.parametrize(
    ("system", "length"),
    [
        *((name, 3) for name in ("arc_standard", "arc_eager", "swap", "hat", "attach_juxtapose")),
        *((name, 2) for name in ("top_down", "left_corner", "in_order", "gap")),
    ],
)
def test_a_wide_beam_gives_the_prefix_probabilities_of_exhaustive_enumeration(system, length):
    is_of_arcs = system in ("arc_standard", "arc_eager", "swap", "hat")
    model = random_model(system, trees=ARCS if is_of_arcs else brackets(PHRASES), generative=True)
    sentence, pipeline = Sentence(["a", "bc", "c"][:length]), Parser(model)._pipeline
    exact = enumerated_prefixes(model, sentence)

    def searched(width):
        (analyses,) = pipeline.analyses([sentence], width)
        for each in analyses:
            assert each.lexical + each.structural == pytest.approx(each.surprisal, abs=1e-3)
        return list(itertools.accumulate(-each.surprisal * math.log(2) for each in analyses))

    assert searched(3000) == pytest.approx(exact, abs=1e-3)
    narrow = searched(2)
    assert all(ours < true + 1e-3 for ours, true in zip(narrow, exact, strict=True))
    assert narrow[-1] < exact[-1] - 1e-2


def test_fast_tracking_gets_a_word_in_that_the_beam_would_put_off(monkeypatch):
    model = random_model("top_down", trees=brackets("(S (S (S (S (N a)))))"), generative=True)
    model.scorer.kinds.bias.data[1] += 30  # NT
    pipeline = Parser(model)._pipeline
    assert pipeline.analyses([Sentence(["a"])], 1)[0][0].actions == 2
    monkeypatch.setattr("parsers.search.race._AHEAD", 0)
    assert pipeline.analyses([Sentence(["a"])], 1)[0][0].actions == 5


def test_the_search_waits_for_an_analysis_that_has_many_phrases_to_close():
    model = random_model("top_down", trees=brackets("(S (S (S (S (N a)))))"), generative=True)
    for parameter in model.scorer.kinds.weight, *model.predictor.parameters():
        parameter.data.zero_()
    reader = Parser(model).start(2)
    model.scorer.kinds.bias.data = torch.tensor([0, 30, 0, 0.0])  # IDLE, NT, SHIFT, REDUCE
    assert reader.feed("a").depth == 4
    # Three worse analyses shift the word before the best one does.
    model.scorer.kinds.bias.data = torch.tensor([0, -30, 0, 1.5])
    assert reader.feed("a").depth == 1


@pytest.fixture(scope="module")
def probabilities(rnng):
    """Of all sentences of up to three words, over a vocabulary with words that were never seen."""
    words = "a", "b", "aa", "ab"
    every = [each for n in (1, 2, 3) for each in itertools.product(words, repeat=n)]
    analyses = Parser.load(rnng)._pipeline.analyses([Sentence(list(each)) for each in every], 100)
    return {
        s: 2 ** -sum(x.surprisal for x in each) for s, each in zip(every, analyses, strict=True)
    }


def test_the_probabilities_of_sentences_sum_to_nearly_one_and_no_more(probabilities):
    assert 0.8 < sum(probabilities.values()) <= 1
    assert max(probabilities, key=probabilities.get) == ("a", "b")


def test_sentences_are_drawn_by_their_probabilities(rnng, probabilities):
    parser = Parser.load(rnng)
    trees = parser.generate(100, max_words=8)
    drawn = Counter(tuple(tree.words) for tree in trees)
    for words, probability in probabilities.items():
        assert drawn[words] / 100 == pytest.approx(probability, abs=0.13)
    commonest = next(tree for tree in trees if tree.words == ["a", "b"])
    assert [node.label for node in commonest.phrases] == ["S", "NP", "VP"]
    assert parser.generate(3, max_words=8) == trees[:3] != parser.generate(3, 1, max_words=8)


@pytest.mark.parametrize("word", ["ꙮ🜁", "New York", " ", "\ud83d", "x" * 300])
def test_any_word_has_a_surprisal(rnng, word):
    assert 0 < Parser.load(rnng).start().feed(word).surprisal < math.inf


def test_evaluate_reports_the_perplexity(rnng, probabilities, tmp_path):
    (gold := tmp_path / "gold.mrg").write_text("(S (NP (N a)) (VP (V b)))\n(S (VP (V b)))\n")
    scores = report("evaluate", f"model={rnng}", f"gold={gold}")
    expected = (probabilities["a", "b"] * probabilities["b",]) ** (-1 / 5)
    assert (scores["f1"], scores["perplexity"]) == (100, pytest.approx(expected, abs=0.01))


def test_the_k_best_trees_have_their_joint_probabilities(rnng, probabilities):
    parser = Parser.load(rnng)
    (found,) = parser.k_best([["a", "b"]], 3)
    assert len(found) == 3
    assert sum(math.exp(s) for _, s in found) == pytest.approx(probabilities["a", "b"], abs=0.01)


def test_confidence_samples_trees_by_their_probability_given_the_words():
    parser = Parser(random_model("arc_standard", trees=ARCS, generative=True, beam=100))
    pipeline, sentence = parser._pipeline, Sentence(["a", "b", "c"])
    (samples,) = pipeline.sample([sentence], Sampling((1.0,), 100), pipeline.constraints())
    (found,) = parser.k_best([sentence], 100, beam=100)
    posterior = torch.tensor([score for _, score in found]).softmax(0).tolist()
    shares = [sum(map(tree.same_tree, samples)) / 100 for tree, _ in found]
    assert max(shares) < 0.9
    assert shares[0] == pytest.approx(posterior[0], abs=0.05)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("generative=true", "Add encoder=lstm"),
        ("lookahead=1", "Add encoder=lstm"),
        ("encoder=lstm generative=true oracle=dynamic", "only from the gold derivations"),
        ("encoder=lstm transforms.right_to_left=true", "starts with the last word"),
    ],
)
def test_runs_that_are_refused(keys, reason, tmp_path):
    treeshift("train", *QUICK, *keys.split(), f"output={tmp_path}").fails(reason)


def test_training_keeps_the_lowest_perplexity_whatever_the_trees(rnng):
    dev = [line for line in read_metrics(rnng / "metrics.jsonl") if "dev/perplexity" in line]
    assert 1 < min(line["dev/perplexity"] for line in dev) < 3
    assert is_better({"f1": 80.0, "perplexity": 90.0}, {"f1": 81.0, "perplexity": 91.0})
    assert not is_better({"f1": 81.0, "perplexity": 91.0}, {"f1": 80.0, "perplexity": 90.0})
