"""Train a preset's segmenter alone, and score it: for tuning the `segmenter.*` keys.

Give a training file and a file to score on, or else the folder of a UD release. Each treebank of a
release is scored on its dev file, or on a fifth of its training file if it has none.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import torch

from parsers.annotators.segments.running_on import running_text
from parsers.commands.common import claim_process
from parsers.encoders import ENCODERS
from parsers.encoders.pretrained import PretrainedEncoder
from parsers.runtime.options import choose
from parsers.training.config import TrainConfig, configure
from parsers.training.data.holding_out import divided
from parsers.training.segmenter.fitting import planned_updates
from parsers.training.segmenter.trainer import (
    SegmenterTrainer,
    segmentation_scores,
)
from treebanks import read

_SENTENCES_HELD_OUT_TOGETHER = 20


def treebanks(paths: list[Path], split: str) -> Iterator[tuple[str, list[Any], list[Any]]]:
    """Each treebank's name, its training trees, and the trees to score on."""
    if len(paths) == 2:
        yield paths[0].stem, list(read(paths[0])), list(read(paths[1]))
        return
    for path in sorted(paths[0].glob("*/*-ud-train.conllu")):
        name, train = path.name.partition("-")[0], list(read(path))
        held_out = path.with_name(f"{name}-ud-{split}.conllu")
        if held_out.exists():
            yield name, train, list(read(held_out))
        elif split == "dev":
            fifth = {n for n in range(len(train)) if n // _SENTENCES_HELD_OUT_TOGETHER % 5 == 0}
            yield name, *divided(train, fifth)


def measure(train: list[Any], gold: list[Any], config: TrainConfig, seed: int) -> dict[str, float]:
    cls, options = choose(ENCODERS, config.encoder)
    encoder = cls.create(train, [], options) if cls is PretrainedEncoder else None
    torch.manual_seed(seed)
    started = time.process_time()
    trainer = SegmenterTrainer(train, config.segmenter, seed, encoder=encoder)
    updates = planned_updates(trainer, config.segmenter.updates, config.trainer)
    trainer.fit(updates, torch.device("cpu"))
    text, trained = "".join(running_text(gold)), time.process_time()
    for segment in trainer.segmenter.segments([text]):
        segment.sentence(0)
    figures = {
        "microseconds_a_character": 1e6 * (time.process_time() - trained) / len(text),
        "training_seconds": trained - started,
    }
    return figures | segmentation_scores(trainer.segmenter, gold)


def show(name: str, figures: dict[str, float]) -> None:
    print(name, *(f"{key} {value:.2f}" for key, value in figures.items()), sep="  ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arguments", nargs="+", help="the paths, and keys such as token_width=64")
    parser.add_argument("--test", action="store_true", help="score a release on its test files")
    parser.add_argument("--preset", default="ud_fast")
    parser.add_argument("--encoder", help="another pretrained model than the preset's")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    keys = [each for each in options.arguments if "=" in each]
    paths = [Path(each) for each in options.arguments if each not in keys]
    named = [f"encoder.name={options.encoder}"] * bool(options.encoder)
    config = configure([f"experiment={options.preset}", *named, *map("segmenter.".__add__, keys)])
    claim_process(threads=1)
    rows = []
    for name, train, gold in treebanks(paths, "test" if options.test else "dev"):
        rows.append(measure(train, gold, config, options.seed))
        show(name, rows[-1])
    if len(rows) > 1:
        show("mean", {key: fmean(row[key] for row in rows) for key in rows[0]})


if __name__ == "__main__":
    main()
