"""Each training method against its control, at equal updates, over three seeds.

All are `ud_fast` with `arc_hybrid`, once with its encoder, and once `flat`: with a vector for each
word that has neither context nor characters. The last two columns need an idle machine.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown, training_speed

TREEBANKS = ("hungarian", "turkish")
ENCODERS = {"full": [], "flat": ["encoder.layers=0", "encoder.characters=0"]}
SEEDS = (1, 2, 3)
COMMON = [
    "experiment=ud_fast",
    "system=arc_hybrid",
    *PARSER_ONLY,
    "trainer.lemma_weight=0",
    "trainer.batch_tokens=500",
    "trainer.eval_every=100",
]
FROM_SCRATCH = ["trainer.max_updates=600"]
FURTHER = ["trainer.max_updates=320", "trainer.learning_rate=4e-3", "search.beam=8"]


@dataclass
class Method:
    name: str
    overrides: Sequence[str]
    control: str | None = None
    further: bool = False
    """Whether it goes on from the `static` model, and is trained and scored with a beam."""


METHODS = [
    Method("static", []),
    Method("dynamic", ["oracle=dynamic"], "static"),
    Method("stack_lstm", ["scorer=stack_lstm"], "static"),
    Method("uncomposed", ["scorer=stack_lstm", "scorer.compose=false"], "static"),
    Method("transformer", ["scorer=transformer", "scorer.compose=false"], "static"),
    Method("further", [], "static", further=True),
    Method(
        "global",
        ["objective=global", "oracle=dynamic", "objective.margin=1"],
        "further",
        further=True,
    ),
]


def name_of(method: str, encoder: str, treebank: str, seed: int) -> str:
    return f"method_{method}_{encoder}_{treebank}_{seed}"


def run_of(bench: Benchmark, method: Method, encoder: str, treebank: str, seed: int) -> Run:
    start = bench.options.runs / name_of("static", encoder, treebank, seed)
    budget = [f"init={start}", "fine_tuning=full", *FURTHER] if method.further else FROM_SCRATCH
    overrides = [*COMMON, *ENCODERS[encoder], *budget, *method.overrides, f"seed={seed}"]
    return Run(name_of(method.name, encoder, treebank, seed), treebank, overrides)


def main() -> None:
    bench = Benchmark(__doc__, repeats=1)
    columns = list(product(ENCODERS, TREEBANKS))
    runs = {
        (method.name, column): [run_of(bench, method, *column, seed) for seed in SEEDS]
        for method, column in product(METHODS, columns)
    }
    bench.train(
        [run for (name, _), some in runs.items() if name == "static" for run in some], False
    )
    bench.train([run for some in runs.values() for run in some])
    scores = {cell: [bench.scores(run) for run in some] for cell, some in runs.items()}

    def cell(method: Method, column: tuple[str, str]) -> str:
        las = [each["las"] for each in scores[method.name, column]]
        if method.control:
            las = [a - b["las"] for a, b in zip(las, scores[method.control, column], strict=True)]
        sign = "+" if method.control else ""
        return f"{statistics.mean(las):{sign}.2f} ± {statistics.stdev(las):.2f}"

    def costs(name: str) -> tuple[float, float]:
        """Seconds for a word in training and in parsing, with the full encoder."""
        cells = [(name, ("full", treebank)) for treebank in TREEBANKS]
        training = [training_speed(bench.folder(run)) for cell in cells for run in runs[cell]]
        parsing = [each["words_per_second"] for cell in cells for each in scores[cell]]
        return 1 / statistics.median(training), 1 / statistics.median(parsing)

    print_markdown(
        ["Method", "Against", *map(", ".join, columns), "Update", "Parsing"],
        [
            [
                " ".join(method.overrides) or method.name,
                method.control or "",
                *(cell(method, column) for column in columns),
                *(f"{a / b:.1f}" for a, b in zip(costs(method.name), costs("static"), strict=True)),
            ]
            for method in METHODS
        ],
    )


if __name__ == "__main__":
    main()
