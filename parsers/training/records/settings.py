"""Telling which runs share a setting, and so differ only in their seed, fold or treebank."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain
from typing import TypeVar

from parsers.training.records.results import Result

Key = TypeVar("Key", bound=Hashable)


def grouped(results: Iterable[Result], key: Callable[[Result], Key]) -> dict[Key, list[Result]]:
    groups = defaultdict(list)
    for result in results:
        groups[key(result)].append(result)
    return dict(groups)


def value_of(result: Result, key: str) -> str:
    """The value of a key or of a checksum, or "" if the run has no such thing."""
    return result.settings.get(key) or result.checksums.get(key, "")


def by_setting(results: Sequence[Result]) -> list[list[Result]]:
    """An option may have its own value for each treebank of one setting, as a teacher may.

    Another system, encoder or other part always makes another setting.
    """
    treebanks = grouped(results, lambda each: each.treebank).values()
    parts = [key for key in differing_keys(results) if key.endswith(".type")]
    keys = dict.fromkeys(chain(parts, *map(differing_keys, treebanks)))
    # Each treebank and fold has its own data. If that has changed, its versions are numbered.
    seen: dict[Hashable, list[Hashable]] = defaultdict(list)

    def setting(result: Result) -> Hashable:
        values = tuple(result.settings.get(key, "") for key in keys)
        data = result.split, *map(result.checksums.get, sorted(result.checksums))
        versions = seen[values, result.treebank, result.fold]
        versions += [data] * (data not in versions)
        return values, versions.index(data), bool(result.treebank)

    return list(grouped(results, setting).values())


def differing_keys(results: Sequence[Result]) -> list[str]:
    """The keys that have two values. An option that only one system has is not such a key.

    A stage lists only the keys that it changes, so there a missing key is a value too.
    """
    settings = [each.settings for each in results]

    def values(key: str) -> set[str | None]:
        if key.startswith("stages."):
            stage = key.split(".")[1]
            return {each.get(key) for each in settings if stage in each["stages"].split(",")}
        return {each[key] for each in settings if key in each}

    return [key for key in dict.fromkeys(chain.from_iterable(settings)) if len(values(key)) > 1]


def differing_data(results: Sequence[Result], keys: Sequence[str]) -> list[str]:
    """The checksums that differ between runs that have the same values for the `keys`.

    A file may have changed between two runs, and trees from Python have no path at all.
    """
    alike = grouped(results, lambda r: (r.treebank, r.fold, *(value_of(r, key) for key in keys)))
    differing = (
        name
        for some in alike.values()
        for name in chain.from_iterable(each.checksums for each in some)
        if len({each.checksums.get(name) for each in some}) > 1
    )
    return list(dict.fromkeys(differing))
