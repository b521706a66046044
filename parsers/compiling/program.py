"""A traced step, in a loop that takes one sentence after another to its end."""

import ctypes
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, starmap

import torch
from torch import Tensor

from parsers.compiling.building import address, library
from parsers.compiling.code_builder import CodeBuilder, c_type
from parsers.compiling.sizes import SymbolicSizes
from parsers.search.loop_state import NotCompiled

LEAST_REACH = 5
_MOST_ON_THE_STACK = 1024
_LOOP = """
static __attribute__((noinline)) int finish({parameters}, const int64_t *sizes, int64_t limit) {{
    int fault = 0;
    {sizes}
    for (int64_t reach = size0; limit-- && !fault;) {{
        size0 = SMALLER(LARGER(*in0, {least}), reach);
        {step}
        if (!*in0) return fault;
    }}
    return 1;
}}

int run(void **pointers, const int64_t *sizes, const int64_t *strides, int64_t sentences,
        int64_t limit) {{
    int fault = 0;
    void *chain = NULL;
    {sizes}
    {blocks}
    for (int64_t s = 0; s < sentences && !fault; s++) fault = finish({arguments}, sizes, limit);
    release(chain);
    return fault;
}}
"""


@dataclass
class Inputs:
    """What a step reads and changes."""

    own: list[Tensor]
    """Those with rows for each sentence. The first is [S], the reach that the next step needs. A
    step sets it to 0 when the sentence is finished."""
    shared: list[Tensor]
    reach: int
    """The most that any step can need."""
    numbers: list[int]
    """Any others that the state holds. They are treated as sizes."""

    def sizes(self) -> list[int]:
        sentences, sizes = len(self.own[0]), [self.reach, *self.numbers]
        for each in self.own:
            rows, *others = each.shape
            sizes += rows // sentences, *others
        return [*sizes, *chain.from_iterable(each.shape for each in self.shared)]


class Program:
    """Made from traces of the same step, for one sentence of a different length each."""

    def __init__(self, traces: Sequence[tuple[Inputs, CodeBuilder]]) -> None:
        builders = [builder for _, builder in traces]
        self._sizes = SymbolicSizes([inputs.sizes() for inputs, _ in traces])
        step = self._sizes.generalize(["\n        ".join(each.lines) for each in builders])
        self._weights, self._copies = builders[0].weights, builders[0].copies
        self._draws = "uniform()" in step
        for builder in builders[1:]:
            if not all(map(_same, self._weights, builder.weights)):
                raise NotCompiled("a step reads a tensor that is neither constant nor in the state")
        self._dtypes = [each.dtype for each in builders[0].inputs]
        self._addresses = [address(each, each.dtype) for each in self._weights]
        self.source = self._around(step, builders)

    def _around(self, step: str, builders: Sequence[CodeBuilder]) -> str:
        given = [(f"in{n}", each) for n, each in enumerate(builders[0].inputs)]
        given += [(f"w{n}", each) for n, each in enumerate(self._weights)]
        parameters = [f"{c_type(each.dtype)} *restrict {name}" for name, each in given]
        arguments = [
            f"(void *)((char *)pointers[{n}] + s * strides[{n}])" for n in range(len(given))
        ]
        small, blocks = [], []
        for n, variants in enumerate(zip(*(each.temporaries for each in builders), strict=True)):
            kind, size = c_type(variants[0].dtype), self._sizes.formula(list(map(len, variants)))
            lasts = n in builders[0].lasting
            if size.isdecimal() and int(size) <= _MOST_ON_THE_STACK and not lasts:
                small.append(f"{kind} t{n}[{max(int(size), 1)}];")
            else:
                needed = f"{size} * sizeof({kind})"
                blocks.append(f"void *t{n} = take(&chain, {needed}, &fault);")
                blocks += [f"if (t{n}) memset(t{n}, 0, {needed});"] * lasts
                parameters.append(f"{kind} *restrict t{n}")
                arguments.append(f"t{n}")
        return _LOOP.format(
            parameters=", ".join(parameters),
            arguments=", ".join(arguments),
            sizes=" ".join(f"int64_t size{n} = sizes[{n}];" for n in self._sizes.varying),
            blocks="\n    ".join(blocks),
            step=f"{' '.join(small)}\n        {step}",
            least=LEAST_REACH,
        )

    def build(self, title: str) -> None:
        built = library(self.source, title)
        self._run, self._seed = built.run, built.seed
        self._run.argtypes = [ctypes.c_void_p] * 3 + [ctypes.c_int64] * 2
        self._seed.argtypes = [ctypes.c_uint64]

    def refresh(self) -> None:
        """Catch up with weights that have been changed in place."""
        for copy, original in self._copies:
            copy.copy_(original)

    def run(self, inputs: Inputs, limit: int) -> None:
        """Step every sentence to its end, in place. Other threads may run meanwhile."""
        sizes, sentences = inputs.sizes(), len(inputs.own[0])
        if not self._sizes.cover(sizes):
            raise NotCompiled("a state has sizes unlike those that were traced")
        pairs = zip((*inputs.own, *inputs.shared), self._dtypes, strict=True)
        pointers = [*starmap(address, pairs), *self._addresses]
        strides = [each.nbytes // sentences for each in inputs.own]
        strides += [0] * (len(pointers) - len(strides))
        arrays = [array("q", each) for each in (pointers, sizes, strides)]
        if self._draws:  # So torch's seed decides these random numbers too.
            self._seed(int(torch.randint(2**62, ())))
        if self._run(*(each.buffer_info()[0] for each in arrays), sentences, limit):
            raise NotCompiled("a step used an index out of range, or a sentence did not finish")


def _same(a: Tensor, b: Tensor) -> bool:
    return torch.equal(a.view(torch.uint8), b.view(torch.uint8))
