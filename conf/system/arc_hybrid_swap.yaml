type: arc_hybrid_swap  # Arc-hybrid with SWAP, for all dependency trees.
