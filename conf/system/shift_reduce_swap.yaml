type: shift_reduce_swap  # Shift-reduce with SWAP (Maier 2015), for all phrase trees.
