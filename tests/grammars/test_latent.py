"""Theorem 1 of Nederhof (2016): the grammar's trees are exactly the automaton's."""

import itertools
import math
import random
from functools import cache

import nltk
import pytest

from grammars import OracleAutomaton, build_grammar, erase
from grammars.automaton import END, START, Rule, Tree
from grammars.bilexical import ArcEagerAutomaton, ArcStandardAutomaton, heads_of
from grammars.latent.chart import ChartParser
from parsers import Parser
from parsers.model.storage import load_model
from parsers.scorers.templates.guide import TemplateGuide
from tests.support import report, sample, treeshift
from treebanks import Sentence
from treebanks.sample import sample_path

TAGS = ["DET", "NOUN", "VERB"]
AUTOMATA = {"arc_standard": ArcStandardAutomaton, "arc_eager": ArcEagerAutomaton}


def strings(longest, tags=TAGS):
    return [s for size in range(1, longest + 1) for s in itertools.product(tags, repeat=size)]


@pytest.fixture(scope="module")
def guide(tmp_path_factory):
    @cache
    def train(system, *more):
        folder = tmp_path_factory.mktemp("guide")
        features = ["tag(stack[0])", "tag(buffer[0])", *more]
        features += ["tag(stack[1])"] * (system == "arc_standard")
        (folder / "features.yaml").write_text("".join(f"- {each}\n" for each in features))
        oracle = "oracle=eager" if system == "arc_eager" else "oracle=static"
        scorer = (
            f"scorer.features={folder}/features.yaml",
            "scorer.learner=memory",
            "scorer.neighbours=2",
        )
        treeshift(
            "train",
            "experiment=malt",
            f"system={system}",
            oracle,
            *scorer,
            "data.limit=80",
            "segmenter.updates=0",
            "trainer.calibration_words=0",
            f"output={folder}/m",
        ).succeeds()
        return folder / "m"

    return train


def chart_parser(grammar):
    """Gives each tree of a string with its weight. Its chart is a memo of substrings."""
    rules = {}
    for left, right, weight in grammar.rules:
        rules.setdefault(left, []).append((right, weight))

    @cache
    def parses(symbol, string):
        if isinstance(symbol, str):
            return [(symbol, 1.0)] * (string == (symbol,))
        found = []
        for right, weight in rules[symbol]:
            for cuts in itertools.combinations(range(1, len(string)), len(right) - 1):
                spans = itertools.pairwise((0, *cuts, len(string)))
                for parts in itertools.product(
                    *(parses(s, string[a:b]) for s, (a, b) in zip(right, spans, strict=True))
                ):
                    tree = Tree(grammar.surfaces[symbol], tuple(part for part, _ in parts))
                    found.append((tree, weight * math.prod(w for _, w in parts)))
        return found

    return lambda string: [(tree.children[0], weight) for tree, weight in parses(0, string)]


def test_the_papers_example_of_erase():
    def leaf(name):
        return Tree(name, (name.lower(),))

    tree = Tree("A", (leaf("B1"), Tree("B2", (leaf("C1"), leaf("C2"), leaf("C3"))), leaf("B3")))
    erased = Tree("A", (None, Tree("B2", (None, None, Tree("C3"))), Tree("B3")))
    assert erase({(), (3,), (2, 3)}, tree) == erase({(), (3,), (2, 3)}, erased) == erased


@pytest.mark.parametrize("system", AUTOMATA)
@pytest.mark.parametrize("more", [(), ("tag(buffer[1])",), ("deprel(lc(stack[0]))",)])
def test_theorem_1(guide, system, more):
    tags = TAGS[1:] if more else TAGS
    automaton = AUTOMATA[system](
        TemplateGuide(load_model(guide(system, *more)).scorer, False), tags
    )
    grammar, accepted = build_grammar(automaton, 10**6), 0
    parse, chart = chart_parser(grammar), ChartParser(build_grammar(automaton, silent=True))
    for string in strings(5 if more else 4, tags):
        expected = list(automaton.parses(string))
        assert parse(string) == expected
        assert chart.parses(string) == [tree for tree, _ in expected]
        assert len(expected) <= 1
        accepted += len(expected)
    assert accepted > 20


@pytest.mark.parametrize("system", AUTOMATA)
def test_the_probabilities_agree(guide, system):
    automaton = AUTOMATA[system](TemplateGuide(load_model(guide(system)).scorer, True), TAGS[1:])
    grammar = build_grammar(automaton)
    parse, parse_properly, ratios = chart_parser(grammar), chart_parser(grammar.proper()), []
    for string in strings(4, TAGS[1:]):
        expected = dict(automaton.parses(string))
        assert dict(parse(string)) == pytest.approx(expected)
        ratios += [p / expected[tree] * 3 ** len(string) for tree, p in parse_properly(string)]
    assert len(ratios) > 100
    assert ratios == pytest.approx(ratios[:1] * len(ratios))


def test_the_arc_standard_automaton_is_the_trained_parser(guide):
    folder = guide("arc_standard", "tag(buffer[1])", "deprel(lc(stack[0]))")
    model = load_model(folder)
    model.transforms = []
    automaton = ArcStandardAutomaton(TemplateGuide(model.scorer, False), TAGS)
    parsed = Parser(model).parse(Sentence(list(tags), upos=list(tags)) for tags in strings(4))
    assert [tree.heads for tree in parsed] == [
        heads_of(next(automaton.parses(s))[0]) for s in strings(4)
    ]


@pytest.mark.parametrize("more", [(), ("silent=true",)])
def test_nltk_loads_the_export(guide, more):
    command = "grammar", "latent", f"model={guide('arc_standard')}", "tags=[NOUN,VERB]", *more
    text = treeshift(*command).succeeds().out
    assert ("\n_" in text) == bool(more)
    parser = nltk.ChartParser(nltk.CFG.fromstring(text))
    assert [len(list(parser.parse(string))) for string in strings(3, TAGS[1:])] == [1] * 14
    grammar = nltk.PCFG.fromstring(treeshift(*command, "probabilistic=true").succeeds().out)
    assert next(nltk.ViterbiParser(grammar).parse(["NOUN", "VERB"])).prob() > 0


def test_what_cannot_be_built_is_refused(guide, model):
    treeshift("grammar", "latent", f"model={guide('arc_eager')}", "limit=500").fails(
        "more than 500"
    )
    treeshift("grammar", "latent", f"model={guide('arc_eager', 'form(stack[0])')}").fails(
        "reads form"
    )
    treeshift("grammar", "latent", f"model={model}").fails("neural scorer")


class Arbitrary(OracleAutomaton):
    """Random choices among rules of up to three children, with two ways to shift."""

    terminals, longest_rule = "ab", 3

    def __init__(self, features):
        self.features = features

    def oracle(self, stack, lookahead):
        if stack and stack[-1].root == START:
            return {}
        seen = self.stack_class(tuple(map(self.tree_class, stack)))
        chance = random.Random(repr((seen, lookahead)))
        rules = [Rule(root, size) for root in "AB" for size in (2, 3) if size <= len(seen)]
        rules += [Rule(root, 0) for root in "AB" if lookahead[0] is not END]
        rules = chance.sample(rules, min(len(rules), 3))
        rules += [Rule(START, 1)] * (len(stack) == 1 and lookahead[0] is END)
        return {rule: chance.random() for rule in rules}


@pytest.mark.parametrize("more", [[], [(1,)]])
def test_any_automaton_keeps_its_trees_and_their_weights(more):
    automaton = Arbitrary([(-1,), (-2,), (-3,), *more])
    parse, sizes = chart_parser(build_grammar(automaton)), set()
    for string in strings(4, "ab"):
        expected = dict(automaton.parses(string))
        assert len(parse(string)) == len(expected)
        assert dict(parse(string)) == pytest.approx(expected)
        sizes |= {len(tree.children[0].children) for tree in expected}
    assert sizes == {1, 2, 3}


def test_no_rule_is_useless_and_no_nonterminal_repeats_another(guide):
    scorer = load_model(guide("arc_standard")).scorer
    automaton = ArcStandardAutomaton(TemplateGuide(scorer, False), [*TAGS, "ADJ", "ADP"])
    grammar = build_grammar(automaton, silent=True)
    assert len(grammar.rules) < len(grammar.without_silent().rules)
    rights = [set() for _ in grammar.surfaces]
    for left, right, _ in grammar.rules:
        rights[left].add(right)
    assert len(set(zip(grammar.surfaces, map(frozenset, rights), strict=True))) == len(rights)
    productive, reached = set(automaton.terminals), {0}
    for _ in range(40):
        productive |= {left for left, right, _ in grammar.rules if productive.issuperset(right)}
        reached |= {each for left, right, _ in grammar.rules if left in reached for each in right}
    assert productive == reached == {*range(len(rights)), *automaton.terminals}


def test_the_command_checks_the_grammar_against_the_parser(guide, monkeypatch):
    tags = [*TAGS, "PUNCT", "PRON"]
    command = "grammar", "latent", f"model={guide('arc_standard')}", f"tags=[{','.join(tags)}]"
    command += f"test={sample_path('train')}", "longest=6", "silent=true"
    count = sum(len(tree) <= 6 and set(tree.upos) <= set(tags) for tree in sample())
    scores = report(*command)
    assert scores["same_tree"] == scores["sentences"] == count > 5
    treeshift(*command, "probabilistic=true").fails("many trees")
    treeshift(*command, "tags=[DET]").fails("no sentence")
    monkeypatch.setattr(TemplateGuide, "choices", lambda _, __, ___, legal: {(legal[-1], ""): 1.0})
    assert report(*command)["same_tree"] < count
