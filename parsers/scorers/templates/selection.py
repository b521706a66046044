"""Forward and backward selection of features (Hall 2008, section 4.5)."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from parsers.scorers.templates.language import parse_feature


class Trial(NamedTuple):
    change: str
    """`+ FEATURE` or `- FEATURE`, or nothing for the features that the search starts from."""
    features: list[str]
    score: float
    accepted: bool


def select_features(
    start: Sequence[str],
    candidates: Sequence[str],
    score: Callable[[list[str]], float],
    gain: float,
    rounds: int,
    fixed: Collection[str] = (),
) -> Iterator[Trial]:
    """Yields each trial. The last one that was accepted is the best.

    A round tries to add each candidate, and keeps it if the score rises by more than `gain`. It
    then tries to remove each feature that is not `fixed`, and leaves it out if the score does not
    fall. No set of features is tried twice, so the search ends after a round that changes nothing.
    """
    best = Trial("", list(start), score(list(start)), True)
    yield best
    tried, kept = {_identity(start)}, _identity(fixed)
    for _ in range(rounds):
        for adding in True, False:
            for feature in candidates if adding else best.features[::-1]:
                same = _identity([feature])
                others = [each for each in best.features if _identity([each]) != same]
                features = [*others, feature] if adding else others
                is_fixed = not adding and same <= kept
                if not features or is_fixed or _identity(features) in tried:
                    continue
                tried.add(_identity(features))
                found = score(features)
                accepted = found > best.score + gain if adding else found >= best.score
                trial = Trial(f"{'+' if adding else '-'} {feature}", features, found, accepted)
                best = trial if accepted else best
                yield trial


def _identity(features: Collection[str]) -> frozenset[object]:
    """A key for a set of features, which is the same however they are spelt and ordered."""
    return frozenset(frozenset(parse_feature(feature)) for feature in features)
