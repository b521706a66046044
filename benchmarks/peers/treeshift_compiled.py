"""A Treeshift model with `compile=True`. Loading compiles it, before the clock starts."""

from functools import partial

from benchmarks.peers.program import main
from benchmarks.peers.treeshift_model import export, load
from treebanks.formats.conll import format_conllu

if __name__ == "__main__":
    main(None, partial(load, compile=True), export, format_conllu)
