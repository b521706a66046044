"""Finding a model's files: in a folder, or on the Hub as `hf://owner/name[@revision]`."""

import re
from pathlib import Path

from parsers.model.storage import MODEL_FILES
from treebanks.errors import Location, TreeshiftError, gist

SCHEME = "hf://"
_NAME = re.compile(SCHEME + r"(?P<repository>[\w.-]+/[\w.-]+)(?:@(?P<revision>\S+))?")


def local_folder(model: str | Path) -> Path:
    """Where a model's files are. Only a name that starts with `hf://` is sought on the Hub."""
    if not (isinstance(model, str) and model.startswith(SCHEME)):
        return Path(model).expanduser()
    repository, revision = split_name(model)
    from huggingface_hub import snapshot_download

    try:
        # Without a network, this gives the cached copy.
        files = list(MODEL_FILES)
        return Path(snapshot_download(repository, revision=revision, allow_patterns=files))
    except hub_errors() as error:
        raise TreeshiftError(
            f"cannot get the model from the Hub or its cache ({gist(error)})",
            "Check the name and the network. A private model needs `hf auth login`.",
            Location(model),
        ) from None


def split_name(name: str) -> tuple[str, str | None]:
    if not (found := _NAME.fullmatch(name)):
        raise TreeshiftError(
            f"{name!r} is not the name of a model on the Hub",
            "Write hf://owner/name, or hf://owner/name@revision.",
        )
    return found["repository"], found["revision"]


def hub_errors() -> tuple[type[Exception], ...]:
    """The errors that a request to the Hub can raise. Importing them is slow, so it waits."""
    from huggingface_hub.errors import HTTPError

    return OSError, ValueError, HTTPError
