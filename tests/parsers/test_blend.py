import copy
import itertools
import random
from collections import Counter
from dataclasses import replace

import pytest
import torch

from oracles.exhaustive import random_tree
from parsers import Parser
from parsers.blend import Blend
from parsers.inference.voting import Election
from tests.inflected import trained, trees
from tests.support import brackets, randomized, sample, treeshift
from treebanks.dependency import DependencyTree, find_cycle
from treebanks.sample import sample_path


def blend(members, weights):
    return Election(members, weights).winner()


def test_a_blend_is_the_single_rooted_tree_with_the_most_votes():
    chance, weights = random.Random(0), [1.0, 1.1, 1.3, 0.7]
    for _ in range(100):
        members = [random_tree(chance, 4) for _ in weights]
        votes = Counter()
        for member, weight in zip(members, weights, strict=True):
            votes.update(dict.fromkeys(enumerate(member.heads), weight))
        options = [sorted({member.heads[word] for member in members}) for word in range(4)]
        valid = [h for h in itertools.product(*options) if h.count(0) == 1 and not find_cycle(h)]
        best = max(sum(votes[arc] for arc in enumerate(heads)) for heads in valid)
        blended = blend(members, weights)
        assert tuple(blended.heads) in valid
        assert sum(votes[arc] for arc in enumerate(blended.heads)) == pytest.approx(best)
        assert [label == "root" for label in blended.deprels] == [
            head == 0 for head in blended.heads
        ]


def test_blending_from_the_command_line(model, tmp_path):
    treeshift(
        "train",
        "experiment=malt",
        "transforms.right_to_left=true",
        "data.limit=60",
        "trainer.calibration_words=0",
        f"output={tmp_path}",
    ).succeeds()
    data = f"input={sample_path('dev')}"
    alone = treeshift("parse", f"model={tmp_path}", data).succeeds().out
    assert (
        treeshift("parse", f"model=[{model},{model},{tmp_path}]", "weights=[1,1,3]", data).out
        == alone
    )
    assert [tree.words for tree in Parser.load(tmp_path).parse(sample()[:3])] == [
        t.words for t in sample()[:3]
    ]


def test_of_phrase_trees_the_one_that_most_agree_with_wins():
    flat, left, labelled = brackets(
        "(S (x a) (x b) (x c))\n(S (A (x a) (x b)) (x c))\n(S (A (x a) (x b)) (B (x c)))\n"
    )
    assert blend([flat, labelled, left], [1, 1, 1]) is left
    assert blend([flat, labelled, left], [5, 1, 1]) is flat


def test_support_settles_ties_and_nothing_else():
    first = DependencyTree(["a", "b", "c"], heads=[0, 1, 1], deprels=["root", "x", "x"])
    second = replace(first, heads=[0, 1, 2], deprels=["root", "y", "x"], upos=["A", "_", "_"])
    for weights, heads, label, tag in ([1, 1], [0, 1, 2], "x", "A"), ([2, 1], [0, 1, 1], "x", "_"):
        election = Election([first, second], weights)
        election.add_samples(0, [first, replace(first, heads=second.heads)])
        election.add_samples(1, [second, second, replace(second, deprels=first.deprels)])
        election.add_probability(1, "upos", 0, "A", 0.9)
        winner = election.winner()
        assert (winner.heads, winner.deprels[1], winner.upos[0]) == (heads, label, tag)


def test_tied_lemmas_follow_the_winning_tag_and_then_their_support():
    noun = DependencyTree(["saw"], ["saw"], ["NOUN"], heads=[0], deprels=["root"])
    for other_tag, lemma in ("VERB", "see"), ("NOUN", "saw"):
        election = Election([noun, replace(noun, lemmas=["see"], upos=[other_tag])], [1, 1])
        election.add_probability(1, "upos", 0, other_tag, 0.9)
        election.add_probability(0, "lemmas", 0, "saw", 0.9)
        assert election.winner().lemmas == [lemma]


def flattened(parser):
    """A copy that chooses otherwise, and is unsure of all that it chooses."""
    parser = copy.deepcopy(parser)
    for part in parser._model.scorer, parser._model.tagger:
        for parameter in part.parameters():
            parameter.data = 1e-3 * torch.randn_like(parameter)
    return Parser(parser._model.eval())


def test_of_two_members_the_surer_wins_in_either_order(model):
    torch.manual_seed(0)
    good, gold = Parser.load(model, compile=False), sample(split="dev")[:15]
    bad = flattened(good)
    assert bad.evaluate(gold)["las"] < 30
    scores = [Blend(pair).evaluate(gold) for pair in itertools.permutations([good, bad])]
    assert scores[0]["las"] == scores[1]["las"] > good.evaluate(gold)["las"] - 5
    assert scores[0]["upos"] == scores[1]["upos"] > good.evaluate(gold)["upos"] - 2


def test_of_two_phrase_parsers_each_wins_some_sentences_in_either_order():
    members = [
        Parser(randomized({"type": name}, "mlp", 20)[0]) for name in ("in_order", "top_down")
    ]
    words = [tree.words for tree in sample("mrg")[:12]]
    blended = Blend(members).parse(words)
    assert blended == Blend(members[::-1]).parse(words)
    for member in members:
        alone = zip(member.parse(words), blended, strict=True)
        assert any([n.label for n in a.phrases] == [n.label for n in b.phrases] for a, b in alone)


def test_a_member_without_lemmas_does_not_vote_for_those_of_the_input():
    with_lemmas, without = trained(), copy.deepcopy(trained())
    without._model.lemmatizer = None
    given = [replace(tree, lemmas=["gold"] * len(tree)) for tree in trees(3, seed=2)]
    blended = Blend([without, with_lemmas], [5, 1]).parse(given)
    assert [tree.lemmas for tree in blended] == [tree.lemmas for tree in with_lemmas.parse(given)]


def test_a_lemmatizer_is_surer_of_its_dictionary_than_of_a_guess():
    model, (known,) = trained()._model, trees(1)
    entries = [(known.words[1], known.upos[1], known.lemmas[1]), ("Xyzzler", "NOUN", "xyzz")]
    listed, guessed = model.lemmatizer.probabilities(torch.zeros(2, model.encoder.size), entries)
    assert 0 < guessed < listed == 1
