"""The same as `treeshift evaluate`."""

import sys

from parsers.commands.main import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
