"""Finished runs side by side: means over seeds, macro averages, and differences from a baseline."""

import logging
import os
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, stdev

from parsers.training.records.results import Result, results_below
from parsers.training.records.settings import (
    by_setting,
    differing_data,
    differing_keys,
    grouped,
    value_of,
)
from treebanks.errors import TreeshiftError
from treebanks.metrics.macro import MACRO, SHARED_TASK
from treebanks.metrics.significance import t_test

log = logging.getLogger(__name__)
_MAIN_SCORES = ("uas", "las", "elas", "f1", "disc_f1", "function_f1", "nonlocal_f1")
_LEADING_SCORES = ("raw/las", "las", "f1")


@dataclass
class Row:
    """The runs of one setting on one treebank, or on several for a macro average."""

    results: list[Result]
    differences: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each score, what `t_test` says of its difference from the baseline."""

    @property
    def treebanks(self) -> dict[str, list[Result]]:
        return grouped(self.results, lambda each: each.treebank)

    @property
    def name(self) -> str:
        return MACRO if len(self.treebanks) > 1 else self.results[0].treebank

    @property
    def split(self) -> str:
        return ", ".join(sorted({each.split for each in self.results}))

    @property
    def runs(self) -> int:
        return len({each.folder for each in self.results})

    def value(self, key: str) -> str:
        """The value of a setting or a checksum, or "" unless all these runs agree on one."""
        values = {value_of(each, key) for each in self.results}
        return values.pop() if len(values) == 1 else ""

    def figures(self, score: str) -> list[float]:
        """The mean and the sample deviation, as far as there are runs for them.

        The deviation of a macro average is over the seeds that all its treebanks have.
        """
        parts = [_having(score, some) for some in self.treebanks.values()]
        if not all(parts):
            return []
        values = [each.scores[score] for each in parts[0]]
        if len(parts) > 1:
            means = [_means(some, score, lambda each: each.seed) for some in parts]
            seeds = [seed for seed in means[0] if all(seed in each for each in means)]
            values = [fmean(each[seed] for each in means) for seed in seeds]
        mean = fmean(_mean(some, score) for some in parts)
        return [mean, stdev(values)] if len(values) > 1 else [mean]


@dataclass
class Comparison:
    keys: list[str]
    """The settings in which the runs differ, and then the checksums of any data that does."""
    scores: list[str]
    tested: str | None
    """The score whose difference from the baseline matters most, if there is a baseline."""
    settings: list[list[Row]]
    """The rows of each setting. The baseline's come first."""

    @classmethod
    def of(
        cls, places: Sequence[str], scores: list[str], baseline: Sequence[str] = ()
    ) -> "Comparison":
        """Of every run below some folders or globs. With no `scores`, the main ones.

        `baseline` has folders and globs too, or `key=value`s that choose among those runs.
        """
        results = results_below(places)
        base = _baseline(baseline, results) if baseline else []
        taken = {each.folder for each in base}
        others = [each for each in results if each.folder not in taken]
        if not others:
            raise TreeshiftError("every run is in the baseline", "Give other runs as input=.")
        results = base + others
        keys = differing_keys(results)
        shown = _chosen(scores, results)
        settings = [_rows(some) for some in [base] * bool(base) + by_setting(others)]
        tested = _compare(settings, shown, bool(scores)) if base else None
        return cls(keys + differing_data(results, keys), shown, tested, settings)

    @property
    def rows(self) -> list[Row]:
        return [row for rows in self.settings for row in rows]

    @property
    def has_treebanks(self) -> bool:
        return len({row.name for row in self.rows}) > 1

    @property
    def has_averages(self) -> bool:
        return any(row.name == MACRO for row in self.rows)


def _baseline(places: Sequence[str], results: list[Result]) -> list[Result]:
    if all(re.match(r"[\w.]+=", each) and not os.path.exists(each) for each in places):
        for place in places:
            key, _, value = place.partition("=")
            results = [each for each in results if _has_value(each, key, value)]
        if not results:
            raise TreeshiftError(
                f"no run has {' and '.join(places)}",
                "Without baseline=, the table shows the settings in which the runs differ.",
            )
    else:
        results = results_below(places)
    if len(settings := by_setting(results)) > 1:
        keys = differing_keys(results) or differing_data(results, []) or ["split"]
        raise TreeshiftError(
            f"the baseline has {len(settings)} settings, which differ in {', '.join(keys[:5])}",
            "Give the runs of one setting.",
        )
    return results


def _has_value(result: Result, key: str, value: str) -> bool:
    found = result.settings.get(key, result.settings.get(f"{key}.type"))
    return found is not None and _parsed(found) == _parsed(value)


def _parsed(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return {"null": "none"}.get(value, value).lower()


def _chosen(scores: list[str], results: list[Result]) -> list[str]:
    """Named treebanks get the scores of the CoNLL 2018 shared task too."""
    known = {k for each in results for k, v in each.scores.items() if isinstance(v, int | float)}
    if unknown := set(scores) - known:
        raise TreeshiftError(
            f"no run has the score {min(unknown)!r}", f"Choose from {', '.join(sorted(known))}."
        )
    from_text = SHARED_TASK if any(each.treebank for each in results) else ()
    return scores or [key for key in (*_MAIN_SCORES, *from_text) if key in known]


def _rows(results: list[Result]) -> list[Row]:
    """A row for each treebank of a setting, and then their macro average."""
    treebanks = grouped(results, lambda each: each.treebank)
    for name, some in treebanks.items():
        found, folds = {each.fold for each in some}, some[0].settings["data.folds"]
        if folds.isdecimal() and len(found) < int(folds):
            log.warning(f"The row of {name or some[0].folder} has {len(found)} of {folds} folds.")
    rows = [Row(treebanks[name]) for name in sorted(treebanks)]
    return [*rows, Row(results)] if len(rows) > 1 else rows


def _compare(settings: list[list[Row]], scores: list[str], are_typed: bool) -> str:
    """Give the rows their differences from the first setting. Returns the leading score."""
    base = [row for row in settings[0] if row.name != MACRO]
    for rows in settings[1:]:
        _compare_setting(rows, base, scores)
    compared = [row.differences for rows in settings[1:] for row in rows if row.differences]
    if not compared:
        raise TreeshiftError(
            "no run has a score on the same trees as the baseline",
            "Give a baseline with the same treebanks, test sets and folds.",
        )
    leading = [] if are_typed else [key for key in _LEADING_SCORES if key in scores]
    return next((key for key in leading if all(key in each for each in compared)), scores[0])


def _compare_setting(rows: list[Row], base: list[Row], scores: list[str]) -> None:
    """If the baseline lacks some of the treebanks, a row is added for the average of the others."""
    pairs = []
    for row in rows:
        if row.name == MACRO:
            continue
        if theirs := next((each.results for each in base if _are_comparable(row, each)), None):
            pairs.append((row.results, theirs))
            row.differences = _differences(pairs[-1:], scores)
        else:
            where = row.name or row.results[0].folder
            log.warning(f"The baseline has no score on the same trees as {where}.")
    if len(pairs) > 1:
        if len(pairs) < len(rows[-1].treebanks):
            rows.append(Row([each for ours, _ in pairs for each in ours]))
        rows[-1].differences = _differences(pairs, scores)


def _are_comparable(ours: Row, theirs: Row) -> bool:
    if ours.name and theirs.name and ours.name != theirs.name:
        return False
    first, second = ({each.fold: each for each in row.results} for row in (ours, theirs))
    return first.keys() == second.keys() and all(first[k].has_trees_of(second[k]) for k in first)


def _differences(
    pairs: list[tuple[list[Result], list[Result]]], scores: list[str]
) -> dict[str, dict[str, float]]:
    """`pairs` has the results of a setting and of the baseline, for each treebank.

    Several treebanks are paired, and so are the folds of one. Otherwise the seeds are the sample.
    """
    has_folds = len({each.fold for each in pairs[0][0]}) > 1

    def sample(side: Sequence[list[Result]], score: str) -> list[float]:
        if len(side) > 1:
            return [_mean(some, score) for some in side]
        means = _means(side[0], score, lambda each: each.fold if has_folds else each.seed)
        return [means[key] for key in sorted(means, key=str)]

    ours, theirs = zip(*pairs, strict=True)
    return {
        score: t_test(sample(ours, score), sample(theirs, score), len(pairs) > 1 or has_folds)
        for score in scores
        if all(score in each.scores for some in (*ours, *theirs) for each in some)
    }


def _having(score: str, results: list[Result]) -> list[Result]:
    return [each for each in results if score in each.scores]


def _mean(results: list[Result], score: str) -> float:
    """Each fold weighs the same, however many seeds it has."""
    return fmean(_means(results, score, lambda each: each.fold).values())


def _means(
    results: list[Result], score: str, by: Callable[[Result], Hashable]
) -> dict[Hashable, float]:
    groups = grouped(results, by)
    return {key: fmean(each.scores[score] for each in some) for key, some in groups.items()}
