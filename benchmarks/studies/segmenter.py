"""Train a preset's segmenter alone, and score it: for tuning the `segmenter.*` keys.

Give a training file and the files to score on, or else the folder of a UD release. Each treebank
of a release is scored on its dev file, or on a fifth of its training file if it has none.

With --teach, the segmenter then cuts that running text for the segmenter of `ud_distilled`.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import torch

from parsers.annotators.segments.running_on import Cut, running_text, running_tokens
from parsers.annotators.segments.segmenter import Segmenter
from parsers.commands.common import claim_process
from parsers.encoders import ENCODERS
from parsers.encoders.pretrained import PretrainedEncoder
from parsers.inference.reading import Reading
from parsers.runtime.options import choose
from parsers.training.config import TrainConfig, configure
from parsers.training.data.holding_out import divided
from parsers.training.distillation.text import read_pieces
from parsers.training.segmenter.fitting import planned_updates
from parsers.training.segmenter.trainer import (
    SegmenterTrainer,
    segmentation_scores,
)
from treebanks import read

_SENTENCES_HELD_OUT_TOGETHER = 20
_WORDS_TO_TEACH = 500_000


def treebanks(release: Path, split: str) -> Iterator[tuple[str, list[Any], list[Any]]]:
    """Each treebank's name, its training trees, and the trees to score on."""
    for path in sorted(release.glob("*/*-ud-train.conllu")):
        name, train = path.name.partition("-")[0], list(read(path))
        held_out = path.with_name(f"{name}-ud-{split}.conllu")
        if held_out.exists():
            yield name, train, list(read(held_out))
        elif split == "dev":
            fifth = {n for n in range(len(train)) if n // _SENTENCES_HELD_OUT_TOGETHER % 5 == 0}
            yield name, *divided(train, fifth)


def trained(
    train: list[Any], config: TrainConfig, seed: int, taught: Sequence[Cut] = ()
) -> tuple[Segmenter, float]:
    """A segmenter, and the seconds that its training took."""
    cls, options = choose(ENCODERS, config.encoder)
    encoder = cls.create(train, [], options) if cls is PretrainedEncoder else None
    torch.manual_seed(seed)
    started = time.process_time()
    trainer = SegmenterTrainer(train, config.segmenter, seed, None, encoder, taught)
    updates = planned_updates(trainer, config.segmenter.updates, config.trainer)
    trainer.fit(updates, torch.device("cpu"))
    return trainer.segmenter, time.process_time() - started


def measure(segmenter: Segmenter, seconds: float, gold: list[Any]) -> dict[str, float]:
    scores = segmentation_scores(segmenter, gold)
    text, started = "".join(running_text(gold)), time.process_time()
    for segment in segmenter.segments([text]):
        segment.sentence(0)
    speed = 1e6 * (time.process_time() - started) / len(text)
    return {"microseconds_a_character": speed, "training_seconds": seconds} | scores


def cuts_of(teacher: Segmenter, path: str) -> list[Cut]:
    """Unlike a whole model's cuts, these have no tags."""
    pieces = read_pieces(Reading(), path, "raw", _WORDS_TO_TEACH)
    return [cut for each in pieces for cut in running_tokens(each.sentences(lambda: teacher))]


def show(name: str, figures: dict[str, float]) -> None:
    print(name, *(f"{key} {value:.2f}" for key, value in figures.items()), sep="  ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arguments", nargs="+", help="the paths, and keys such as token_width=64")
    parser.add_argument("--test", action="store_true", help="score a release on its test files")
    parser.add_argument("--preset", default="ud_fast")
    parser.add_argument("--encoder", help="another pretrained model than the preset's")
    parser.add_argument("--teach", metavar="TEXT", help="running text to cut for a student")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    keys = [each for each in options.arguments if "=" in each]
    paths = [Path(each) for each in options.arguments if each not in keys]
    named = [f"encoder.name={options.encoder}"] * bool(options.encoder)
    config = configure([f"experiment={options.preset}", *named, *map("segmenter.".__add__, keys)])
    claim_process(threads=1)
    if len(paths) == 1:
        rows = []
        for name, train, gold in treebanks(paths[0], "test" if options.test else "dev"):
            rows.append(measure(*trained(train, config, options.seed), gold))
            show(name, rows[-1])
        show("mean", {key: fmean(row[key] for row in rows) for key in rows[0]})
        return
    train, *golds = (list(read(path)) for path in paths)
    segmenter, seconds = trained(train, config, options.seed)
    for path, gold in zip(paths[1:], golds, strict=True):
        show(path.stem, measure(segmenter, seconds, gold))
    if options.teach:
        taught = cuts_of(segmenter, options.teach)
        student = trained(train, configure(["experiment=ud_distilled"]), options.seed, taught)
        for path, gold in zip(paths[1:], golds, strict=True):
            show(f"{path.stem}, student", measure(*student, gold))


if __name__ == "__main__":
    main()
