"""The UD presets from raw text, in four languages, and UDPipe 1 on Thai.

UDPipe is installed from PyPI into an environment in the runs folder.
"""

import statistics
from typing import Any

from benchmarks.entrants import Entrant, Peer
from benchmarks.harness import Benchmark, Run, print_markdown
from parsers.inference.reading import Reading
from treebanks.metrics import ud_scores

ENTRANTS = [
    *(
        Entrant(f"`{preset}`", Run(f"{preset}_{treebank}", treebank, [f"experiment={preset}"]))
        for treebank in ("english", "hungarian", "turkish", "thai")
        for preset in ("ud_accurate", "ud_fast")
    ),
    Peer("UDPipe 1.4", Run("peer_udpipe_thai", "thai"), "udpipe_pipeline"),
]
SCORES = {"Words": "words_f1", "Sentences": "sentences_f1", "Lemmas": "lemmas", "LAS": "las"}


def row(bench: Benchmark, entrant: Entrant) -> list[Any]:
    dev, test = (Reading().read_trees(str(bench.path(entrant.run, s))) for s in ("dev", "test"))
    # In turn, so that a slow minute of the machine falls on both alike.
    rounds = [
        (entrant.parse_text(bench, dev, test), entrant.parse(bench, dev, test))
        for _ in range(bench.options.repeats)
    ]
    scores: dict[str, Any] = ud_scores(test, rounds[0][0]["trees"])
    if all(lemma == "_" for tree in test for lemma in tree.lemmas):
        scores["lemmas"] = "none"
    seconds = statistics.median(text["seconds"] for text, _ in rounds)
    ratio = statistics.median(text["seconds"] / tokens["seconds"] for text, tokens in rounds)
    figures = [scores[key] for key in SCORES.values()]
    speed = round(sum(map(len, test)) / seconds)
    return [entrant.run.treebank.capitalize(), entrant.title, *figures, speed, ratio]


def main() -> None:
    bench = Benchmark(__doc__)
    chosen = [each for each in ENTRANTS if bench.options.only in each.run.name]
    for entrant in chosen:
        entrant.train(bench)
    if not bench.options.train_only:
        header = ["Treebank", "Parser", *SCORES, "Words/s", "Time against tokens"]
        print_markdown(header, [row(bench, entrant) for entrant in chosen])


if __name__ == "__main__":
    main()
