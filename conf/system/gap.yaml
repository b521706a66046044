type: gap  # Shift-reduce with GAP (Coavoux and Crabbé 2017), for all phrase trees.
