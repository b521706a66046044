"""Nederhof and Yli-Jyrä's stack compression, on the non-projective arcs of Ancient Greek.

UD Perseus is trained on its dev file, of which a tenth is held out, and scored on its
test file. The guides read gold tags.
"""

from typing import Any

from benchmarks.harness import Benchmark, print_markdown, report
from parsers import Parser
from parsers.runtime.records import REPORT
from treebanks import read
from treebanks.metrics import score
from treebanks.metrics.attachment import nonprojective_counts
from treebanks.metrics.counts import Counts

GUIDES = {
    "clamped": ["scorer.features=hat_window", "scorer.far_tags=false", "system.compress=false"],
    "tags": ["scorer.features=hat_window"],
    "sets": [],
}


def main() -> None:
    options, rows = Benchmark(__doc__).options, []
    train, test = (options.data / f"ud/grc_perseus-ud-{split}.conllu" for split in ("dev", "test"))
    gold: list[Any] = list(read(test))
    for name, overrides in GUIDES.items():
        folder = options.runs / f"fellows_{name}"
        if options.only not in folder.name:
            continue
        if not (folder / REPORT).exists():
            place = f"data.train={train}", f"output={folder}", "overwrite=true", "threads=1"
            report("train", "experiment=nederhof", *place, *overrides)
        parser = Parser.load(folder)
        found = parser.parse([tree.bare(parser.gold_tags) for tree in gold])
        crossing = sum(map(nonprojective_counts, gold, found), Counts())
        rows.append(
            [name, score(gold, found)["las"], crossing.matched, crossing.gold, crossing.recall]
        )
    print_markdown(["Guide", "LAS", "Non-projective arcs found", "of", "Recall"], rows)


if __name__ == "__main__":
    main()
