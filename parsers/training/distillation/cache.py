"""The teacher's trees on disk, so that no text is labelled twice.

Each file has the trees of one piece of text, and is named by the hashes of the teacher and of that
piece. So an interrupted run goes on where it stopped, and other runs share the files.
They hold the user's text, so no other user may read them.
"""

import gzip
import hashlib
import json
import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from parsers.runtime.cache import cache_root
from treebanks.errors import TreeshiftError
from treebanks.files import replacing
from treebanks.packed import Cells

log = logging.getLogger(__name__)
_LAYOUT = 1
"""Raise it when `flattened` changes, so that older files are no longer found."""


def default_folder() -> Path:
    return cache_root() / "model-labelled"


class LabelCache:
    def __init__(self, folder: str | None) -> None:
        self.folder = Path(folder).expanduser() if folder else default_folder()
        self._is_writable = True
        if not folder:
            with suppress(OSError):  # The folder may have been made with wider permissions.
                self.folder.chmod(0o700)

    def trees(self, key: str, label: Callable[[], list[Cells]]) -> list[Cells]:
        """The trees that are kept under this key. If there are none, `label` makes them."""
        name = hashlib.sha256(f"{_LAYOUT} {key}".encode()).hexdigest()[:32]
        path = self.folder / f"{name}.json.gz"
        with suppress(OSError, EOFError, ValueError, zlib.error):  # It is missing or damaged.
            return list(json.loads(gzip.decompress(path.read_bytes())))
        trees = label()
        if self._is_writable:
            try:
                with replacing(path) as temporary:
                    temporary.chmod(0o600)
                    temporary.write_bytes(gzip.compress(json.dumps(trees).encode(), 3))
            except TreeshiftError as error:
                self._is_writable = False
                log.warning(
                    f"The model-labelled trees are not kept in {self.folder}: {error.cause}. "
                    "Name another folder with distillation.cache=."
                )
        return trees
