"""`ud_base` on a language that XLM-R never saw and on one that it knows, beside `ud_stack`.

Each `ud_base` is also scored with each of its two networks alone.
"""

from dataclasses import replace

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, preset, print_markdown
from parsers import Parser
from parsers.encoders.pretrained import PretrainedEncoder
from parsers.model.storage import load_model
from treebanks import read
from treebanks.metrics import score

_HELD_OUT = "data.dev=null"
"""Manx has no dev file."""
RUNS = (
    preset("ud_stack", "manx", *PARSER_ONLY, _HELD_OUT),
    preset("ud_base", "manx", *PARSER_ONLY, _HELD_OUT),
    preset("ud_base", "hungarian", *PARSER_ONLY),
)


def scores_alone(bench: Benchmark, run: Run) -> list[object]:
    """The test LAS of the pretrained model, and that of the side network."""
    model, gold = load_model(bench.folder(run)), list(read(bench.path(run, "test")))
    if not (isinstance(model.encoder, PretrainedEncoder) and model.encoder.side):
        return ["", ""]
    scores = []
    for weight in 0, 1:
        model.encoder.side.weight.fill_(weight)
        scores.append(score(gold, Parser(model).parse([tree.bare() for tree in gold]))["las"])
    return scores


def main() -> None:
    bench = Benchmark(__doc__, repeats=1)
    rows = [
        [f"`{run.name}`", bench.minutes(run), bench.scores(run)["las"], *scores_alone(bench, run)]
        for run in bench.train(replace(run, name=f"{run.name}_from_tokens") for run in RUNS)
    ]
    print_markdown(["Run", "Minutes", "Test LAS", "XLM-R alone", "Side network alone"], rows)


if __name__ == "__main__":
    main()
