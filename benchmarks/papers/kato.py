"""Kato and Matsubara's three models on CRAFT: their tables 5, 6 and 7.

A run is named `kato_SETUP_MODEL`, by which `--only` selects. `full` is `experiment=kato`, and
`epoch` is its first epoch. `local` has a learner that needs no search.
"""

from typing import Any, NamedTuple

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown
from parsers import Parser
from treebanks import read
from treebanks.metrics import score
from treebanks.metrics.counts import Counts
from treebanks.metrics.traces import TraceCounts


class Setup(NamedTuple):
    overrides: list[str]
    beams: tuple[int, ...]
    """The one that does best on dev parses the test file."""


SETUPS = {
    "epoch": Setup(["experiment=kato", "trainer.max_epochs=1"], (16,)),
    "local": Setup(["experiment=kato_local"], (4,)),
    "full": Setup(["experiment=kato"], (16, 32, 64)),
}
MODELS = {
    "nd": [],
    "baseline": ["scorer.features=kato"],
    "cf": ["scorer.features=kato", "transforms.traces=false"],
}
KEYS = "f1", "nonlocal_f1", "nonlocal_indexed_f1"
RAREST = 6


def main() -> None:
    bench = Benchmark(__doc__)
    setups = {
        f"kato_{name}_{model}": setup._replace(
            overrides=[*setup.overrides, *overrides, *PARSER_ONLY]
        )
        for name, setup in SETUPS.items()
        for model, overrides in MODELS.items()
    }
    rows, types = [], {}
    for run in bench.train(Run(name, "craft", each.overrides) for name, each in setups.items()):
        setup, parser = setups[run.name], Parser.load(bench.folder(run))
        beam = setup.beams[0]
        if len(setup.beams) > 1:
            dev = list(read(bench.path(run, "dev")))
            _, beam = max((score(dev, _parse(parser, dev, k))["f1"], k) for k in setup.beams)
        gold: list[Any] = list(read(bench.path(run, "test")))
        found, traces = _parse(parser, gold, beam), TraceCounts()
        scores = score(gold, found)
        rows.append([run.name, beam, *(scores.get(key, "") for key in KEYS)])
        for pair in zip(gold, found, strict=True):
            traces.add(*pair)
        if traces.all.predicted:
            types[run.name] = traces.by_type
    print_markdown(["Model", "Beam", "Brackets", "Nonlocal", "Indexed only"], rows)
    if types:
        _print_types(types)


def _parse(parser: Parser, trees: list[Any], beam: int) -> list[Any]:
    return parser.parse([tree.words for tree in trees], beam=beam)


def _print_types(types: dict[str, dict[tuple[str, ...], Counts]]) -> None:
    gold = {kind: counts.gold for each in types.values() for kind, counts in each.items()}
    kinds = sorted((kind for kind in gold if gold[kind] >= RAREST), key=lambda kind: -gold[kind])
    print_markdown(
        ["Filler, category, type", "Gold", *types],
        [[f"`{' '.join(k)}`", gold[k], *(each[k].f1 for each in types.values())] for k in kinds],
    )


if __name__ == "__main__":
    main()
