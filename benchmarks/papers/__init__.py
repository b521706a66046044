"""The experiments of the papers that Treeshift repeats."""
