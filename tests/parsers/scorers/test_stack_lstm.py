import pytest
import torch

from parsers.checking.corpora import Subject
from parsers.checking.failures import CheckFailure
from parsers.checking.scorer_checks import check_scorer
from parsers.checking.system_checks import check_pushes
from parsers.commands.launch import config_of
from parsers.runtime import row_loops
from parsers.training.objectives.base import ScoredTrace
from systems import IDLE
from systems.dependency.arc_hybrid_swap import ArcHybridSwap
from systems.unroll import Steps, unroll_to_trace
from tests.support import AnyScores, untrained


class Watched(AnyScores):
    """A random walk that records the scorer's opinion of each step."""

    def __init__(self, scorer, memory):
        super().__init__(scorer.system, len(memory.lengths), seed=0)
        self.scorer, self.memory, self.previous = scorer, memory.select(self.rows), None
        self.scores = [[] for _ in range(self.size)]

    def act(self, state):
        view = self.system.view(state, self.scorer.reads_stacks)
        summary = self.scorer.step(self.memory, view, self.previous)
        action = self.previous = super().act(state)
        moves = self.scorer.move_scores(self.memory, summary, view)
        scores = moves[range(len(moves)), self.system.move(action.kind, action.position)]
        scores = scores + self.scorer.label_scores(self.memory, summary, action, action.labels)
        for row, score, kind in zip(self.rows, scores.tolist(), action.kind, strict=True):
            self.scores[row] += [score] * int(kind != IDLE)
        self.record(Steps(view, action, view.legal, action.labels))
        return action


@pytest.mark.parametrize(
    ("system", "compose"),
    [
        *((name, True) for name in ("arc_eager", "swap", "attardi", "covington", "hat")),
        *(("left_corner", compose) for compose in (True, False)),
    ],
)
@torch.no_grad()
def test_the_stack_lstm_equals_a_plain_version(system, compose):
    """The plain version runs each LSTM from scratch at each step, over one sentence."""
    model, trees = untrained({"type": system}, "stack_lstm", 3, [f"scorer.compose={compose}"])
    scorer = model.scorer
    memory = scorer.start(model.encode(trees), trees)
    walk = Watched(scorer, memory)
    trace = unroll_to_trace(model.system, model.system.initial(trees), walk)
    stepwise = torch.tensor([score for scores in walk.scores for score in scores])
    whole = ScoredTrace(scorer, memory, trace).step_scores()
    torch.testing.assert_close(whole, stepwise, atol=1e-3, rtol=1e-4)
    summaries = scorer.whole(memory, trace).split(trace.lengths.tolist())

    def last_state(cell, inputs):
        state = torch.zeros(2, cell.hidden_size).unbind()
        for vector in inputs:
            state = cell(vector, state)
        return state[0]

    for number, tree in enumerate(trees):
        steps, own = trace.take(torch.tensor([number])).steps, memory.select(torch.tensor([number]))
        none, *rest = scorer.item(torch.cat([scorer.none_and_root, model.encoder([tree])])).tanh()
        vectors, actions = dict(enumerate(rest)), [scorer.action.previous(own, None)[0]]
        for time, summary in enumerate(summaries[number]):
            step = steps.select(torch.tensor([time]))
            tops = [
                last_state(lstm.cell, [vectors.get(i, none) for i in items[0].tolist() if i >= 0])
                for lstm, items in (
                    (scorer.stack, step.view.stack),
                    (scorer.buffer, step.view.buffer),
                )
            ]
            tops.append(scorer.actions(torch.stack(actions))[0][-1])
            expected = (scorer.window(own, step.view)[0] + scorer.merge(torch.cat(tops))).relu()
            torch.testing.assert_close(summary, expected, atol=1e-4, rtol=1e-4)
            actions.append(scorer.action(step.action)[0])
            if compose and (head := int(step.action.head)) >= 0:
                pair = vectors.get(head, none), vectors.get(int(step.action.dependent), none)
                parts = torch.stack([*pair, actions[-1]])[:, None]
                vectors[head] = scorer.composition.compose(*parts)[0]


@pytest.mark.parametrize("system", ["arc_hybrid_swap", "hat_constituency", "in_order", "covington"])
def test_masked_pushes_as_on_a_gpu_equal_the_whole_trace(system, monkeypatch):
    monkeypatch.setattr(row_loops, "may_read", lambda _: False)
    options = dict(config_of("check", ["scorer=stack_lstm"]).scorer)
    assert list(check_scorer(Subject({"type": system}), options))


def test_a_bound_on_pushes_that_is_too_low_is_found(monkeypatch):
    monkeypatch.setattr(ArcHybridSwap, "max_pushes", (1, 1))
    with pytest.raises(CheckFailure, match="more of the buffer than max_pushes"):
        list(check_pushes(Subject({"type": "arc_hybrid_swap"})))


def test_a_system_that_acts_otherwise_inherits_no_bound_on_pushes():
    class Looks(ArcHybridSwap):
        def focus(self, state): ...

    class Acts(ArcHybridSwap):
        def rearrange(self, state, action): ...

    assert (Looks.max_pushes, Acts.max_pushes) == ((1, 2), (None, None))
