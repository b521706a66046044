import itertools
import random
from collections import Counter

import pytest
import torch

from parsers import Parser
from parsers.checking.corpora import random_phrases
from parsers.constraints.phrase.search import BracketDecoder
from parsers.constraints.wrappers import ConstrainedSystem
from parsers.model.config import ModelConfig
from parsers.model.network import Model
from parsers.model.preparation import TransformSettings, prepare
from parsers.training.config import configure
from systems.tensors import NONE
from systems.unroll import Policy, unroll_to_trees
from tests.support import TINY, brackets, sample
from treebanks import Node, PhraseTree, Sentence, TreeshiftError

EACH_SYSTEM = pytest.mark.parametrize("system", ["left_corner", "in_order"])
FLAT = "(A (x a) (x b)) (B (x a) (x b))"
WITH_TRACES = "(TOP (A (B (-NONE- *)) (x a)) (B (A (x b))))"


def random_model(system, trees):
    config, spec = configure(TINY), {"type": system}
    prepared = prepare(trees, spec, TransformSettings())
    torch.manual_seed(0)
    parts = ModelConfig(spec, config.encoder, config.scorer, prepared.transforms)
    return Model.create(parts, prepared.trees).eval()


def spans(tree):
    yields = tree.root.yields()
    return Counter((yields[node], node.label) for node in tree.phrases if yields[node])


def thinned(tree, chance):
    """Without some of its phrases, and some of the labels of the others."""
    tree, share = tree.copy(), chance.random()
    for node in tree.root.postorder():
        kept = (
            [c] if not c.children or chance.random() < share else c.children for c in node.children
        )
        node.children = list(itertools.chain(*kept))
    for node in tree.phrases:
        node.label = "_" if chance.random() < 0.3 else node.label
    return tree


def has_all(given, tree):
    wanted, found = spans(given), spans(tree)
    labelled = Counter({span: n for span, n in wanted.items() if span[1] != "_"})
    bare = [Counter(bits for bits, _ in each.elements()) for each in (wanted, found)]
    return labelled <= found and bare[0] <= bare[1]


class AtRandom(Policy):
    """Any permitted move and category, with each row's own liking for each kind."""

    def __init__(self, system, size, spread):
        super().__init__(size, torch.device("cpu"))
        torch.manual_seed(0)
        self.system, self.liking = system, spread * torch.rand(size, len(system.kinds))

    def act(self, state):
        permitted, system = self.system.legal(state), self.system
        assert permitted.any(1).all()
        scores = torch.rand(permitted.shape) + self.liking[self.rows]
        action = system.action(state, scores.where(permitted, -1).argmax(1))
        members = system.constraint.label_sets.table(torch.device("cpu"), "category")[
            action.label_set
        ]
        action.labels[:] = 0
        action.labels[:, system.field["category"]] = (members + torch.rand(members.shape)).argmax(1)
        action.labels[~system.takes(action.kind)] = NONE
        return action


def at_random(system, treebank, trees, spread=2):
    decoder = BracketDecoder(random_model(system, brackets(treebank)), ["brackets"])
    given, constrained = list(map(decoder.given, trees)), ConstrainedSystem(decoder.constraint)
    return unroll_to_trees(
        constrained, given, constrained.initial(given), AtRandom(constrained, len(given), spread)
    )


@EACH_SYSTEM
@pytest.mark.parametrize("treebank", [FLAT, WITH_TRACES])
def test_brackets_are_met_under_any_scores(system, treebank):
    chance = random.Random(0)
    trees = [random_phrases(chance, chance.randint(2, 7), True, "AB") for _ in range(600)]
    trees = [thinned(tree, chance) for tree in trees if len(tree.phrases) <= 3 * len(tree)]
    for given, tree in zip(trees, at_random(system, treebank, trees), strict=True):
        assert has_all(given, tree)
        assert [n.word for n in tree.root.preorder() if n.word is not None] == [*range(len(given))]


def branching_trees(first, last):
    """The brackets of every tree over those words in which each phrase has two children or more."""
    if first == last:
        yield frozenset()
        return
    for cuts in itertools.chain(
        *(itertools.combinations(range(first, last), n + 1) for n in range(last - first))
    ):
        parts = (branching_trees(a + 1, b) for a, b in itertools.pairwise([first - 1, *cuts, last]))
        for label, *below in itertools.product("AB", *parts):
            yield frozenset([(2 ** (last + 1) - 2**first, label)]).union(*below)


@EACH_SYSTEM
def test_every_tree_with_the_brackets_stays_open(system):
    (given,) = brackets("(TOP (x a) (A (x b) (x c)) (x d))")
    found = {frozenset(spans(tree)) for tree in at_random(system, FLAT, [given] * 3000, 0)}
    expected = {tree for tree in branching_trees(0, 3) if (0b110, "A") in tree}
    assert len(expected) == 10
    assert found & set(branching_trees(0, 3)) == expected


@EACH_SYSTEM
@pytest.mark.parametrize("beam", [1, 3])
def test_a_parser_keeps_brackets_functions_and_tags(system, beam):
    chance, gold = random.Random(0), sample("mrg")[:25]
    given = [*gold[:5], *(thinned(tree, chance) for tree in gold[5:])]
    given += brackets("(TOP (_ So) (NEW-FUN (ODD the) (_ dog)) ( (_ ran) (_ off)))")
    given[-1].phrases[1].label = "_"
    parsed = Parser(random_model(system, gold)).parse(given, beam, keep=["brackets", "xpos"])
    assert all(map(has_all, given, parsed))
    assert [tree.xpos for tree in parsed[:-1]] == [tree.xpos for tree in gold]
    assert [tag for tag in parsed[-1].xpos if tag in ("_", "ODD")] == ["ODD"]
    assert ("NEW", "FUN") in [(node.label, node.function) for node in parsed[-1].phrases]
    assert not {"_", ""} & {node.label for tree in parsed for node in tree.phrases}


@EACH_SYSTEM
def test_with_nothing_given_the_trees_are_the_usual_ones(system):
    parser, trees = Parser(random_model(system, sample("mrg")[:25])), sample("mrg")[:6]
    words = [tree.words for tree in trees]
    assert parser.parse(words, keep=["brackets"]) == parser.parse(words)


def test_refusals():
    parser = Parser(random_model("in_order", brackets(FLAT)))
    a, b, c = (Node("x", word=word) for word in range(3))
    gapped = PhraseTree.over(Sentence(list("abc")), Node("VROOT", [Node("A", [a, c]), b]))
    with pytest.raises(TreeshiftError, match="'a b c', the bracket A from word 1 to 3 has a gap"):
        parser.parse([gapped], keep=["brackets"])
    with pytest.raises(TreeshiftError, match="more brackets than"):
        parser.parse(brackets("(NP " * 6 + "(N a)" + ")" * 6), keep=["brackets"])
    with pytest.raises(TreeshiftError, match="builds phrases"):
        parser.parse([["a"]], keep=["heads"])
    for system in "shift_reduce", "arc_eager":
        with pytest.raises(TreeshiftError, match=f"{system} cannot.*: in_order, left_corner"):
            Parser(random_model(system, brackets(FLAT))).parse([["a"]], keep=["brackets"])
