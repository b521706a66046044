"""What every registered system must do. These are the checks of `treeshift check`."""

from functools import cache

import pytest

from oracles.base import oracle_names
from parsers.checking.constraint_checks import check_constraint
from parsers.checking.corpora import Subject
from parsers.checking.suite import SYSTEM_CHECKS
from parsers.runtime.composition import CONF
from systems import SYSTEMS
from tests.support import VARIANTS, variant_id

# tests/parsers/constraints/test_arc_constraints.py runs the other one, on longer sentences.
CHECKS = [check for check in SYSTEM_CHECKS if check is not check_constraint]


@cache
def subject(variant):
    return Subject(VARIANTS[variant])


@pytest.mark.parametrize("name", list(SYSTEMS))
def test_has_a_config_and_an_oracle(name):
    assert (CONF / "system" / f"{name}.yaml").exists()
    assert "static" in oracle_names(name)


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
@pytest.mark.parametrize("variant", range(len(VARIANTS)), ids=map(variant_id, VARIANTS))
def test_passes(variant, check):
    """A check raises a `CheckFailure`. tests/parsers/checking shows that each one can."""
    list(check(subject(variant)))
