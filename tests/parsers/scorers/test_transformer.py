import pytest
import torch

from oracles import oracle_for
from oracles.derivation import derive
from parsers.checking.corpora import Subject
from parsers.checking.scorer_checks import check_scorer
from parsers.commands.launch import config_of
from parsers.scorers import attention
from tests.support import untrained


@pytest.mark.parametrize("free", [0, 2])
def test_each_head_sees_the_stack_or_the_buffer_or_all_words(free, monkeypatch):
    options = [f"scorer.free_heads={free}", "scorer.layers=1", "scorer.compose=false"]
    model, trees = untrained({"type": "swap"}, "transformer", overrides=options)
    tree, biases = trees[0], []
    (derivations,) = derive(oracle_for(model.system), [tree], True)
    attend = attention.scaled_dot_product_attention

    def watched(queries, keys, values, bias):
        biases.append(bias)
        return attend(queries, keys, values, bias)

    monkeypatch.setattr(attention, "scaled_dot_product_attention", watched)
    model.scorer.whole(model.scorer.start(model.encoder([tree]), [tree]), derivations.trace)
    view, (steps, words) = derivations.trace.steps.view, biases
    assert steps[0, 0].isfinite().equal(torch.ones_like(steps[0, 0]).tril().bool())
    for step, (stack, buffer) in enumerate(
        zip(view.stack.tolist(), view.buffer.tolist(), strict=True)
    ):
        expected = (
            [stack, buffer, *[range(len(tree) + 1)] * 2] if free else [stack] * 2 + [buffer] * 2
        )
        for head, items in enumerate(expected):
            seen = words[0, head, step].isfinite().nonzero()[:, 0] - 1
            assert set(seen.tolist()) == {-1, *items}


@pytest.mark.parametrize("system", ["arc_hybrid_swap", "left_corner"])
@torch.no_grad()
def test_heads_and_the_window_see_the_subtrees_so_far(system):
    """The plain version composes one vector at a time, in a dictionary."""
    model, trees = untrained({"type": system}, "transformer", overrides=["scorer.layers=1"])
    scorer, tree, seen = model.scorer, trees[0], {}
    (derivations,) = derive(oracle_for(model.system), [tree], True)
    for name, module in {
        "sources": scorer.layers[0].words.key_value,
        "depths": scorer.layers[0].words,
        "topmost": scorer.topmost,
    }.items():
        module.register_forward_pre_hook(lambda _, given, n=name: seen.update({n: given[-1]}))
    memory, steps = scorer.start(model.encoder([tree]), [tree]), derivations.trace.steps
    scorer.whole(memory, derivations.trace)
    none, *words = memory.tables["items"]
    vectors = dict(enumerate(words))
    for time, embedded in enumerate(scorer.action(steps.action)):
        stack, buffer = (
            [vectors.get(item, none) for item in items[time].tolist() if item >= 0]
            for items in (steps.view.stack, steps.view.buffer)
        )
        tops = [*stack[::-1], none, none, none][:3] + [*buffer[::-1], none][:1]
        torch.testing.assert_close(seen["topmost"][time], torch.cat(tops))
        everything = [vectors[word] for word in range(len(tree) + 1)]
        for head, expected in enumerate((stack, buffer, everything)):
            visible = seen["sources"][0, seen["depths"][0, head, time] != attention.HIDDEN]
            total = sum((each for each in expected if each is not none), none)
            torch.testing.assert_close(visible.sum(0), total, atol=1e-4, rtol=1e-4)
        if (head := int(steps.action.head[time])) >= 0:
            pair = vectors.get(head, none), vectors.get(int(steps.action.dependent[time]), none)
            vectors[head] = scorer.composition.compose(*torch.stack([*pair, embedded])[:, None])[0]


def test_without_composition_steps_equal_the_whole_trace():
    options = dict(config_of("check", ["scorer=transformer", "scorer.compose=false"]).scorer)
    assert list(check_scorer(Subject({"type": "left_corner"}), options))
