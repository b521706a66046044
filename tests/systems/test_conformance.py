"""What every registered system must do."""

import random

import pytest
import torch

from oracles import oracle_for
from oracles.base import oracle_names
from oracles.derivation import derive
from parsers.model.config import build_system
from parsers.model.preparation import TransformSettings, prepare
from parsers.runtime.composition import CONF
from systems.unroll import Policy, unroll_to_trees
from tests.support import VARIANTS, AnyScores, random_phrases, random_trees, sample_for, variant_id
from treebanks import DependencyTree, Sentence
from treebanks.dependency import find_cycle, nonprojective_words

pytestmark = pytest.mark.parametrize("spec", VARIANTS, ids=variant_id)
INCOMPLETE = ("attardi", "canonical", "monotonic")


def sentences(lengths):
    return [Sentence([f"w{i}" for i in range(n)], xpos=["NN"] * n) for n in lengths]


def check_tree(system, tree):
    if isinstance(tree, DependencyTree):
        assert all(0 <= head <= len(tree) for head in tree.heads)
        assert not find_cycle(tree.heads)
        assert tree.heads.count(0) == 1 or not system.single_root
        assert [head == 0 for head in tree.heads] == [label == "root" for label in tree.deprels]
        assert not (system.projective and nonprojective_words(tree.heads))
        return
    nodes = tree.root.postorder()
    assert sorted(n.word for n in nodes if n.word is not None) == list(range(len(tree)))
    assert all(n.children or n.word is not None or n.empty for n in nodes)
    phrases = [n for n in nodes[:-1] if n.children]
    assert all(sum(c.is_head for c in n.children) == system.headed for n in phrases)
    assert not (system.projective and tree.is_discontinuous())


def test_has_a_config_and_an_oracle(spec):
    assert (CONF / "system" / f"{spec['type']}.yaml").exists()
    assert "static" in oracle_names(spec["type"])


def test_oracles_replay_the_sample(spec):
    system, trees = sample_for(spec)
    for name in oracle_names(spec["type"]):
        if (spec["type"], name) == ("left_corner", "dynamic"):
            continue  # It leaves the heads open, and has a test of its own.
        for batch in derive(oracle_for(system, name), trees):
            for index, replayed in zip(batch.indices, batch.replayed, strict=True):
                assert trees[index].same_tree(replayed)


def test_oracles_replay_random_trees_of_their_class(spec):
    system, _ = sample_for(spec, 5)
    narrow = system.projective or spec["type"] in INCOMPLETE or spec.get("compress", False)
    if system.tree_type is DependencyTree:
        corpora = [
            random_trees(1, 60, 7, projective=narrow, single_root=one) for one in (True, False)
        ]
    else:
        chance = random.Random(1)
        corpora = [[random_phrases(chance, chance.randint(1, 9), narrow) for _ in range(80)]]
    for corpus in corpora:
        trees = prepare(corpus, spec, TransformSettings("none")).trees
        for name in set(oracle_names(spec["type"])) - {"dynamic"}:
            for batch in derive(oracle_for(build_system(spec, trees), name), trees):
                assert all(batch.derivable)


def test_any_scores_give_a_tree_within_the_bound(spec):
    system, _ = sample_for(spec)
    systems = [system]
    if system.tree_type is DependencyTree:
        systems.append(build_system(spec, random_trees(0, 20, 5, single_root=False)))
    batch = sentences([1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 9] * 4)
    kinds = len(system.kinds)
    biases = [None, *(5 * torch.eye(kinds)[1:6]), *(-5 * torch.eye(kinds)[1:3])]
    for each in systems:
        for seed, bias in enumerate(biases):
            policy = AnyScores(each, len(batch), seed, bias)
            trees = unroll_to_trees(each, batch, each.initial(batch), policy)
            for tree, steps in zip(trees, policy.steps.tolist(), strict=True):
                check_tree(each, tree)
                assert steps <= each.max_steps(len(tree))


class ByView(Policy):
    """Scores that depend on everything in a row's view, and on nothing else."""

    def __init__(self, system, size):
        super().__init__(size, torch.device("cpu"))
        self.system = system

    def act(self, state):
        view = self.system.view(state, stacks=True)
        parts = view.words, view.symbols, view.stack, view.buffer, view.pointer_words
        key = sum(((part + 1) * torch.arange(1, part.shape[1] + 1)).sum(1) for part in parts)
        scores = (key[:, None] + 3) * (torch.arange(view.legal.shape[1]) + 5) ** 2 % 101
        action = self.system.action(state, scores.masked_fill(~view.legal, -1).argmax(1))
        firsts = [[c[0] for c in contexts] for contexts in self.system.inventory.allowed.values()]
        action.labels = torch.tensor(firsts).T[action.context]
        action.labels[~self.system.takes(action.kind)] = -1
        return action


def test_a_sentence_gives_the_same_tree_alone_and_in_a_batch(spec):
    system, _ = sample_for(spec)

    def parse(batch):
        return unroll_to_trees(system, batch, system.initial(batch), ByView(system, len(batch)))

    distinct = sentences([1, 8, 3, 5])
    # Enough short rows that some are dropped while others go on.
    together = parse(distinct * 20)
    assert together == [parse([each])[0] for each in distinct] * 20


def test_a_step_runs_on_the_meta_device(spec):
    system, trees = sample_for(spec, 5)
    state = system.initial(trees, "meta")
    view = system.view(state, stacks=True)
    action = system.action(state, view.legal.float().argmax(1))
    system.apply(state, action)
    state = state.select(torch.zeros(3, dtype=torch.long, device="meta"))
    assert system.finished(state).shape == (3,)
    assert view.words.shape == (5, system.word_slots)
    assert view.symbols.shape == (5, len(system.symbol_sizes))
    devices = set()
    for part in state, view, action:
        part.map(lambda tensor, seen=devices: seen.add(tensor.device.type) or tensor)
    assert devices == {"meta"}


def test_a_state_steps_alike_without_its_tree(spec):
    system, trees = sample_for(spec, 8)
    state, light = system.initial(trees), system.initial(trees).without_tree()
    policy = AnyScores(system, len(trees), 0)
    while not system.finished(state).all():
        action = policy.act(state)
        system.apply(state, action)
        system.apply(light, action)
        views = (vars(system.view(each, stacks=True)) for each in (state, light))
        torch.testing.assert_close(*views)
    assert system.finished(light).all()


def test_idle_changes_nothing_that_matters(spec):
    system, trees = sample_for(spec, 8)
    state, policy = system.initial(trees), AnyScores(system, len(trees), 0)
    while not system.finished(state).all():
        system.apply(state, policy.act(state))
    before = system.trees(state, trees)
    system.apply(state, policy.act(state))
    assert system.finished(state).all()
    assert system.trees(state, trees) == before
