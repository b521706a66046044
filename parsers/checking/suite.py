"""The list of checks. Each yields a sentence for what holds, or raises a `CheckFailure`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from parsers.checking.constraint_checks import check_constraint
from parsers.checking.corpora import Subject
from parsers.checking.cost_checks import check_costs
from parsers.checking.failures import CheckFailure
from parsers.checking.oracle_checks import check_oracles
from parsers.checking.scorer_checks import check_scorer
from parsers.checking.system_checks import (
    check_batches,
    check_no_values_are_read,
    check_pushes,
    check_random_moves,
)
from treebanks.errors import TreeshiftError

Check = Callable[[Subject], Iterator[str]]

SYSTEM_CHECKS: tuple[Check, ...] = (
    check_random_moves,
    check_batches,
    check_pushes,
    check_no_values_are_read,
    check_oracles,
    check_costs,
    check_constraint,
)
"""They run in this order, because each assumes that the earlier ones have passed."""
SYSTEMS_FOR_A_SCORER = ("arc_hybrid", "swap", "hat", "left_corner", "top_down")
"""Between them, these systems swap items, point into the stack, and make new items."""


def run_checks(
    system: dict[str, Any], scorer: dict[str, Any], seed: int = 0, longest: int = 9
) -> Iterator[str]:
    """Check a system, a scorer, or both together. A part that is not to be checked is empty."""
    subjects = [Subject(system, seed, longest)] if system else []
    planned = [(check, subject) for subject in subjects for check in SYSTEM_CHECKS]
    if scorer:
        subjects = subjects or [Subject({"type": name}, seed) for name in SYSTEMS_FOR_A_SCORER]
        planned += [(partial(check_scorer, spec=scorer), subject) for subject in subjects]
    try:
        for check, subject in planned:
            yield from check(subject)
    except TreeshiftError:
        raise
    except Exception as error:
        raise CheckFailure.of_error(error) from error
