"""Static and dynamic oracles: which action leads to the gold tree."""

import importlib
import pkgutil

from oracles.base import DynamicOracle, Oracle, oracle_for, register
from oracles.dependency.base import DependencyOracle, GoldArcs
from oracles.phrase.base import ScriptOracle

__all__ = [
    "DependencyOracle",
    "DynamicOracle",
    "GoldArcs",
    "Oracle",
    "ScriptOracle",
    "oracle_for",
    "register",
]

# An oracle registers itself, so a new one needs no line here.
for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
