"""Every phrase system and oracle at one small budget: CRAFT without traces, and with them."""

from functools import cache

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown, report
from oracles.base import oracle_names
from systems import SYSTEMS
from systems.phrase.base import PhraseSystem

BUDGET = ["experiment=ptb", "data.limit=3000", "trainer.max_epochs=7", "trainer.batch_tokens=700"]


def cases() -> list[tuple[str, str, bool]]:
    """A system, an oracle, and whether the trees keep their traces."""
    return [
        (name, oracle, traces)
        for traces in (False, True)
        for name in sorted(SYSTEMS)
        if issubclass(system := SYSTEMS[name], PhraseSystem)
        if system.has_empty_elements or not traces
        for oracle in ("static", "dynamic")
        if oracle in oracle_names(name)
    ]


def main() -> None:
    bench = Benchmark(__doc__, repeats=1)
    options, runs = {}, []
    for system, oracle, traces in cases():
        name = f"craft_{system}_{'traces' if traces else 'plain'}_{oracle}"
        options[name] = [f"system={system}", f"transforms.traces={traces}"]
        runs.append(Run(name, "craft", [*BUDGET, *PARSER_ONLY, *options[name], f"oracle={oracle}"]))
    rows, report_once = [], cache(report)
    for run in bench.train(runs):
        scores = bench.scores(run)
        derived = report_once("oracle", *options[run.name], f"input={bench.path(run, 'dev')}")
        nonlocal_f1 = scores["nonlocal_f1"] if "_traces_" in run.name else ""
        figures = scores["f1"], scores["function_f1"], nonlocal_f1
        rows.append([run.name, *figures, derived["steps_per_word"], scores["words_per_second"]])
    print_markdown(["Run", "F1", "Function F1", "Nonlocal F1", "Steps a word", "Words/s"], rows)


if __name__ == "__main__":
    main()
