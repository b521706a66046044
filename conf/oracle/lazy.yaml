type: lazy  # For the swap systems: swaps as late as possible, which takes fewer swaps.
