"""Taking a part of the training trees: a missing dev set, a fold, and the first so many.

Neighbouring sentences share their topic, names and style. A dev set that is scattered among the
training sentences therefore scores far too high, so whole stretches are held out.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Any

from parsers.runtime.options import require
from parsers.training.data.overlap import copies_of
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

_ONE_IN = 10
_MOST_STRETCHES, _SHORTEST_STRETCH = 10, 100
"""A small treebank gives one stretch, which may be shorter."""


def has_structure(tree: Any) -> bool:
    return set(getattr(tree, "heads", ())) != {None}


def hold_out(trees: list[Any]) -> tuple[list[Any], list[Any]]:
    """The trees to train on, and about a tenth of the trees as a dev set."""
    places = scorable_places(trees)
    return _set_aside(trees, (places[n] for n in _stretches([trees[place] for place in places])))


def hold_out_fold(
    trees: list[Any], folds: int | None, fold: int | None
) -> tuple[list[Any], list[Any]]:
    """For cross-validation: the trees of all the other folds, and those of this one.

    Each tree that can be scored is in exactly one fold, whatever the run's seed.
    """
    if folds is None:
        raise TreeshiftError("data.fold needs the number of folds", "Add data.folds=, such as 5.")
    places = [place for place, tree in enumerate(trees) if has_structure(tree)]
    require(2 <= folds <= len(places), "data.folds", folds, "from 2 to the number of trees")
    if fold is None:
        raise TreeshiftError(
            "data.folds needs a run for each fold",
            "Add --multirun to train them all, or choose one, as in data.fold=0.",
        )
    require(0 <= fold < folds, "data.fold", fold, f"from 0 to {folds - 1}")
    scorable = [trees[place] for place in places]
    boundaries = [0, *_document_boundaries(scorable)]
    held: list[int] = []
    for start, end in _treebanks(scorable):
        cuts = (start + (end - start) * n // folds for n in (fold, fold + 1))
        reach = (end - start) // folds / 4
        held += places[slice(*(_nearest(cut, boundaries, reach) for cut in cuts))]
    return _set_aside(trees, held)


def _set_aside(trees: list[Any], places: Iterable[int]) -> tuple[list[Any], list[Any]]:
    train, held = divided(trees, set(places))
    # A file that is listed twice, to give it more weight, has a copy of each held-out tree.
    rest, _ = divided(train, copies_of(held, train))
    return rest or train, held


def first_of_each_file(trees: list[Any], limit: int | None) -> list[Any]:
    """`limit` trees, taken from the start of each file in proportion to its size."""
    files = list(map(_file, trees))
    sizes, seen, depths = Counter(files), Counter[str | None](), []
    for file in files:
        depths.append(seen[file] / sizes[file])
        seen[file] += 1
    return divided(trees, set(sorted(range(len(trees)), key=depths.__getitem__)[:limit]))[1]


def scorable_places(trees: Sequence[Any]) -> list[int]:
    """The trees that may be held out. A sentence without heads cannot rank two models."""
    if len(trees) < 2:
        raise TreeshiftError(
            "one sentence cannot be split into training and dev", "Give data.dev=."
        )
    places = [place for place, tree in enumerate(trees) if has_structure(tree)]
    return places if len(places) > 1 else list(range(len(trees)))


def divided(trees: Sequence[Any], chosen: set[int]) -> tuple[list[Any], list[Any]]:
    others = [tree for place, tree in enumerate(trees) if place not in chosen]
    return others, [trees[place] for place in sorted(chosen)]


def _stretches(trees: Sequence[Sentence]) -> list[int]:
    """The places of the last tenth of each part of the treebank."""
    boundaries = _document_boundaries(trees)
    held: list[int] = []
    for start, stop in _treebanks(trees):
        size = stop - start
        parts = max(1, min(size // _ONE_IN // _SHORTEST_STRETCH, _MOST_STRETCHES))
        for first, end in pairwise(start + size * n // parts for n in range(parts + 1)):
            length = (end - first) // _ONE_IN
            held += range(*(_nearest(n, boundaries, length / 2) for n in (end - length, end)))
    return held or [len(trees) - 1]


def _treebanks(trees: Sequence[Sentence]) -> list[tuple[int, int]]:
    """The start and the end of each run of trees that must give its own share.

    A few large files may be as many treebanks. Small or many files are the documents of one.
    """
    sizes = [len(list(some)) for _, some in groupby(trees, _file)]
    are_treebanks = len(sizes) <= min(_MOST_STRETCHES, len(trees) / _SHORTEST_STRETCH)
    return list(pairwise(accumulate(sizes if are_treebanks else [len(trees)], initial=0)))


def _document_boundaries(trees: Sequence[Sentence]) -> list[int]:
    starts = (n for n in range(1, len(trees)) if _starts_document(trees[n], trees[n - 1]))
    return [*starts, len(trees)]


def _nearest(place: int, boundaries: Sequence[int], reach: float) -> int:
    """The nearest boundary between documents, or the place itself if none is within reach."""
    nearest = min(boundaries, key=lambda boundary: abs(boundary - place))
    return nearest if abs(nearest - place) < reach else place


def _starts_document(tree: Sentence, before: Sentence) -> bool:
    return _file(tree) != _file(before) or any(
        comment.lstrip().startswith("newdoc") for comment in tree.comments
    )


def _file(tree: Sentence) -> str | None:
    return tree.source.file if tree.source else None
