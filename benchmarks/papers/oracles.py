"""How often each dynamic oracle agrees with exhaustive search, in random states of random trees."""

import random
from typing import Any

from benchmarks.harness import print_markdown
from oracles import oracle_for
from oracles.exhaustive import agreement, random_tree
from parsers.model.config import build_system

TREES = 300
CASES = (("arc_eager", 6), ("arc_hybrid", 6), ("covington", 4), ("arc_hybrid_swap", 4))


def main() -> None:
    rows = []
    for name, length in CASES:
        row: list[object] = [f"`{name}`", length]
        for single_root in False, True:
            chance = random.Random(1)
            projective = name in ("arc_eager", "arc_hybrid")
            trees = [random_tree(chance, length, projective, single_root) for _ in range(TREES)]
            oracle: Any = oracle_for(build_system({"type": name}, trees), "dynamic")
            row += agreement(oracle, trees)
        rows.append(row)
    header = "Several roots: costs", "wanted moves", "One root: costs", "wanted moves"
    print_markdown(["System", "Words", *header], rows)


if __name__ == "__main__":
    main()
