type: swap  # Arc-standard with SWAP (Nivre 2009), for all dependency trees.
