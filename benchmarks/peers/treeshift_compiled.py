"""A Treeshift model with `compile=True`. Loading compiles it, before the clock starts."""

from benchmarks.peers.program import main
from benchmarks.peers.treeshift_model import export
from parsers import Parser

if __name__ == "__main__":
    main(None, lambda folder: Parser.load(folder, "cpu", compile=True).parse, export)
