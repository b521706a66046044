"""A Treeshift model, timed exactly as the peers are. It runs in Treeshift's own environment."""

from pathlib import Path
from typing import Any

from benchmarks.peers.program import Parse, main
from parsers import Parser
from treebanks import DependencyTree
from treebanks.formats.brackets import format_discbracket, format_penn
from treebanks.formats.conll import format_conllu


def load(folder: Path, beam: int | None = None, **options: Any) -> Parse:
    parser = Parser.load(folder, "cpu", **options)

    def parse(given: Any) -> list[Any]:
        method: Any = parser.parse_text if isinstance(given, str) else parser.parse
        return method(given, beam=beam)

    return parse


def export(tree: Any) -> Any:
    if isinstance(tree, DependencyTree):
        return tree.heads, tree.deprels
    return format_penn(tree) if tree.scheme == "penn" else format_discbracket(tree)


if __name__ == "__main__":
    main(None, load, export, format_conllu)
