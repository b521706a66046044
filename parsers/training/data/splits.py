"""From the `data.*` keys to training, dev and test trees."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from parsers.inference.reading import BadData, Paths, Reading, checked_trees
from parsers.inference.sources import sentences_of
from parsers.runtime.options import require, require_one_of
from parsers.runtime.path_keys import Input
from parsers.training.data.holding_out import first_of_each_file, has_structure, hold_out
from treebanks import splits as standard
from treebanks.errors import TreeshiftError
from treebanks.formats.hub import UD_REPOSITORY, load_ud
from treebanks.formats.writing import checksum
from treebanks.sample import sample_path
from treebanks.splits import SPLITS

log = logging.getLogger(__name__)


@dataclass
class DataSettings(BadData):
    type: str = "files"
    """files, or a named treebank: ud, ptb, tiger or negra. Choose it with data=."""
    train: Input[Paths] = None
    """The training trees: files, folders or globs. They replace a named treebank's split."""
    dev: Input[Paths] = None
    """The trees that choose the best model. By default, a tenth of the training trees."""
    test: Input[Paths] = None
    """The trees on which the best model is scored at the end."""
    unlabelled: Input[Paths] = None
    """Text for the teacher to label: running, tokenized, or a treebank whose trees are not read."""
    model_labelled: Input[Paths] = None
    """Trees that a model has labelled already, such as the output of `treeshift parse`."""
    root: Input[str | None] = None
    """The folder of a named treebank's release, as distributed."""
    treebank: str | None = None
    """The name of a UD treebank, such as en_ewt. With no root, it is loaded from the Hub."""
    repository: str = UD_REPOSITORY
    """The data set on the Hub that has the UD treebanks."""
    split: str | None = None
    """Which standard split of tiger or negra to use."""
    limit: int | None = None
    """Use only this many training sentences, and this many dev sentences, for a quick trial."""
    train_limit: int | None = None
    """Use only this many training sentences, and all of dev, for a learning curve."""
    allow_overlap: bool = False
    """Train even on data that holds the dev or test set. The scores on that set are then false."""
    max_unknown: float = 0.1
    """Refuse a pretrained encoder if more than this share of the training text is unknown to it."""
    sample: str | None = None
    """Which generated sample to use if there is no data: conllu, mrg or export."""


@dataclass
class Splits:
    train: list[Any]
    dev: list[Any]
    test: list[Any]

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each split in its usual format, whatever files it came from."""
        return {name: checksum(trees) for name, trees in vars(self).items() if trees}


def load_splits(
    reading: Reading,
    settings: DataSettings,
    default_sample: str,
    given: Mapping[str, Any] | None = None,
    choose: Callable[[Splits, DataSettings], Splits] | None = None,
) -> Splits:
    """`given` has data from Python by the name of its split, in place of the settings' paths.

    `choose` replaces the usual way of holding out a dev set and of applying the limits.
    """
    for key, value in ("limit", settings.limit), ("train_limit", settings.train_limit):
        require(value is None or value >= 1, f"data.{key}", value, "1 or more")
    paths = {name: path for name in SPLITS if (path := getattr(settings, name))}
    paths |= given or {}
    found = _named_treebank(reading, settings)
    if settings.type == "files" and not paths:
        log.info("No data.train was given: using the generated sample, whose scores mean nothing.")
        sample = settings.sample or default_sample
        require_one_of("data.sample", sample, ("conllu", "mrg", "export"))
        paths = {name: sample_path(name, sample) for name in ("train", "dev")}
    for name, path in paths.items():
        trees = list(sentences_of(path, reading))
        found[name] = checked_trees(
            trees, path if isinstance(path, str) else f"data.{name}", partial=True
        )
    for trees in filter(None, found.values()):
        if not any(map(has_structure, trees)):
            raise TreeshiftError(
                "there is no tree here: no word has a head",
                "Give a file with annotated trees.",
                trees[0].source,
            )
    if not found.get("train"):
        raise TreeshiftError("there is no training data", "Give data.train=.")
    read = Splits(*(found.get(name, []) for name in SPLITS))
    checked_trees(read.train + read.dev + read.test, "the data", partial=True)
    splits = choose(read, settings) if choose else _chosen(read, settings, paths)
    if not read.dev:
        log.info(f"There is no dev data: holding out {len(splits.dev):,} training sentences.")
    if len(splits.dev) == settings.limit:
        log.info(
            f"data.limit cuts the dev set too, to {settings.limit:,} sentences. "
            "data.train_limit cuts only the training data."
        )
    return splits


def _chosen(read: Splits, settings: DataSettings, typed: Collection[str]) -> Splits:
    """Hold out a dev set if there is none, and apply the limits.

    In the `typed` splits, which the user gave as files, every file gets its share of a limit.
    """

    def cut(trees: list[Any], name: str, limit: int | None) -> list[Any]:
        return first_of_each_file(trees, limit) if limit and name in typed else trees[:limit]

    train, dev = (read.train, read.dev) if read.dev else hold_out(read.train)
    most = min(filter(None, (settings.limit, settings.train_limit)), default=None)
    dev = cut(dev, "dev" if read.dev else "train", settings.limit)
    return Splits(cut(train, "train", most), dev, read.test)


def _named_treebank(reading: Reading, settings: DataSettings) -> dict[str, list[Any]]:
    def read(files: Iterable[Any]) -> list[Any]:
        return [tree for file in files for tree in reading.read(str(file))]

    kind, root = settings.type, settings.root
    require_one_of("data", kind, ("files", "ud", "ptb", "tiger", "negra"))
    if kind == "files":
        if root or settings.treebank:
            raise TreeshiftError(
                "data.root and data.treebank need to know the treebank",
                "Add data=ud, data=ptb, data=tiger or data=negra.",
            )
        return {}
    if kind == "ud" and not root:
        require(settings.treebank, "data.treebank", None, "a name such as en_ewt, or data.root=")
        return load_ud(str(settings.treebank), settings.repository)
    if not root:
        raise TreeshiftError(
            f"data={kind} needs your copy of the treebank", "Give it as data.root=."
        )
    if kind in ("tiger", "negra"):
        corpus = standard.release_files(root)
        encoding = reading.encoding or standard.release_encoding(corpus[0])
        reading = Reading(reading.format, encoding, reading.data)
        return standard.split_by_number(read(corpus), str(settings.split))
    files = (
        standard.wsj_files(root) if kind == "ptb" else standard.ud_files(root, settings.treebank)
    )
    return {name: read(each) for name, each in files.items()}
