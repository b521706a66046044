"""The plugins of docs/extending.md pass `treeshift check` and work, and broken copies fail it."""

import re
import sys

import pytest

from oracles import base as oracle_registry
from parsers import train
from tests.support import CHECKOUT, SMALL_ENCODER, SMALL_TRAINER, TINY, sample, treeshift
from treebanks import PartialTree
from treebanks.registry import Registry

PAGE = (CHECKOUT / "docs/extending.md").read_text()
SOURCE = "\n\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Imports the page's code with some changes, and unregisters its parts afterwards."""
    for registry in Registry.all:
        monkeypatch.setattr(registry, "_classes", dict(registry._classes))
    oracles = {name: dict(systems) for name, systems in oracle_registry._ORACLES.items()}
    monkeypatch.setattr(oracle_registry, "_ORACLES", oracles)
    monkeypatch.syspath_prepend(tmp_path)

    def load(old="", new=""):
        assert old in SOURCE
        (tmp_path / "my_parts.py").write_text(SOURCE.replace(old, new, 1))
        __import__("my_parts")

    yield load
    sys.modules.pop("my_parts", None)


def check(*arguments):
    return treeshift("check", "plugins=[my_parts]", *arguments)


def without_padding(text):
    return "\n".join(line.rstrip() for line in text.strip().splitlines())


def test_the_pages_checks_print_what_it_shows(plugin):
    plugin()
    first, second = re.findall(r"```sh\ntreeshift (check .*)\n```", PAGE)
    assert f"```\n{treeshift(*first.split()).succeeds().out}```" in PAGE
    assert treeshift(*second.split()).succeeds().out.count("step equals") == 5


def test_the_pages_failure_is_what_it_shows(plugin):
    plugin("[state.buffer.size > 1, word_on_top", "[state.buffer.size > 0, word_on_top")
    result = check("system=buffer_standard")
    result.fails()
    assert f"```\n{without_padding(result.out + result.err)}\n```" in PAGE


def test_the_other_systems_pass(plugin):
    plugin()
    out = check("system=arc_swift", "scorer=stack_lstm", "longest=7").succeeds().out
    for finding in "equal those of exhaustive search", "keeps the given arcs", "step equals":
        assert finding in out
    assert "PromoteOracle rebuilds" in check("system=promote", "longest=7").succeeds().out


@pytest.mark.parametrize(
    ("extension", "options"),
    [
        ("conllu", ["system=arc_swift", "oracle=dynamic", *TINY]),
        ("conllu", ["system=arc_swift", "scorer=templates", *SMALL_ENCODER, "scorer.hash_bits=14"]),
        ("mrg", ["system=promote", "scorer=last_action", *SMALL_ENCODER]),
    ],
)
def test_the_systems_learn_and_arc_swift_keeps_arcs(plugin, extension, options):
    plugin()
    trees = sample(extension)[:6]
    budget = "trainer.max_updates=40", "trainer.max_epochs=40", "trainer.eval_every=40"
    parser = train(
        trees, trees, overrides=[*SMALL_TRAINER, "data.allow_overlap=true", *options, *budget]
    )
    scores = parser.evaluate(trees, beam=2)
    assert scores.get("las", scores.get("f1")) > 90
    if extension == "conllu":
        given = PartialTree.over(trees[0], [None, 1, *[None] * (len(trees[0]) - 2)])
        assert parser.parse([given], beam=2, keep=["heads"])[0].heads[1] == 1


BROKEN = {
    "two roots": (
        "system=buffer_standard",
        " & self.may_attach_to_root(state)",
        "",
        ["several roots", "'w1 w2', after RIGHT-ARC(root) SHIFT RIGHT-ARC(root)"],
    ),
    "a dead end": (
        "system=buffer_standard",
        "word_on_top, word_on_top | to_root]",
        "word_on_top & (state.buffer.size > 1), to_root]",
        ["BufferStandard.preconditions allows no move", "'w1 w2', after SHIFT."],
    ),
    "a lost word": (
        "system=arc_swift",
        "reachable = (words != NONE) & (above(headless) == 0)",
        "reachable = words != NONE",
        ["ArcSwift ends in", "w2 has no head", "'w1 w2 w3', after SHIFT SHIFT "],
    ),
    "too low a bound": (
        "system=promote",
        "return length + self.log_size(length)",
        "return 2 * length",
        ["Promote has not finished", "max_steps", "'w1', after SHIFT PROMOTE"],
    ),
    "a phrase below itself": (
        "system=promote",
        "ADJOIN_LEFT: s1, ADJOIN_RIGHT: s0",
        "ADJOIN_LEFT: s0, ADJOIN_RIGHT: s0",
        ["Promote.items", "below itself"],
    ),
    "a symbol out of range": (
        "system=promote",
        "self.declare_symbols(self.class_names, self.class_names)",
        "self.symbol_sizes = (2, 2)",
        ["Promote.symbols gives a value beyond symbol_sizes", "after SHIFT."],
    ),
    "an exception": (
        "system=buffer_standard",
        "        state.buffer.push(action.head, right)",
        "        state.buffer.push(action.head, right)\n        torch.ones(4)[state.stack.size]",
        ["my_parts.py:", "BufferStandard.rearrange raised IndexError", "after SHIFT SHIFT SHIFT."],
    ),
    "a feature of the batch": (
        "system=buffer_standard",
        "state.buffer.top(1)], 1)",
        "state.buffer.top(1).clamp(max=state.lengths.min())], 1)",
        ["BufferStandard.focus gives", "in a batch"],
    ),
    "reading a value": (
        "system=buffer_standard",
        "        state.stack.drop(action.head != NONE)",
        "        if action.head.max() != NONE:\n            state.stack.drop(action.head != NONE)",
        ["BufferStandard.rearrange", "read a tensor's value"],
    ),
    "too wide a claim": (
        "system=buffer_standard",
        "projective = True  # so",
        "projective = False  # so",
        ["BufferStandardOracle", "'w1 w2 w3'", "`projective`"],
    ),
    "a hasty oracle": (
        "system=buffer_standard",
        "gold.has_arc(s, b) & pick(complete, b)",
        "gold.has_arc(s, b)",
        ["BufferStandardOracle.move wants RIGHT-ARC, which is illegal", "'w1 w2', in the initial"],
    ),
    "an oracle without functions": (
        "system=promote",
        'ADJOIN_LEFT, 0, {"function": child.function}',
        "ADJOIN_LEFT, 0, {}",
        ["PromoteOracle builds", "in place of"],
    ),
    "costs that are right only on the gold path": (
        "system=arc_swift",
        "shift = pushed + pick(",
        "shift = pushed.clamp(max=1) + pick(",
        ["ArcSwiftOracle.costs gives SHIFT 1", "exhaustive search gives SHIFT 2", "SHIFT SHIFT."],
    ),
    "a lax constraint": (
        "system=arc_swift",
        "ready & may_pop & given",
        "ready & given",
        ["ArcSwiftConstraint.permits", "with the given arcs"],
    ),
    "a scorer that looks ahead": (
        "scorer=last_action",
        "kind.roll(1)",
        "kind",
        ["LastActionScorer.step and LastActionScorer.whole disagree", "'w1', after SHIFT."],
    ),
    "a scorer that keeps its state to itself": (
        "scorer=last_action",
        "        kind = previous.kind if previous else",
        "        self.lengths = self.lengths if previous else memory.lengths\n"
        "        kind = previous.kind * (self.lengths == memory.lengths) if previous else",
        ["LastActionScorer.step changes when rows are reordered"],
    ),
    "a scorer that mixes sentences": (
        "scorer=deep",
        "    def activate(self, total):",
        "    def tables(self, vectors, sentences):\n"
        "        return super().tables(vectors - vectors.mean(0), sentences)\n\n"
        "    def activate(self, total):",
        ["DeepScorer's scores depend on the batch"],
    ),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_plugin_fails_with_its_part_and_its_shortest_derivation(plugin, fault):
    part, old, new, fragments = BROKEN[fault]
    plugin(old, new)
    check(part, "longest=6").fails(*fragments)


def test_wrong_bracket_costs_fail(monkeypatch):
    monkeypatch.setattr("oracles.phrase.in_order.opening", lambda brackets: brackets.sum(1) * 2 - 1)
    treeshift("check", "system=in_order", "longest=5").fails("InOrderDynamicOracle.costs gives")


@pytest.mark.parametrize("command", ["check", "train"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def pointer_view", "def pointers", "ArcSwift points into the stack, but has no pointer_"),
        (
            "return words, words[:, :0]",
            "return words",
            "ArcSwift.pointer_view does not give a pair",
        ),
        ("words, words[:, :0]\n", "words, words\n", "ArcSwift.pointer_view, for the symbols,"),
        ("words = state.stack.contents(state.reach)", "words = state.stack.contents()", "LEFT-ARC"),
        ("[shift, reachable & headless, ", "[shift, ", "gives 2 tensors for 3 kinds"),
        ("state.stack.top(1), state.buffer.top(2)", "state.buffer.top(2)", "ArcSwift.focus gives"),
        ("root_last = True\n    word_slots = 3", "root_last = True", "word_slots is missing"),
        (
            "def rearrange(self, state, action):\n        left",
            "def f(self, action):\n        left",
            "rearrange",
        ),
        ("self.system.per_move(state, [shift[:, 0], left, right])", "left", "Oracle.costs gives"),
    ],
)
def test_a_mistake_gets_a_message(plugin, tmp_path, command, old, new, message):
    plugin(old, new)
    options = [f"output={tmp_path}/run", "data.limit=5"] if command == "train" else ["longest=5"]
    treeshift(command, "system=arc_swift", *options).fails(message)
