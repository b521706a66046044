type: arc_standard  # Arc-standard, for projective dependency trees.
