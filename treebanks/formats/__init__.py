"""Reading and writing treebanks in any format."""
