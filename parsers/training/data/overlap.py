"""Refusing to train on the dev or test set, whose scores would then be false.

Real splits share some sentences, such as headings and greetings. These make up 1% of the words of
CRAFT's dev set and 4% of those of UD Telugu's test set, so a little overlap must pass.
"""

import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from itertools import islice

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.raw import tokens_of
from treebanks.sentence import Sentence, group_by_treebank

HeldOut = Mapping[str, Sequence[Sentence]]
"""The dev and the test trees, by the name of their split."""

_SHARE, _SPARE_WORDS = 0.05, 30
"""A split may have this share of its words in the training data, and this many more."""
_SHARE_IN_A_RELEASE = 0.5
"""A published split is the one to compare on, even if its genre is formulaic."""
_SENTENCES_TO_SEEK, _TELLING_BYTES = 200, 30
"""Any large text has a short sentence by chance, so only longer ones are sought in it."""
_TEXTS_AT_ONCE = 200
_SPLIT_IN_A_NAME = re.compile(
    r"(?<![a-z])(train|dev|val|test)(?:el|elopment|id|idation|ing)?(?![a-z])"
)
_ON_PURPOSE = "To train on it on purpose, give data.allow_overlap=true."


def refuse_files_of_other_splits(files: Collection[str]) -> None:
    """`files` are those that a folder, a glob or an archive has brought into the training data."""
    paths = {file: os.path.abspath(file) for file in sorted(files)}
    common = os.path.commonpath(list(paths.values()) or ["."])
    splits = {
        file: ["train", *_SPLIT_IN_A_NAME.findall(os.path.relpath(path, common).lower())][-1]
        for file, path in paths.items()
    }
    if len(set(splits.values())) > 1:
        raise TreeshiftError(
            "data.train takes in this file, which by its name is a dev or test set",
            f"Name only the training files, as in data.train='FOLDER/*train*'. {_ON_PURPOSE}",
            Location(next(file for file, split in splits.items() if split != "train")),
        )


def refuse_shared_trees(train: Sequence[Sentence], held_out: HeldOut, is_release: bool) -> None:
    """Refuse a tree that was read twice from one place, and too many with the same words."""
    real_path = cache(os.path.realpath)

    def place(tree: Sentence) -> object:
        return tree.source and (real_path(tree.source.file), tree.source.line, *tree.words)

    places = set(map(place, train)) - {None}
    texts = _texts(train)
    known, share = set(texts), _SHARE_IN_A_RELEASE if is_release else _SHARE
    for name, trees in _of_each_treebank(held_out).items():
        if twice := next((tree for tree in trees if place(tree) in places), None):
            raise TreeshiftError(
                f"this {name} tree is in the training data too",
                f"Leave the {name} set out of data.train. {_ON_PURPOSE}",
                twice.source,
            )
        if copies := _places_of(_shared_texts(trees, known, share), texts):
            longest = max((train[place] for place in sorted(copies)), key=len)
            raise TreeshiftError(
                f"the training data holds {len(copies):,} of the {name} set's sentences, "
                "such as this one",
                f"Remove them from the training data. {_ON_PURPOSE}",
                longest.source,
            )


def _of_each_treebank(held_out: HeldOut) -> HeldOut:
    """A small treebank's test set would be too little of all the test trees to be noticed."""
    groups = {split: group_by_treebank(trees) for split, trees in held_out.items()}
    return {
        f"{name} {split}" if len(named) > 1 else split: trees
        for split, named in groups.items()
        for name, trees in named.items()
    }


def copies_of(held_out: Sequence[Sentence], train: Sequence[Sentence]) -> set[int]:
    """The places of the training sentences that are held out too, unless they are only a few."""
    return copies_of_any([held_out], train)


def copies_of_any(sets: Iterable[Sequence[Sentence]], train: Sequence[Sentence]) -> set[int]:
    """As `copies_of`, for several held-out sets that are judged one by one."""
    texts = _texts(train)
    known = set(texts)
    return _places_of({t for each in sets for t in _shared_texts(each, known, _SHARE)}, texts)


def _texts(trees: Sequence[Sentence]) -> list[str]:
    return [_letters("".join(tree.words)) for tree in trees]


def _shared_texts(held_out: Sequence[Sentence], known: set[str], share: float) -> set[str]:
    """The held-out texts that are `known`, or none if they are within the share that may be."""
    ours = _texts(held_out)
    shared = known.intersection(ours) - {""}
    found = sum(len(tree) for text, tree in zip(ours, held_out, strict=True) if text in shared)
    return shared if _is_too_much(found, sum(map(len, held_out)), share) else set()


def _places_of(wanted: set[str], texts: Sequence[str]) -> set[int]:
    return {place for place, text in enumerate(texts) if text in wanted} if wanted else set()


def refuse_shared_text(key: str, texts: Iterable[str], held_out: HeldOut) -> None:
    """Refuse the text under the config's `key` if it holds a held-out split.

    `texts` are its lines or paragraphs, which may be tokenized or not.
    """
    sought = {name: _telling_sentences(trees) for name, trees in held_out.items()}
    missing = {each for some in sought.values() for each in some}
    rest = iter(texts)
    while missing and (batch := list(islice(rest, _TEXTS_AT_ONCE))):
        text = _letters(" ".join(batch))
        missing = {each for each in missing if not any(form in text for form in each)}
    for name, some in sought.items():
        found = [words for each, words in some.items() if each not in missing]
        if _is_too_much(sum(found), sum(some.values()), _SHARE):
            raise TreeshiftError(
                f"{key} holds the text of the {name} set: it has {len(found):,} of the "
                f"{len(some):,} sentences that were looked for",
                f"Remove that text. {_ON_PURPOSE}",
            )


def _telling_sentences(trees: Sequence[Sentence]) -> dict[frozenset[str], int]:
    """A sample of the longer sentences: for each, its possible spellings and its length."""
    long = [tree for tree in trees if len(_letters("".join(tree.words)).encode()) >= _TELLING_BYTES]
    sample = long[:: 1 + len(long) // _SENTENCES_TO_SEEK]
    return {
        frozenset(
            _letters("".join(forms)) for forms in (tree.words, [t.form for t in tokens_of(tree)])
        )
        - {""}: len(tree)
        for tree in sample
    }


def _is_too_much(found: int, words: int, share: float) -> bool:
    return found > min(share * words + _SPARE_WORDS, _SHARE_IN_A_RELEASE * words)


def _letters(text: str) -> str:
    """What is left of a text in any tokenization, case and typography."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())
