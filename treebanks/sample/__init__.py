"""A tiny generated treebank for demos and tests. Scores on it say nothing about accuracy."""

from pathlib import Path

__all__ = ["sample_path"]


def sample_path(split: str, extension: str = "conllu") -> str:
    """The path of the "train" or "dev" split. The extension is conllu, mrg or export."""
    return str(Path(__file__).with_name(f"{split}.{extension}"))
