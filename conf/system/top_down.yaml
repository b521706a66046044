type: top_down  # Top-down (Dyer et al. 2016), for continuous phrase trees.
