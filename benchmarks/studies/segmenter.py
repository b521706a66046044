"""Train a segmenter with no parser, and score it on dev: for tuning the `segmenter.*` keys."""

import argparse
import time
from typing import Any

import torch
from omegaconf import OmegaConf

from parsers.commands.common import claim_process
from parsers.training.segmenter.trainer import (
    SegmenterSettings,
    SegmenterTrainer,
    segmentation_scores,
)
from treebanks import read
from treebanks.formats.raw import text_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train")
    parser.add_argument("dev")
    parser.add_argument("keys", nargs="+", help="such as updates=2000 token_width=64")
    options = parser.parse_args()
    settings: Any = OmegaConf.to_object(
        OmegaConf.merge(SegmenterSettings, OmegaConf.from_dotlist(options.keys))
    )
    claim_process(threads=1)
    train, dev = list(read(options.train)), list(read(options.dev))
    torch.manual_seed(1)
    started = time.process_time()
    trainer = SegmenterTrainer(train, settings, seed=1)
    trainer.fit(settings.updates, torch.device("cpu"))
    text, trained = "".join(text_of(dev)), time.process_time()
    for segment in trainer.segmenter.segments([text]):
        segment.sentence(0)
    figures = {
        "microseconds_a_character": 1e6 * (time.process_time() - trained) / len(text),
        "training_seconds": trained - started,
    }
    figures |= segmentation_scores(trainer.segmenter, dev)
    print("  ".join(f"{key} {value:.2f}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
