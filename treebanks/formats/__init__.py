"""Reading and writing treebanks in any format."""

from treebanks.formats.reading import read
from treebanks.formats.writing import write

__all__ = ["read", "write"]
