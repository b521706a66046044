"""Importing the optional libraries, when they are first needed."""

import importlib
from typing import Any

from treebanks.errors import TreeshiftError


def import_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise TreeshiftError(
            f"this needs {module}, which is not installed",
            f'Install Treeshift with its extra: pip install ".[{extra}]" in the checkout.',
        ) from None
