"""What every scorer must do: give the same scores step by step as for a whole derivation."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from oracles import oracle_for
from oracles.derivation import derive
from parsers.checking.corpora import Subject
from parsers.checking.failures import CheckFailure
from parsers.checking.walks import Walk, random_moves
from parsers.runtime.options import choose
from parsers.scorers import SCORERS, Memory, Scorer
from systems import IDLE, Action, Trace, View
from systems.unroll import Steps

_VECTOR_SIZE = 12
_LENGTHS = (1, 2, 3, 5, 7)


@torch.no_grad()
def check_scorer(subject: Subject, spec: dict[str, Any]) -> Iterator[str]:
    """On random derivations and with random weights, `step` equals `whole`.

    That must also hold when the rows are reordered at each step, as a beam reorders them, and for
    a sentence that is scored without the others.
    """
    with torch.random.fork_rng([]):
        torch.manual_seed(subject.seed)
        scorer = _random_scorer(subject, spec)
        sentences = subject.sentences(_LENGTHS)
        vectors = torch.randn(sum(_LENGTHS), _VECTOR_SIZE)
    name, system = type(scorer).__name__, subject.spec["type"]
    walk, steps = _random_derivations(scorer, sentences, subject.seed)
    real = torch.stack([each.action.kind != IDLE for each in steps], 1)
    order = torch.arange(real.numel()).view(len(steps), -1).T[real]
    trace = Trace(Steps.concatenate(steps).select(order), real.sum(1))

    def require_equal(ours: Tensor, theirs: Tensor, problem: str, remedy: str) -> None:
        """Both have a row for each step of the trace, or for those of its first derivations."""
        differs = ~torch.isclose(ours, theirs, atol=1e-3, rtol=1e-4).all(1)
        if differs.any():
            step = int(trace.times()[: len(ours)].where(differs, len(steps)).argmin())
            gap = float((ours[step] - theirs[step]).nan_to_num(0).abs().max())
            walk.history = walk.history[:, : trace.times()[step]]
            problem = f"{problem} (by {gap:.2g}, with {system})"
            raise walk.failure(int(trace.owners()[step]), problem, remedy)

    def stepwise(reorder: bool) -> Tensor:
        scores = _stepwise_scores(scorer, scorer.start(vectors, sentences), steps, reorder)
        return _joined(scores, whole.shape[1])[order]

    whole = _whole_scores(scorer, scorer.start(vectors, sentences), trace)
    reordered = stepwise(reorder=True)
    if not torch.allclose(reordered, whole, atol=1e-3, rtol=1e-4):
        remedy = "Compute the same summaries in both, from the earlier steps only."
        require_equal(stepwise(False), whole, f"{name}.step and {name}.whole disagree", remedy)
        remedy = "Keep what each row remembers in memory.history, as tensors or `Rows`."
        require_equal(reordered, whole, f"{name}.step changes when rows are reordered", remedy)
    first = scorer.start(vectors[: sum(_LENGTHS[:2])], sentences[:2])
    fewer = _whole_scores(scorer, first, trace.take(torch.arange(2)))
    remedy = "Let no sentence's vectors or padding reach another's scores."
    require_equal(fewer, whole[: len(fewer)], f"{name}'s scores depend on the batch", remedy)
    yield f"{name}.step equals {name}.whole in {len(whole)} states of {system}."


def _random_scorer(subject: Subject, spec: dict[str, Any]) -> Scorer:
    system, trees = subject.sample
    cls, options = choose(SCORERS, SCORERS[spec["type"]].complete(system, spec))
    scorer = cls(system, _VECTOR_SIZE, **options).eval()
    for parameter in scorer.parameters():  # One that starts at zero would hide its part.
        parameter.add_(torch.randn_like(parameter), alpha=0.1)
    if not scorer.learns_by_gradient:
        batch = next(derive(oracle_for(system), trees[:10], scorer.reads_stacks))
        vectors = torch.randn(sum(map(len, batch.replayed)), _VECTOR_SIZE)
        scorer.fit(scorer.start(vectors, [trees[index] for index in batch.indices]), batch.trace)
    return scorer


def _random_derivations(scorer: Scorer, sentences: Any, seed: int) -> tuple[Walk, list[Steps]]:
    """Derive each sentence at random, and record the view and the action of every step."""
    walk, steps = Walk(scorer.system, sentences, seed), []

    def step(walk: Walk, legal: Tensor) -> None:
        # A view may share memory with the state, which the action is about to change.
        view = scorer.system.view(walk.state, scorer.reads_stacks).map(torch.clone)
        action = walk.take(random_moves(legal, walk.random))
        steps.append(Steps(view, action, legal, action.labels))

    walk.run(lambda _: None, step)
    return walk, steps


def _whole_scores(scorer: Scorer, memory: Memory, trace: Trace) -> Tensor:
    summary = scorer.whole(memory, trace)
    _require_rows(scorer, "whole", summary, len(trace.owners()), "each step of the trace")
    return _scores(
        scorer, memory.brief(trace.owners()), summary, trace.steps.view, trace.steps.action
    )


def _stepwise_scores(
    scorer: Scorer, memory: Memory, steps: list[Steps], reorder: bool
) -> list[Tensor]:
    rows, scores = torch.arange(len(memory.lengths)), []
    previous: Action | None = None
    shift = rows.roll(int(reorder))
    for step in steps:
        memory, rows = memory.select(shift), rows[shift]
        view, action = step.view.select(rows), step.action.select(rows)
        summary = scorer.step(memory, view, previous and previous.select(rows))
        _require_rows(scorer, "step", summary, len(rows), "each row of the batch")
        scores.append(_scores(scorer, memory, summary, view, action)[rows.argsort()])
        previous = step.action
    return scores


def _scores(scorer: Scorer, memory: Memory, summary: Tensor, view: View, action: Action) -> Tensor:
    """The scores of the labels that each action takes, and then those of all moves."""
    moves = scorer.move_scores(memory, summary, view)
    labels = torch.cat(list(map(scorer.normalize, scorer.label_logits(memory, summary, action))), 1)
    takes = scorer.system.takes(action.kind).repeat_interleave(torch.tensor(scorer.label_sizes), 1)
    return torch.cat([labels.where(takes, 0), moves], 1)


def _joined(scores: list[Tensor], width: int) -> Tensor:
    """Join the scores of all steps. They are padded, since a deeper stack has more moves."""
    pad = torch.nn.functional.pad
    return torch.cat([pad(each, (0, width - each.shape[1]), value=-torch.inf) for each in scores])


def _require_rows(scorer: Scorer, method: str, summary: Tensor, rows: int, each: str) -> None:
    if len(summary) != rows:
        raise CheckFailure(
            f"{type(scorer).__name__}.{method} gives {len(summary)} summaries in place of {rows}",
            remedy=f"Give one for {each}.",
        )
