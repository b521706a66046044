"""Each writer against torch itself, in one program."""

import pytest
import torch
from torch.nn import functional

from parsers.compiling.program import Inputs, Program
from parsers.compiling.tracing import trace
from parsers.search.loop_state import NotCompiled

MATRIX = torch.linspace(-1, 1, 4 * 21).view(4, 21).sin()
# `a` [2, W] has integers from -4 to 4, `at` [2, 3] places in it, and `x` [2, W] floats.
CASES = {
    "floor": lambda a, at, x: (
        a // 3 + 10 * (a % -3) + 100 * torch.div(a, -2, rounding_mode="floor")
    ),
    "bits": lambda a, at, x: (~a ^ 5 | (a & 3) << 2) + (a >> 1) + ~(a > 0) + (7 - a).abs().sign(),
    "truth": lambda a, at, x: ((a > 0) + (x > 0)).long() + (a * 64).bool() + a.logical_xor(a + 1),
    "mixed": lambda a, at, x: (a / 3 + (a < x) + (a > 0.5)).clamp(-1, 2).maximum(x.tanh()),
    "squash": lambda a, at, x: torch.lerp((x * a * a).tanh_(), x.T.sigmoid().T, (x * 50).sigmoid()),
    "half": lambda a, at, x: (x.bfloat16() * 3).float(),
    "finite": lambda a, at, x: (a / (a * (x > 0))).nan_to_num(1, 7, -7),
    "bucket": lambda a, at, x: torch.bucketize(a, torch.tensor([-1, 0, 3]), right=True),
    "order": lambda a, at, x: a.flip(1) + 10 * a.roll(2, 1) + 100 * a.cumsum(1),
    "join": lambda a, at, x: torch.cat([functional.pad(a, (1, 2), value=9), at.repeat(1, 2)], 1),
    "folds": lambda a, at, x: torch.stack([a.sum(1), a.amin(-1), at.prod(1), (a > -4).all(1)], 1),
    "extremes": lambda a, at, x: torch.stack([*a.max(1), a.argmin(1), (x * a).argmax(1)], 1),
    "index": lambda a, at, x: a[torch.tensor([[1], [0]]), at - 3] + a[:, at[0]] + a.gather(1, at),
    "apart": lambda a, at, x: torch.stack([a, -a], 1)[at[0] % 2, :, at[1]].T,
    "scatter": lambda a, at, x: a.scatter_add(1, at, at).scatter(1, at[:, :1], 8),
    "least": lambda a, at, x: a.scatter_reduce(1, at, at - 2, "amin"),
    "put": lambda a, at, x: a.index_put((at[:, 0] % 2, at[:, 1]), at[:, 2], accumulate=True),
    "rows": lambda a, at, x: a.index_copy(0, torch.tensor([1]), a[:1] * 2),
    "softmax": lambda a, at, x: (x * 40).masked_fill(a == 2, -torch.inf).log_softmax(1),
    "top": lambda a, at, x: torch.cat([*x.topk(3, 1)], 1),
    "products": lambda a, at, x: (
        x[:, :4].relu() @ MATRIX + (x @ x.T)[:, :1] + (MATRIX.T @ x[0, :4])
    ),
    "narrow": lambda a, at, x: (x[:, :4] @ MATRIX)[:, :20] @ MATRIX[:, :20].T,
    "norm": lambda a, at, x: functional.layer_norm(x[:, :4], [4], MATRIX[:, 0], MATRIX[:, 1]),
    "attention": lambda a, at, x: functional.scaled_dot_product_attention(
        x[None, :, None, :4],
        (x[None, :, :, None] * MATRIX[0, :4]).tanh(),
        x[None, :, :, None] + MATRIX[1, :4],
        (a / 2).masked_fill(a == 2, -torch.inf)[None, :, None],
    )[0, :, 0],
    "bags": lambda a, at, x: functional.embedding_bag(at % 4, MATRIX, mode="sum"),
    "weighted": lambda a, at, x: functional.embedding_bag(
        at % 4, MATRIX, mode="sum", per_sample_weights=x[:, :3]
    ),
    "sort": lambda a, at, x: torch.cat([*a.sort(stable=True), at.sort(1, True).values], 1),
}


def inputs(width, reach=5):
    chance = torch.Generator().manual_seed(width)
    a, at = (torch.randint(*each, generator=chance) for each in ((-4, 5, (2, width)), (5, (2, 3))))
    given = [a, at, torch.randn(2, width, generator=chance)]
    outs = [torch.zeros_like(case(*given)).contiguous() for case in CASES.values()]
    return Inputs([torch.ones(1, dtype=torch.long), *given, *outs], [], reach, [])


def compiled(step):
    traces = []
    for width, reach in (8, 5), (29, 23), (50, 7):
        some = inputs(width, reach)
        traces.append((some, trace(lambda some=some: step(*some.own), some.own)))
    program = Program(traces)
    program.build("a test")
    return program


def test_operations_give_what_torch_gives_at_any_width():
    def step(going, a, at, x, *outs):
        for out, case in zip(outs, CASES.values(), strict=True):
            out.copy_(case(a, at, x))
        going.zero_()

    program = compiled(step)
    for width in 9, 67:
        program.run(some := inputs(width), 1)
        expected = {name: case(*some.own[1:4]) for name, case in CASES.items()}
        torch.testing.assert_close(dict(zip(CASES, some.own[4:], strict=True)), expected)


def test_a_wild_index_and_an_endless_sentence_are_stopped():
    program = compiled(lambda going, a, at, *_: going.copy_(a.gather(1, at)[0, :1]))
    for place, value in (10**12, 0), (0, 1):
        some = inputs(9)
        some.own[1].fill_(value), some.own[2].fill_(place)
        with pytest.raises(NotCompiled, match="out of range, or a sentence did not finish"):
            program.run(some, 5)
    some.own[1].fill_(0)
    program.run(some, 5)
    some.own[3] = some.own[3][:, :6].contiguous()
    with pytest.raises(NotCompiled, match="sizes unlike"):
        program.run(some, 5)
