"""Hall's feature models and learners, and the perceptron, beside the neural parser; and a blend.

All read gold tags. A run is named `guide_TREEBANK_GUIDE`, by which `--only` selects.
"""

import resource

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, measure, print_markdown, report
from parsers.runtime.records import read_record, write_json
from parsers.scorers.templates.language import load_features

TREEBANKS = "hungarian", "turkish", "english"
COST = "cost.json"
MORPHOLOGY = "experiment=malt", "gold_tags=[lemmas,upos,xpos,feats]"
AS_ONE_VALUE = "lemma(stack[0])", "lemma(buffer[0])", "feats(stack[0])", "feats(buffer[0])"
PERCEPTRON = (
    "experiment=perceptron",
    "trainer.max_epochs=10",
    "trainer.max_updates=6000",
    "trainer.eval_every=10",
)
NEURAL = "experiment=ud_fast", "trainer.max_updates=1500", "trainer.lemma_weight=0"
BLEND = (
    "hu_arc_eager_dynamic_1",
    "hu_arc_hybrid_dynamic_1",
    "hu_swap_static_1",
    "hu_hat_static_1",
    "hu_covington_dynamic_1",
)
"""Models of benchmarks.studies.systems."""


def guides() -> dict[str, list[str]]:
    as_set = [*MORPHOLOGY, "scorer.features=phi5_morphology"]
    return {
        "svm_phi2": ["experiment=malt", "scorer.features=phi2"],
        "svm_phi5": ["experiment=malt"],
        "svm_feats_whole": [
            *MORPHOLOGY,
            f"scorer.features={[*load_features('phi5'), *AS_ONE_VALUE]}",
        ],
        "svm_feats_set": as_set,
        "linear_phi5": ["experiment=malt", "scorer.learner=linear_svm"],
        "linear_feats_set": [*as_set, "scorer.learner=linear_svm"],
        "unsplit_phi5": ["experiment=malt", "scorer.split=false"],
        "memory_phi5": ["experiment=malt", "scorer.learner=memory"],
        "perceptron_greedy": [*PERCEPTRON, "search.beam=1"],
        "perceptron_beam16": [*PERCEPTRON],
        "neural": [*NEURAL, "gold_tags=[upos,xpos]"],
    }


def main() -> None:
    bench, rows = Benchmark(__doc__), []
    for treebank in TREEBANKS:
        for name, overrides in guides().items():
            run = Run(f"guide_{treebank}_{name}", treebank, [*overrides, *PARSER_ONLY])
            # One kernel machine for all of EWT would take hours.
            if bench.options.only in run.name and (treebank, name) != ("english", "unsplit_phi5"):
                cost = trained(bench, run)
                las = "" if bench.options.train_only else bench.scores(run, repeats=1)["las"]
                rows.append([treebank, name, las, cost["cpu_minutes"], cost["gigabytes"]])
    print_markdown(["Treebank", "Guide", "Test LAS", "CPU minutes", "GB"], rows)
    if bench.options.only in "blend" and not bench.options.train_only:
        _blend(bench)


def trained(bench: Benchmark, run: Run) -> dict[str, float]:
    """Train in a process of its own, unless that has been done. Returns what the run cost."""
    folder = bench.folder(run)
    if not (folder / COST).exists():
        before = _cpu_seconds_of_children()
        used = measure(
            "train", *bench.data(run), *run.overrides, f"output={folder}", "overwrite=true"
        )
        minutes = (_cpu_seconds_of_children() - before) / 60
        write_json({"cpu_minutes": minutes, "gigabytes": used["gigabytes"]}, folder / COST)
    return dict(read_record(folder, COST))


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _blend(bench: Benchmark) -> None:
    dev = f"gold={bench.path(Run('blend', 'hungarian'), 'dev')}"
    models = {name: str(bench.options.runs / name) for name in BLEND}
    models["blend"] = f"[{','.join(models.values())}]"
    print_markdown(
        ["Model", "Dev LAS"],
        [[name, report("evaluate", f"model={m}", dev)["las"]] for name, m in models.items()],
    )


if __name__ == "__main__":
    main()
