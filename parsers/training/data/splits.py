"""From the `data.*` keys to training, dev and test trees."""

import logging
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from parsers.inference.reading import BadData, Paths, Reading, checked_trees
from parsers.inference.sources import sentences_of
from parsers.runtime.options import require, require_one_of
from parsers.runtime.path_keys import Input
from parsers.training.data.holding_out import (
    divided,
    first_of_each_file,
    has_structure,
    hold_out,
    hold_out_fold,
)
from parsers.training.data.overlap import copies_of_any
from parsers.training.data.sources import own_treebanks, released_treebanks
from treebanks.errors import TreeshiftError
from treebanks.formats.hub import UD_REPOSITORY
from treebanks.formats.writing import checksum
from treebanks.sample import sample_path
from treebanks.sentence import WORD_COLUMNS, group_by_treebank
from treebanks.splits import SPLITS, lacks_words

log = logging.getLogger(__name__)


@dataclass
class DataSettings(BadData):
    type: str = "files"
    """files, or a named treebank: ud, ptb, tiger or negra. Choose it with data=."""
    train: Input[Paths] = None
    """The training trees: files, folders or globs. They replace a named treebank's split. Several
    treebanks of your own are named as in `{news:a.conllu,web:b.conllu}`, in dev and test too."""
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
    treebank: Any = None
    """The name of a UD treebank, such as en_ewt. With no root, it is loaded from the Hub. A list
    or a pattern, such as `en_*`, trains one model on several treebanks."""
    repository: str = UD_REPOSITORY
    """The data set on the Hub that has the UD treebanks."""
    split: str | None = None
    """Which standard split of tiger or negra to use."""
    limit: int | None = None
    """Use only this many training sentences, and this many dev sentences, for a quick trial."""
    train_limit: int | None = None
    """Use only this many training sentences, and all of dev, for a learning curve."""
    folds: int | None = None
    """For cross-validation: cut the training trees into this many parts, and test on one."""
    fold: int | None = None
    """Which of those parts to test on, counted from 0. With --multirun, each one by default."""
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

    def by_treebank(self) -> dict[str, "Splits"]:
        """The splits of each treebank. The name is "" for data that has none."""
        groups = [group_by_treebank(trees) for trees in vars(self).values()]
        return {name: Splits(*(each.get(name, []) for each in groups)) for name in groups[0]}


def load_splits(
    reading: Reading,
    settings: DataSettings,
    default_sample: str,
    given: Mapping[str, Any] | None = None,
    choose: Callable[[Splits, DataSettings], Splits] | None = None,
) -> Splits:
    """`given` has data from Python by the name of its split, in place of the settings' paths.

    `choose` replaces the usual way of holding out a dev set and of applying the limits. Both are
    done for each treebank alone. The trees of a treebank that has a name are marked with it.
    """
    for key, value in ("limit", settings.limit), ("train_limit", settings.train_limit):
        require(value is None or value >= 1, f"data.{key}", value, "1 or more")
    paths = {name: path for name in SPLITS if (path := getattr(settings, name))}
    paths |= given or {}
    released = released_treebanks(reading, settings)
    if settings.type == "files" and not paths:
        log.info("No data.train was given: using the generated sample, whose scores mean nothing.")
        sample = settings.sample or default_sample
        require_one_of("data.sample", sample, ("conllu", "mrg", "export"))
        paths = {name: sample_path(name, sample) for name in ("train", "dev")}
    treebanks, together = own_treebanks(paths, released) or {"": {}}, Splits([], [], [])
    held_out = []
    for name, own in treebanks.items():
        title = f" in {name}" * (len(treebanks) > 1)
        read = _read_treebank(reading, released.get(name, dict)(), own, title)
        read = _with_fold_as_test(read, settings, own)
        splits = choose(read, settings) if choose else _chosen(read, settings, own)
        if not read.dev:
            held_out.append(splits.dev)
            count = len(splits.dev)
            log.info(f"There is no dev data{title}: holding out {count:,} training sentences.")
        if len(splits.dev) == settings.limit and not together.dev:
            log.info(
                f"data.limit cuts the dev set too, to {settings.limit:,} sentences. "
                "data.train_limit cuts only the training data."
            )
        for split, trees in vars(splits).items():
            getattr(together, split).extend(_marked(trees, name, len(treebanks) > 1))
    if held_out and len(treebanks) > 1:  # Two treebanks may annotate the same text.
        together.train, _ = divided(together.train, copies_of_any(held_out, together.train))
    checked_trees(together.train + together.dev + together.test, "the data", partial=True)
    return together


def _read_treebank(
    reading: Reading, found: dict[str, list[Any]], own: Mapping[str, Any], title: str
) -> Splits:
    """The user's `own` data replaces the splits that were `found` in a release."""
    for name, path in own.items():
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
        if lacks_words(trees):
            raise TreeshiftError(
                "this treebank has underscores in place of its words",
                "Merge its licensed text into it first, as its README says.",
                trees[0].source,
            )
    if not found.get("train"):
        raise TreeshiftError(f"there is no training data{title}", "Give data.train=.")
    read = Splits(*(found.get(name, []) for name in SPLITS))
    checked_trees(read.train + read.dev + read.test, "the data", partial=True)
    return read


def _marked(trees: list[Any], name: str, is_one_of_many: bool) -> Iterator[Any]:
    """Copies with the treebank's name. Sharing equal strings saves two thirds of their memory."""
    for tree in trees:
        if not (name or tree.treebank):
            yield tree
            continue
        values = vars(tree) | {"treebank": name or None}
        for column in values.keys() & {"words", "deprels", *WORD_COLUMNS} if is_one_of_many else ():
            values[column] = list(map(sys.intern, map(str, values[column])))
        yield tree.unchecked(values)


def _with_fold_as_test(read: Splits, settings: DataSettings, typed: Collection[str]) -> Splits:
    """In cross-validation the fold is the test set, so it has no say in choosing the model."""
    if settings.folds is None and settings.fold is None:
        return read
    if "test" in typed:
        raise TreeshiftError("with data.folds, the fold is the test set", "Leave data.test out.")
    train, test = hold_out_fold(read.train, settings.folds, settings.fold)
    log.info(f"The test set is fold {settings.fold}, of {len(test):,} training sentences.")
    return Splits(train, read.dev, test)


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
