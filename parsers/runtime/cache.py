"""Where Treeshift keeps what it can make again."""

import os
from pathlib import Path


def cache_root() -> Path:
    # A relative path is ignored, as the XDG standard says. It could lead into a model's folder.
    named = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (named if named.is_absolute() else Path.home() / ".cache") / "treeshift"
