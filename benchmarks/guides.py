"""Hall's feature models and learners, and the perceptron, beside the neural parser; and a blend.

All read gold tags. The SVM and the memory-based guide are too slow for whole treebanks here, so all
are trained on the first sentences of each, and scored on the first of its test file.
"""

import tempfile
from itertools import islice
from pathlib import Path

from benchmarks.harness import Benchmark, Run, print_markdown, read_log, report
from treebanks import read, write

SENTENCES = 300
PERCEPTRON = [
    "experiment=perceptron",
    "trainer.max_epochs=6",
    "trainer.eval_every=6",
    "trainer.batch_tokens=200",
]
GUIDES = {
    **{
        f"phi{n}_{learner}": [
            "experiment=malt",
            f"scorer.features=phi{n}",
            f"scorer.learner={learner}",
        ]
        for learner in ("svm", "memory")
        for n in range(1, 6)
    },
    "phi5_svm_unsplit": ["experiment=malt", "scorer.split=false"],
    "phi5_perceptron_beam1": [*PERCEPTRON, "search.beam=1"],
    "phi5_perceptron_beam16": PERCEPTRON,
    "neural": [
        "system=arc_eager",
        "gold_tags=[upos,xpos]",
        "trainer.max_epochs=20",
        "trainer.eval_every=20",
        "trainer.batch_tokens=350",
        "trainer.tag_weight=1",
    ],
}
BLEND = (
    "hu_arc_eager_dynamic_1",
    "hu_arc_hybrid_dynamic_1",
    "hu_swap_static_1",
    "hu_hat_static_1",
    "hu_covington_dynamic_1",
)
"""Models of benchmarks.systems."""


def main() -> None:
    bench = Benchmark(__doc__)
    treebanks = "hungarian", "ewt"
    runs = {
        (name, treebank): Run(
            f"guide_{treebank}_{name}", treebank, [*overrides, f"data.limit={SENTENCES}"]
        )
        for treebank in treebanks
        for name, overrides in GUIDES.items()
    }
    bench.train(runs.values())
    rows: dict[str, list[object]] = {name: [name] for name in GUIDES}
    with tempfile.TemporaryDirectory() as folder:
        for (name, _), run in runs.items():
            write(islice(read(bench.path(run, "test")), SENTENCES), gold := f"{folder}/test.conllu")
            scores = report("evaluate", f"model={bench.folder(run)}", f"gold={gold}", "threads=1")
            rows[name].append(scores["las"])
    print_markdown(["Guide", "Hungarian", "EWT"], rows.values())

    seconds = [
        [name, *(_fitting_seconds(bench, runs[name, treebank]) for treebank in treebanks)]
        for name in ("phi5_svm", "phi5_svm_unsplit")
    ]
    print_markdown(["Seconds to fit", "Hungarian", "EWT"], seconds)

    dev = f"gold={bench.path(runs['neural', 'hungarian'], 'dev')}"
    models = {name: str(bench.options.runs / name) for name in BLEND}
    models["blend"] = f"[{','.join(models.values())}]"
    print_markdown(
        ["Model", "Dev LAS"],
        [[name, report("evaluate", f"model={m}", dev)["las"]] for name, m in models.items()],
    )


def _fitting_seconds(bench: Benchmark, run: Run) -> float:
    """The shorter of two fits, since the first may include importing scikit-learn."""
    seconds = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as folder:
            report("train", *bench.data(run), *run.overrides, f"output={folder}")
            seconds.append(float(read_log(Path(folder))[-1]["train/seconds"]))
    return min(seconds)


if __name__ == "__main__":
    main()
