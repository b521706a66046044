type: ud  # The UD treebank that data.treebank names.
