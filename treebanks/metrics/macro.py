"""The scores of several treebanks in one flat report, with their macro average.

Beside `las`, which is for all the trees together, such a report has `NAME/las` for each treebank
and `macro/las`. The key of a score from raw text starts with `raw/`, as in `raw/macro/las`.
"""

import statistics
from collections.abc import Iterable, Mapping
from typing import Any

RAW, MACRO = "raw/", "macro"
SHARED_TASK = ("raw/las", "raw/mlas", "raw/blex")
"""The three scores by which the CoNLL 2018 shared task ranked parsers."""
Scores = Mapping[str, Any]


def macro_average(treebanks: Iterable[Scores]) -> dict[str, float]:
    """The mean of each score that every treebank has.

    As in the CoNLL 2018 shared task, all treebanks weigh the same. Counts and the ends of intervals
    are left out.
    """
    first, *others = treebanks
    return {
        key: statistics.fmean(each[key] for each in (first, *others))
        for key, value in first.items()
        if isinstance(value, float) and not key.endswith(("_low", "_high"))
        if all(key in each for each in others)
    }


def treebank_keys(treebanks: Mapping[str, Scores]) -> dict[str, Any]:
    """The keys of a report for the scores of each named treebank, and for their macro average."""
    named = {**treebanks, MACRO: macro_average(treebanks.values())}
    return {
        f"{RAW * key.startswith(RAW)}{name}/{key.removeprefix(RAW)}": value
        for name, scores in named.items()
        for key, value in scores.items()
    }


def by_treebank(report: Scores) -> dict[str, dict[str, Any]]:
    """The inverse of `treebank_keys`. The scores of all the trees together have the name ""."""
    found: dict[str, dict[str, Any]] = {}
    for key, value in report.items():
        name, _, score = key.removeprefix(RAW).rpartition("/")
        found.setdefault(name, {})[RAW * key.startswith(RAW) + score] = value
    return found


def treebank_table(report: Scores) -> tuple[list[str], list[list[Any]]]:
    """A header, and a row of the main scores for each treebank and the macro average, if any.

    A score that a treebank lacks is None.
    """
    named = {name: scores for name, scores in by_treebank(report).items() if name}
    keys = ("words", "upos", "uas", "las", "f1", *SHARED_TASK)
    shown = [key for key in keys if any(key in scores for scores in named.values())]
    names = sorted(named, key=lambda name: name == MACRO)
    return ["treebank", *shown], [[name, *map(named[name].get, shown)] for name in names]
