type: shift_reduce  # Shift-reduce (Sagae and Lavie 2005), for continuous phrase trees.
