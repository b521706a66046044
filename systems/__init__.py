"""Transition systems over batched state tensors. No neural networks."""

import importlib
import pkgutil

from systems.base import IDLE, SYSTEMS, Action, Inventory, Kind, State, System, View
from systems.dependency.base import ArcState, DependencySystem
from systems.phrase.base import CLASS, FIRST, HEAD, LAST, PhraseState, PhraseSystem, top_node
from systems.tensors import NONE, ROOT, Rows, Stack, by_kind, columns, first_true, pick, put
from systems.unroll import Trace

__all__ = [
    "CLASS",
    "FIRST",
    "HEAD",
    "IDLE",
    "LAST",
    "NONE",
    "ROOT",
    "SYSTEMS",
    "Action",
    "ArcState",
    "DependencySystem",
    "Inventory",
    "Kind",
    "PhraseState",
    "PhraseSystem",
    "Rows",
    "Stack",
    "State",
    "System",
    "Trace",
    "View",
    "by_kind",
    "columns",
    "first_true",
    "pick",
    "put",
    "top_node",
]

# A system registers itself, so a new one needs no line here.
for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
