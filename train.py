"""The same as `treeshift train`."""

import sys

from parsers.commands.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
