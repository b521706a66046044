"""From the `data.*` keys to training, dev and test trees."""

import logging
from dataclasses import dataclass
from typing import Any

from parsers.commands.common import BadData, Reading
from treebanks.errors import TreeshiftError
from treebanks.formats import checksum
from treebanks.sample import sample_path

log = logging.getLogger(__name__)


@dataclass
class DataSettings(BadData):
    train: str | None = None
    dev: str | None = None
    """Defaults to every tenth training sentence, which is then held out."""
    test: str | None = None
    sample: str | None = None


@dataclass
class Splits:
    train: list[Any]
    dev: list[Any]
    test: list[Any]

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each split in its usual format, whatever files it came from."""
        return {name: checksum(trees) for name, trees in vars(self).items() if trees}


def load_splits(reading: Reading, settings: DataSettings) -> Splits:
    paths = [settings.train, settings.dev, settings.test]
    if not any(paths):
        log.info("No data.train was given: using the generated sample, whose scores mean nothing.")
        paths = [sample_path("train"), sample_path("dev"), None]
    if not paths[0]:
        raise TreeshiftError("there is no training data", "Give data.train=.")
    splits = Splits(*(reading.read_trees(path) if path else [] for path in paths))
    if not splits.dev:
        _hold_out(splits)
    return splits


def _hold_out(splits: Splits) -> None:
    if len(splits.train) < 2:
        raise TreeshiftError("one sentence cannot be split into training and dev", "Give data.dev=.")
    every = min(10, len(splits.train))
    splits.dev = splits.train[every - 1 :: every]
    del splits.train[every - 1 :: every]
    log.info(f"There is no dev data: holding out {len(splits.dev):,} training sentences.")
